//! With the real binary, a count stays at its place, and none is left behind.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Change, Site, sign};
use signbridge::Condition;
use tokio_modbus::ExceptionCode;
use tokio_modbus::prelude::Writer;

const COUNT: &str = "show = 'N {n}'\nvalues.n = { at = 20, type = 'u16' }\n";
const WATCHDOG: &str = "watchdog = { after = '1h', show = 'NO DATA' }";

/// Signs with these names and addresses.
fn signs(signs: &[(&str, u8)], keys: &str) -> String {
    signs.iter().map(|&(name, address)| sign(name, address, &format!("{COUNT}{keys}"))).collect()
}

/// Signs s1 and s2, which show 111 and 222.
async fn counting(keys: &str) -> Site {
    let site = Site::start("am03127", &signs(&[("s1", 1), ("s2", 2)], keys)).await;
    site.write(1, 20, &[111]).await;
    site.write(2, 20, &[222]).await;
    site.signs.until_shows("s1", "N 111").await;
    site.signs.until_shows("s2", "N 222").await;
    site
}

#[tokio::test]
async fn renamed_and_swapped_signs_each_keep_the_count_of_their_place() {
    for change in [Change::Reload, Change::Restart] {
        let mut site = counting("").await;
        for [first, second] in [["s2", "s3"], ["s3", "s2"]] {
            site.change(change, &signs(&[(first, 1), (second, 2)], "")).await;
            assert_eq!((site.holding(1, 20).await, site.holding(2, 20).await), (111, 222));
            assert_eq!(site.delivered(1, "s1").await, "N 111", "{change:?}");
            assert_eq!(site.delivered(2, "s2").await, "N 222", "{change:?}");
        }
    }
}

#[tokio::test]
async fn renaming_the_line_along_with_its_signs_moves_no_count() {
    for change in [Change::Reload, Change::Restart] {
        let mut site = counting("").await;
        site.rename_line("dock");
        site.change(change, &signs(&[("s2", 1), ("s3", 2)], "").replace("hall", "dock")).await;
        assert_eq!((site.holding(1, 20).await, site.holding(2, 20).await), (111, 222));
        assert_eq!(site.delivered(1, "s1").await, "N 111", "{change:?}");
        assert_eq!(site.delivered(2, "s2").await, "N 222", "{change:?}");
    }
}

#[tokio::test]
async fn a_sign_that_gets_another_unit_keeps_its_count_and_the_log_says_so() {
    let mut site = counting("").await;
    let map = signs(&[("s1", 1), ("s2", 2)], "").replace("unit = 2", "unit = 9");
    site.change(Change::Reload, &map).await;
    assert_eq!(site.holding(9, 20).await, 222);
    site.service
        .logged("s2: its registers move with its name from unit 2, base 0, to unit 9")
        .await;
}

#[tokio::test]
async fn unit_255_does_not_pass_to_the_next_sign_unless_the_map_says_so() {
    let mut site = counting("").await;
    let mut plc = site.service.plc(255).await;
    assert_eq!(plc.write_single_register(20, 112).await.unwrap(), Ok(()));
    site.signs.until_shows("s1", "N 112").await;

    let only_s2 = signs(&[("s2", 2)], "");
    site.change(Change::Reload, &only_s2).await;
    let refusal = Err(ExceptionCode::GatewayPathUnavailable);
    assert_eq!(plc.write_single_register(20, 113).await.unwrap(), refusal);
    assert_eq!(site.delivered(2, "s2").await, "N 222");
    site.service.logged("the sign that unit 255 stood for has left the map").await;

    site.change(Change::Reload, &format!("modbus.tcp.default-unit = 2\n{only_s2}")).await;
    assert_eq!(plc.write_single_register(20, 114).await.unwrap(), Ok(()));
    site.signs.until_shows("s2", "N 114").await;
}

#[tokio::test]
async fn a_sign_that_leaves_the_map_or_its_address_gets_its_watchdogs_text() {
    let mut site = counting(WATCHDOG).await;
    site.change(Change::Reload, &signs(&[("s1", 1)], WATCHDOG)).await;
    site.signs.until_shows("s2", "NO DATA").await;

    let moved = signs(&[("s1", 1)], WATCHDOG).replace("address = 1", "address = 2");
    site.change(Change::Reload, &moved).await;
    site.signs.until_shows("s1", "NO DATA").await;
    site.signs.until_shows("s2", "N 111").await;
}

#[tokio::test]
async fn a_stop_reaches_all_32_signs_of_a_slow_line() {
    let names: Vec<String> = (1..=32).map(|address| format!("s{address}")).collect();
    let all: Vec<(&str, u8)> = names.iter().map(String::as_str).zip(1..).collect();
    let mut site = Site::start("m500n", &signs(&all, WATCHDOG)).await;
    for &(_, unit) in &all {
        site.write(unit, 20, &[7]).await;
    }
    for name in &names {
        site.signs.until_shows(name, "N 7").await;
    }
    site.service.stop().await;
    for name in &names {
        site.signs.until_shows(name, "NO DATA").await;
    }
    assert!(!site.service.log().contains("did not get"));
}

#[tokio::test]
async fn the_log_names_a_sign_that_a_stop_did_not_reach() {
    let mut site = counting(WATCHDOG).await;
    site.signs.set_condition("s1", Condition::Unplugged);
    site.service.stop().await;
    site.service.logged("s1: did not get its last text").await;
    assert_eq!(site.service.log().matches("did not get").count(), 1);
    assert_eq!(site.signs.shows("s2"), "NO DATA");
}
