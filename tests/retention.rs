//! The holding registers survive restarts, kills and damage.

mod common;

use std::fs;
use std::path::Path;
use std::time::Duration;

use common::{Service, eventually};
use tempfile::TempDir;
use tokio_modbus::prelude::{Reader, Writer};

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
    Service::run(&map(signs), &["--simulate", "--frames", "--state-dir", &state.to_string_lossy()])
        .await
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
    service.signal("TERM");
    assert_eq!(service.exit_code().await, Some(0));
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

    let service = start(&all, state.path()).await;
    assert_eq!((counted(&service, 1).await, counted(&service, 2).await), (Some(21), Some(12)));
}

#[tokio::test]
async fn a_damaged_file_is_set_aside_with_a_warning() {
    let sample = include_str!("samples/state-1.state");
    for damaged in
        ["", &sample[..60], &sample.replace("1234", "1235"), &sample.replace("state 1", "state 2")]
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
    std::os::unix::fs::symlink("/dev/full", state.path().join("press.tmp")).unwrap();
    let mut service = start(&[("press", 1)], state.path()).await;
    count(&service, 1, 5).await;
    assert!(service.logged("cannot save").await.contains("No space left"));
    count(&service, 1, 6).await;
    service.logged("press shows \"GOOD 6\"").await;
    service.signal("TERM");
    assert_eq!(service.exit_code().await, Some(0));
    service.logged("stopped").await;
    assert_eq!(service.log().matches("cannot save").count(), 1);
    assert_eq!(fs::read_to_string(state.path().join("press.state")).unwrap(), sample);
}

#[tokio::test]
async fn changes_are_saved_without_a_shutdown_and_nothing_else_is() {
    let state = TempDir::new().unwrap();
    let service = start(&[("press", 1), ("idle", 2)], state.path()).await;
    count(&service, 1, 42).await;
    let file = state.path().join("press.state");
    let saved = eventually("a state file", async || fs::read(&file).ok()).await;
    count(&service, 1, 42).await;
    service.plc(1).await.write_single_register(14, 99).await.unwrap().unwrap();
    stop(service).await;
    assert_eq!(fs::read(&file).unwrap(), saved, "neither a rewrite nor the heartbeat is a change");
    assert_eq!(fs::read_dir(state.path()).unwrap().count(), 1);
}

#[tokio::test]
async fn a_kill_in_the_middle_of_saving_never_leaves_state_that_fails_to_load() {
    let state = TempDir::new().unwrap();
    let names: Vec<String> = (1..=20).map(|unit| format!("s{unit}")).collect();
    let signs: Vec<(&str, u8)> = names.iter().map(String::as_str).zip(1..).collect();
    let mut seed = 1_u64;
    for round in 1..=30 {
        let mut service = start(&signs, state.path()).await;
        assert!(!service.log().contains("WARN"), "{}", service.log());
        for &(_, unit) in &signs {
            let before = counted(&service, unit).await.unwrap();
            assert!(
                before < round && (before > 0 || round == 1),
                "unit {unit} has {before} in round {round}"
            );
            count(&service, unit, round).await;
        }
        if round == 1 {
            stop(service).await;
            continue;
        }
        // Stopping saves at once. The kill follows the first file by a random moment.
        let first = state.path().join("s1.state");
        let old = fs::read(&first).unwrap();
        service.signal("TERM");
        let end = std::time::Instant::now() + common::PATIENCE;
        while fs::read(&first).unwrap() == old {
            assert!(std::time::Instant::now() < end);
            std::thread::sleep(Duration::from_micros(50));
        }
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        std::thread::sleep(Duration::from_micros((seed >> 33) % 3000));
        service.child.kill().unwrap();
    }
}

#[tokio::test]
async fn a_count_does_not_come_back_after_a_stop_that_outlasts_the_watchdog() {
    let state = TempDir::new().unwrap();
    let map = map(&[("press", 1)]) + "watchdog = { after = '1h', show = 'NO DATA' }";
    let start = async || {
        Service::run(&map, &["--simulate", "--state-dir", state.path().to_str().unwrap()]).await
    };
    let service = start().await;
    count(&service, 1, 42).await;
    stop(service).await;
    // The last stop is short again, but the count has not become any newer.
    for (hours, shown) in [(0, "42"), (2, "NO DATA"), (0, "NO DATA")] {
        let stopped = std::time::SystemTime::now() - Duration::from_secs(hours * 3600);
        fs::File::open(state.path().join("stopped")).unwrap().set_modified(stopped).unwrap();
        let service = start().await;
        assert_eq!(service.logged("press shows ").await, format!("{shown:?}"));
        assert_eq!(counted(&service, 1).await, Some(42));
        stop(service).await;
    }
}

#[tokio::test]
async fn a_folder_that_cannot_be_written_is_logged_once() {
    // Permissions would not stop root, but nobody can make a folder here.
    let mut service = start(&[("press", 1)], Path::new("/dev/null/state")).await;
    count(&service, 1, 5).await;
    service.logged("press shows \"5\"").await;
    service.signal("TERM");
    assert_eq!(service.exit_code().await, Some(0));
    service.logged("stopped").await;
    assert_eq!(service.log().matches("cannot save").count(), 1);
}
