//! The holding registers survive restarts, kills and damage.

mod common;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use common::{Service, eventually, signbridge};
use tempfile::TempDir;
use tokio_modbus::prelude::{Reader, Writer};

const FILE: &str = "all.signs.state";

/// A sign for each name, on the unit and address that follows it.
fn map(signs: &[(&str, u8)]) -> String {
    let mut map = "modbus.tcp.listen = '127.0.0.1:0'\nline.hall = { port = '/dev/ttyS9', protocol = 'gbox' }\n".to_owned();
    for (name, unit) in signs {
        map += &format!("[sign.'{name}']\nline = 'hall'\naddress = {unit}\nunit = {unit}\n");
        map += "show = '{text1} {good}'\nvalues.good = { at = 20, type = 'u32' }\n";
    }
    map
}

async fn start(signs: &[(&str, u8)], state: &Path) -> Service {
    let args = ["--simulate", "--frames", "--state-interval", "20ms", "--state-dir"];
    Service::run(&map(signs), &[&args[..], &[&state.to_string_lossy()]].concat()).await
}

async fn count(service: &Service, unit: u8, good: u16) {
    assert_eq!(
        service.plc(unit).await.write_multiple_registers(20, &[0, good]).await.ok(),
        Some(Ok(()))
    );
}

async fn counted(service: &Service, unit: u8) -> Option<u16> {
    Some(service.plc(unit).await.read_holding_registers(21, 1).await.ok()?.ok()?[0])
}

async fn stop(mut service: Service) {
    service.stop().await;
}

#[tokio::test]
async fn content_returns_after_a_restart_but_a_command_does_not() {
    let state = TempDir::new().unwrap();
    let service = start(&[("press", 1)], state.path()).await;
    count(&service, 1, 42).await;
    service.plc(1).await.write_single_register(13, 7).await.unwrap().unwrap();
    service.logged("|[01U").await;
    stop(service).await;

    let service = start(&[("press", 1)], state.path()).await;
    service.logged("press shows \"42\"").await;
    service.plc(1).await.write_single_register(13, 7).await.unwrap().unwrap();
    count(&service, 1, 43).await;
    service.logged("press shows \"43\"").await;
    assert!(!service.log().contains("|[01U"));
}

#[tokio::test]
async fn the_first_format_still_loads() {
    let state = TempDir::new().unwrap();
    fs::write(state.path().join("press.state"), include_str!("samples/state-1.state")).unwrap();
    let service = start(&[("press", 1)], state.path()).await;
    service.logged("press shows \"GOOD 1234\"").await;
    let mut plc = service.plc(1).await;
    assert_eq!(plc.read_holding_registers(20, 2).await.unwrap(), Ok(vec![1, 1234]), "half written");
    assert_eq!(plc.read_input_registers(10, 1).await.unwrap(), Ok(vec![7]));
    service.logged("press shows \"GOOD 66770\"").await;
}

#[tokio::test]
async fn renaming_or_removing_a_sign_loses_no_state() {
    let state = TempDir::new().unwrap();
    let all = [("a", 1), ("../b 2", 2), ("c", 3)];
    let service = start(&all, state.path()).await;
    for unit in 1..=3 {
        count(&service, unit, 10 + u16::from(unit)).await;
    }
    stop(service).await;

    let service = start(&[("renamed", 1), ("c", 3)], state.path()).await;
    assert_eq!((counted(&service, 1).await, counted(&service, 3).await), (Some(11), Some(13)));
    count(&service, 1, 21).await;
    stop(service).await;

    let service = start(&[("renamed", 1), ("unrelated", 2)], state.path()).await;
    assert_eq!(counted(&service, 2).await, Some(0));
    stop(service).await;
    stop(start(&[("renamed", 1)], state.path()).await).await;

    let service = start(&all, state.path()).await;
    assert_eq!((counted(&service, 1).await, counted(&service, 2).await), (Some(21), Some(12)));
}

#[tokio::test]
async fn a_damaged_file_is_set_aside_with_a_warning() {
    let sample = include_str!("samples/state-1.state");
    for damaged in
        ["", &sample[..60], &sample.replace("1234", "1235"), &sample.replace("state 1", "state 3")]
    {
        let state = TempDir::new().unwrap();
        fs::write(state.path().join("press.state"), damaged).unwrap();
        let service = start(&[("press", 1)], state.path()).await;
        assert!(service.log().contains("set aside"));
        assert_eq!(fs::read_to_string(state.path().join("press.damaged1")).unwrap(), damaged);
        assert_eq!(counted(&service, 1).await, Some(0));
    }
}

#[tokio::test]
async fn a_full_disk_is_logged_once_and_spoils_nothing() {
    let state = TempDir::new().unwrap();
    let sample = include_str!("samples/state-1.state");
    fs::write(state.path().join("press.state"), sample).unwrap();
    std::os::unix::fs::symlink("/dev/full", state.path().join("all.signs.tmp")).unwrap();
    let mut service = start(&[("press", 1)], state.path()).await;
    count(&service, 1, 5).await;
    assert!(service.logged("cannot save").await.contains("No space left"));
    count(&service, 1, 6).await;
    service.logged("press shows \"GOOD 6\"").await;
    service.stop().await;
    assert_eq!(service.log().matches("cannot save").count(), 1);
    assert_eq!(fs::read_to_string(state.path().join("press.state")).unwrap(), sample);
}

#[tokio::test]
async fn changes_are_saved_without_a_shutdown_and_nothing_else_is() {
    let state = TempDir::new().unwrap();
    let service = start(&[("press", 1), ("idle", 2)], state.path()).await;
    count(&service, 1, 42).await;
    let file = state.path().join(FILE);
    let saved = eventually("a state file", async || fs::read(&file).ok()).await;
    count(&service, 1, 42).await;
    service.plc(1).await.write_single_register(14, 99).await.unwrap().unwrap();
    stop(service).await;
    assert_eq!(fs::read(&file).unwrap(), saved, "neither a rewrite nor the heartbeat is a change");
    assert_eq!(fs::read_dir(state.path()).unwrap().count(), 1);
}

#[tokio::test]
async fn changing_counts_are_saved_within_one_small_file() {
    let state = TempDir::new().unwrap();
    let names: Vec<String> = (1..=32).map(|unit| format!("s{unit}")).collect();
    let signs: Vec<(&str, u8)> = names.iter().map(String::as_str).zip(1..).collect();
    let (service, file) = (start(&signs, state.path()).await, state.path().join(FILE));
    let mut saves = Vec::new();
    for good in 1..=10 {
        for &(_, unit) in &signs {
            count(&service, unit, good).await;
        }
        until_saved(&file, async || count(&service, 1, 100 + good).await).await;
        let saved = fs::metadata(&file).unwrap();
        saves.push((saved.ino(), saved.len()));
    }
    assert_eq!(saves[1..], [(saves[1].0, 8192); 9], "it is overwritten, and never replaced");
    assert_eq!(fs::read_dir(state.path()).unwrap().count(), 1);
}

/// Makes a change, and waits until the file differs from what it was before.
async fn until_saved(file: &Path, change: impl AsyncFnOnce()) {
    let before = fs::read(file).ok();
    change().await;
    eventually("a save", async || (fs::read(file).ok() != before).then_some(())).await;
}

#[tokio::test]
async fn a_kill_while_counts_change_loses_at_most_what_came_after_the_last_round() {
    let state = TempDir::new().unwrap();
    let (signs, file) = ([("a", 1), ("b", 2), ("c", 3)], state.path().join(FILE));
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut saved, mut newest) = (0, 0);
    for _ in 0..30 {
        let mut service = start(&signs, state.path()).await;
        assert!(!service.log().contains("WARN"), "{}", service.log());
        for (_, unit) in signs {
            let found = counted(&service, unit).await.unwrap();
            assert!((saved..=newest).contains(&found), "{found} is not in {saved}..={newest}");
        }
        let mut count_on = async || {
            newest += 1;
            for (_, unit) in signs {
                count(&service, unit, newest).await;
            }
            newest
        };
        // The first of these rounds may have begun before the count, and the last may be cut short.
        saved = count_on().await;
        for _ in 0..4 {
            until_saved(&file, async || _ = count_on().await).await;
        }
        let end = std::time::Instant::now() + Duration::from_micros(rng.u64(..40_000));
        while std::time::Instant::now() < end {
            count_on().await;
        }
        service.child.kill().unwrap();
    }
}

#[tokio::test]
async fn a_short_stop_keeps_the_count_of_a_sign_with_a_watchdog() {
    let state = TempDir::new().unwrap();
    let map = map(&[("press", 1)]) + "watchdog = { after = '1h', show = 'NO DATA' }";
    let args = ["--simulate", "--state-dir", state.path().to_str().unwrap()];
    let service = Service::run(&map, &args).await;
    count(&service, 1, 42).await;
    stop(service).await;
    assert_eq!(Service::run(&map, &args).await.logged("press shows ").await, "\"42\"");
}

#[tokio::test]
async fn a_second_gateway_leaves_the_folder_to_the_first() {
    let state = TempDir::new().unwrap();
    let first = start(&[("press", 1)], state.path()).await;
    until_saved(&state.path().join(FILE), async || count(&first, 1, 42).await).await;
    let second = start(&[("packer", 2)], state.path()).await;
    count(&second, 2, 7).await;
    second.logged("another signbridge uses it").await;
    stop(second).await;
    stop(first).await;
    assert_eq!(counted(&start(&[("press", 1)], state.path()).await, 1).await, Some(42));
}

#[tokio::test]
async fn mistakes_in_the_flags_are_named() {
    let (code, said) = signbridge(&["run", "map.toml", "--state-interval", "1s"]).await;
    assert_eq!((code, said.contains("--state-dir")), (2, true));
    let service = start(&[("press", 1)], Path::new("map.toml")).await;
    service.logged("it is a file, and not a folder").await;
}

#[tokio::test]
async fn a_folder_that_cannot_be_written_is_logged_once() {
    // Permissions would not stop root, but nobody can make a folder here.
    let mut service = start(&[("press", 1)], Path::new("/dev/null/state")).await;
    count(&service, 1, 5).await;
    service.logged("press shows \"5\"").await;
    service.stop().await;
    assert_eq!(service.log().matches("cannot save").count(), 1);
}
