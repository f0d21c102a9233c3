//! The real binary opens the state folders that each format's own signbridge wrote.
//!
//! For both samples a master wrote the same: brightness 40, 65538 and "GOOD" to `press`; 12.5 and
//! alarm 3 to `Säge 2`; 5, trigger 9 and then 6 to `packer`; and "SPARE" to a sign that was then
//! removed. `state-1` is from commit b0b77c5. `state-2` is from another boot, dated 2200.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use common::site::sign;
use common::{Service, eventually};
use tempfile::TempDir;
use tokio_modbus::prelude::{Reader, Writer};

const MAP: &str = include_str!("samples/site/map.toml");
const HOUR: Duration = Duration::from_secs(3600);

fn copy_of(sample: &str) -> TempDir {
    let copy = TempDir::new().unwrap();
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/site").join(sample);
    for file in fs::read_dir(sample).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    copy
}

fn format_1(stopped: SystemTime) -> TempDir {
    let state = copy_of("state-1");
    File::open(state.path().join("stopped")).unwrap().set_modified(stopped).unwrap();
    state
}

async fn start(map: &str, state: &TempDir) -> Service {
    Service::run(map, &["--simulate", "--state-dir", state.path().to_str().unwrap()]).await
}

fn files(state: &TempDir) -> Vec<String> {
    let name = |file: std::io::Result<fs::DirEntry>| file.unwrap().file_name().into_string();
    fs::read_dir(state.path()).unwrap().map(|file| name(file).unwrap()).collect()
}

/// Checks that all of a sample is there, also after a restart from what was then saved.
async fn is_whole(state: &TempDir, press_shows: &str) {
    for map in [MAP.to_owned(), format!("{MAP}{}", sign("spare", 4, ""))] {
        let mut service = start(&map, state).await;
        assert_eq!(service.logged("press shows ").await, format!("{press_shows:?}"));
        assert_eq!(service.logged("Säge 2 shows ").await, "\"LOW AIR\"");
        assert_eq!(service.logged("packer shows ").await, "\"BOXES 5\"");
        let written = [(1, 7, 40), (1, 20, 1), (1, 21, 2), (2, 1024, 0x4148), (3, 20, 6)];
        for (unit, address, word) in written {
            let read = service.plc(unit).await.read_holding_registers(address, 1).await;
            assert_eq!(read.unwrap(), Ok(vec![word]));
        }
        assert_eq!(service.plc(3).await.read_input_registers(1, 1).await.unwrap(), Ok(vec![9]));
        if map.contains("spare") {
            assert_eq!(service.logged("spare shows ").await, "\"SPARE\"");
        }
        service.stop().await;
        assert!(!service.log().contains("set aside"));
        assert_eq!(files(state), ["all.signs.state"]);
    }
}

#[tokio::test]
async fn format_1_is_converted_whole() {
    is_whole(&format_1(SystemTime::now() - 2 * HOUR), "NO DATA").await;
}

#[tokio::test]
async fn in_format_1_all_values_count_as_written() {
    let state = copy_of("state-1");
    let map = MAP.replace("watchdog = ", "unwritten = 'dashes'\n# ");
    let service = start(&map, &state).await;
    assert_eq!(service.logged("press shows ").await, "\"GOOD 65538 OF 0\"");
    service.plc(2).await.write_single_register(1016, 0).await.unwrap().unwrap();
    service.logged("Säge 2 shows \"12.5 C\"").await;
}

#[tokio::test]
async fn a_clock_that_has_fallen_behind_brings_texts_back_and_no_count() {
    is_whole(&format_1(SystemTime::now() + HOUR), "GOOD --- OF ---").await;
}

#[tokio::test]
async fn format_2_opens_whole_and_a_stop_across_a_boot_is_never_short() {
    is_whole(&copy_of("state-2"), "GOOD --- OF ---").await;
}

#[tokio::test]
async fn files_of_format_1_that_a_killed_conversion_left_are_not_used_again() {
    let state = copy_of("state-1");
    let mut service = start(MAP, &state).await;
    service.plc(3).await.write_multiple_registers(20, &[77]).await.unwrap().unwrap();
    service.stop().await;
    let old = copy_of("state-1");
    fs::copy(old.path().join("packer.state"), state.path().join("packer.state")).unwrap();

    let service = start(MAP, &state).await;
    assert_eq!(service.plc(3).await.read_holding_registers(20, 1).await.unwrap(), Ok(vec![77]));
    eventually("the file goes", async || (files(&state) == ["all.signs.state"]).then_some(()))
        .await;
}

/// `samples/board` has good = 2234 and jam = 1 on `press`, and "LUNCH" on its group.
#[tokio::test]
async fn format_2_keeps_groups_and_the_alarms_that_conditions_have_raised() {
    let state = copy_of("../board/state-2");
    let map = include_str!("samples/board/map.toml").replace("\"1h\"", "\"1ms\"");
    let service = start(&map, &state).await;
    assert_eq!(service.logged("copy shows ").await, "\"LUNCH\"");
    assert_eq!(service.logged("press shows ").await, "\"JAM\"");
    let mut press = service.plc(1).await;
    assert_eq!(press.read_holding_registers(21, 1).await.unwrap(), Ok(vec![2234]));
    assert_eq!(press.read_input_registers(102, 1).await.unwrap(), Ok(vec![2]), "`jam` is stale");
}
