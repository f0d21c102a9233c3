//! With the real binary, a line copes with late, forgetful and shared signs, and spares their memory.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::time::Duration;

use common::site::{Change, Site, sign};
use common::{Signs, eventually, packed, signbridge};
use signbridge::{Condition, Habit};
use tempfile::TempDir;

const COUNT: &str = "show = 'N {n}'\nvalues.n = { at = 20, type = 'u16' }\n";
/// Holding registers.
const TRIGGER: u16 = 0;
const BRIGHTNESS: u16 = 7;
const TEXT: u16 = 60;
/// Input registers.
const STATUS: u16 = 0;
const TRIGGER_ECHO: u16 = 1;
const ERROR: u16 = 2;
const FAULT: u16 = 4;

async fn until_input(site: &Site, unit: u8, address: u16, word: u16) {
    let has_it = async || (site.input(unit, address).await == word).then_some(());
    eventually(&format!("input {address} of unit {unit} is {word}"), has_it).await;
}

#[tokio::test]
async fn a_sign_that_moves_to_a_missing_port_is_not_confirmed_by_its_old_line() {
    let stays = sign("stays", 2, COUNT);
    let mut site = Site::start("am03127", &(sign("moves", 1, COUNT) + &stays)).await;
    site.write(1, 20, &[1]).await;
    assert_eq!(site.delivered(1, "moves").await, "N 1");
    site.signs.set_condition("moves", Condition::Late(Duration::from_millis(800)));
    site.write(1, 20, &[2]).await;
    site.signs.until_shows("moves", "N 2").await;

    let dock = "[line.dock]\nport = 'no/such/port'\nprotocol = 'am03127'\n";
    let moved = sign("moves", 1, COUNT).replace("hall", "dock");
    site.change(Change::Reload, &format!("{dock}{moved}{stays}")).await;
    // The old line serves the other sign only once the acknowledgement has come.
    site.write(2, 20, &[3]).await;
    assert_eq!(site.delivered(2, "stays").await, "N 3");
    until_input(&site, 1, ERROR, 1).await;
    assert_eq!(site.input(1, STATUS).await, FAULT);
}

#[tokio::test]
async fn a_sign_that_forgets_its_id_gets_it_again() {
    let site = Site::start("am03127", &sign("press", 1, &format!("{COUNT}set-id = true"))).await;
    site.signs.set_habit("press", Habit::ForgetsId);
    site.write(1, 20, &[1]).await;
    assert_eq!(site.delivered(1, "press").await, "N 1");
    assert!(!site.signs.heard().contains("<ID><01><E>"));

    site.signs.set_condition("press", Condition::PoweredOff);
    site.signs.set_condition("press", Condition::Healthy);
    site.write(1, 20, &[2]).await;
    assert_eq!(site.delivered(1, "press").await, "N 2");
    assert_eq!(site.input(1, ERROR).await, 0);
}

#[tokio::test]
async fn a_refresh_does_not_restart_a_text_that_is_still_scrolling() {
    let keys = "columns = 96\nfont = 'large'\nrefresh = '1s'";
    let site = Site::start("gbox", &(sign("long", 1, keys) + &sign("short", 2, keys))).await;
    site.write(1, TEXT, &packed(&"0123456789".repeat(10))).await;
    site.write(2, TEXT, &packed("OK")).await;
    let frames = |text: &str| site.signs.heard().matches(text).count();
    eventually("three refreshes", async || (frames("OK") >= 4).then_some(())).await;
    assert_eq!(frames("[01T"), 1);
}

#[tokio::test]
async fn triggers_and_changes_of_brightness_keep_to_the_limit_on_wear() {
    let site = Site::start("gbox", &sign("packer", 1, &format!("{COUNT}brightness = 50"))).await;
    for trigger in 1..=20 {
        site.write(1, TRIGGER, &[trigger]).await;
        until_input(&site, 1, TRIGGER_ECHO, trigger).await;
    }
    assert_eq!(site.signs.stored_writes("packer").settings, 1);

    for percent in [100, 25].repeat(15) {
        site.write(1, BRIGHTNESS, &[percent]).await;
        site.delivered(1, "packer").await;
    }
    site.service.logged("memory that wears").await;
    let writes = site.signs.stored_writes("packer").settings;
    assert!((9..=11).contains(&writes), "{writes}");
}

#[tokio::test]
async fn each_of_four_slots_gets_the_display() {
    let names = ["a", "b", "c", "d"];
    let keys = format!("{COUNT}effect = 'static'\nstay = '1s'");
    let signs: String = names.iter().zip(1..).map(|(name, n)| sign(name, n, &keys)).collect();
    let site = Site::start_with_line_keys("big5", ", slots = true", &signs).await;
    for name in names {
        site.signs.set_habit(name, Habit::SharesDisplay);
    }
    for unit in 1..=4 {
        site.write(unit, 20, &[unit.into()]).await;
    }
    for (name, number) in names.iter().zip(1..) {
        site.signs.until_shows(name, &format!("N {number}")).await;
    }
    const LAST_REPLY: u16 = 4;
    const DONE: u16 = 3;
    until_input(&site, 4, LAST_REPLY, DONE).await;
}

fn with(habit: Habit) -> impl FnOnce(&Signs) {
    move |signs| signs.set_habit("press", habit)
}

/// Runs a command line, in which MAP stands for a map with `press` at address 2.
async fn commission(
    protocol: &str,
    [line_keys, sign_keys]: [&str; 2],
    prepare: impl FnOnce(&Signs),
    command: &str,
) -> (i32, String) {
    let folder = TempDir::new().unwrap();
    let (port, path) = (folder.path().join("port"), folder.path().join("map.toml"));
    let map = format!(
        "modbus.tcp.listen = '127.0.0.1:0'\n\
         [line.hall]\nport = {port:?}\nprotocol = '{protocol}'\n{line_keys}\n{}",
        sign("press", 2, sign_keys)
    );
    std::fs::write(&path, &map).unwrap();
    let signs = Signs::new(&map, "hall");
    prepare(&signs);
    let _cable = signs.plug(&port);
    let with_path = |word| if word == "MAP" { path.to_str().unwrap() } else { word };
    signbridge(&command.split(' ').map(with_path).collect::<Vec<_>>()).await
}

#[tokio::test]
async fn sign_tries_as_often_as_the_line_allows() {
    for (keys, code) in [("", 0), ("retries = 0", 1)] {
        let (exit, printed) =
            commission("am03127", [keys, ""], with(Habit::DropsFirstFrame), "sign MAP press probe")
                .await;
        assert_eq!(exit, code, "{printed}");
    }
}

#[tokio::test]
async fn sign_fails_when_the_text_is_rejected_after_its_acknowledgement() {
    let (exit, printed) =
        commission("big5", ["", ""], with(Habit::FailsAfterAck), "sign MAP press show HI").await;
    assert_eq!(exit, 1, "{printed}");
    assert!(printed.contains("check termination and the text"), "{printed}");
}

#[tokio::test]
async fn sign_names_the_pause_that_a_deaf_sign_needs() {
    let keys = ["timeout = '300ms'", "store-pause = 'off'"];
    let (exit, printed) =
        commission("am03127", keys, with(Habit::DeafAfterAck), "sign MAP press show HI").await;
    assert!(exit == 1 && printed.contains("raise `store-pause`"), "{printed}");
}

#[tokio::test]
async fn sign_says_that_it_sends_the_id() {
    let keys = ["", "set-id = true"];
    let (exit, printed) =
        commission("am03127", keys, with(Habit::DropsFirstFrame), "sign MAP press probe").await;
    assert!(exit == 0 && printed.contains("is sent its ID"), "{printed}");
}

#[tokio::test]
async fn scan_finds_a_mapped_sign_that_drops_its_first_frame() {
    let command = "scan MAP hall --last 2 --timeout 1s";
    let (exit, printed) =
        commission("am03127", ["", ""], with(Habit::DropsFirstFrame), command).await;
    assert!(exit == 0 && printed.contains("address 2: answers"), "{printed}");
}

#[tokio::test]
async fn scan_takes_no_slow_signs_replies_for_those_of_the_next_address() {
    let slow = Condition::Late(Duration::from_millis(500));
    let prepare = |signs: &Signs| signs.set_condition("press", slow);
    let command = "scan MAP hall --first 2 --last 5";
    let (exit, printed) = commission("am03127", ["timeout = '2s'", ""], prepare, command).await;
    assert!(exit == 1 && printed.contains("a longer --timeout"), "{printed}");
}
