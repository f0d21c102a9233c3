//! The real binary shows dashes for a value that is unknown, and says why.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use std::net::TcpListener;
use std::time::Duration;

use common::site::{Change, Site, sign};
use common::status::ADJUSTED;
use common::{eventually, signbridge};
use tokio_modbus::prelude::Writer;

const STATUS: u16 = 0;
const TRIGGER_ECHO: u16 = 1;
const BRIGHTNESS: u16 = 7;
/// The quality of the value at offset 20.
const QUALITY: u16 = 100;

fn two_values(keys: &str) -> String {
    let values = "values.a = { at = 20, type = 'u16' }\nvalues.b = { at = 21, type = 'u16' }";
    sign("press", 1, &format!("show = '{{a}} OF {{b}}'\n{values}\n{keys}"))
}

fn count(at: u16, kind: &str, keys: &str) -> String {
    let value = format!("values.n = {{ at = {at}, type = '{kind}' }}");
    sign("press", 1, &format!("show = 'N {{n}}'\n{value}\n{keys}"))
}

async fn status(site: &Site) -> String {
    let (map, address) = (site.service.map_path(), site.service.address().await.to_string());
    signbridge(&["status", "--map", map.to_str().unwrap(), "--to", &address]).await.1
}

#[tokio::test]
async fn a_value_that_was_never_written_is_dashes_with_unwritten_and_0_without() {
    let site = Site::start("am03127", &two_values("unwritten = 'dashes'")).await;
    site.write(1, 20, &[5]).await;
    assert_eq!(site.delivered(1, "press").await, "5 OF ---");
    assert_eq!(site.input(1, STATUS).await & ADJUSTED, ADJUSTED);
    let said = status(&site).await;
    assert!(said.contains("unknown     b at offset 21: it has not been written yet"), "{said}");
    assert_eq!(said.matches("unknown").count(), 1);

    let site = Site::start("am03127", &two_values("")).await;
    site.write(1, 20, &[5]).await;
    assert_eq!(site.delivered(1, "press").await, "5 OF 0");
}

#[tokio::test]
async fn the_count_of_a_plc_that_has_stopped_goes_stale_while_another_writes_on() {
    let site = Site::start("am03127", &two_values("stale-after = '2s'")).await;
    let keep_writing = async |words: &[u16], shown: &str| {
        let is_shown = async || {
            site.write(1, 20, words).await;
            (site.signs.shows("press") == shown).then_some(())
        };
        eventually(shown, is_shown).await;
    };
    keep_writing(&[5, 9], "5 OF 9").await;
    keep_writing(&[5], "5 OF ---").await;
    assert_eq!(site.input(1, QUALITY + 1).await, 2);
    assert!(status(&site).await.contains("b at offset 21: it has not been written within"));
    site.service.logged("not written within `stale-after`: b").await;
    keep_writing(&[5, 9], "5 OF 9").await;
}

#[tokio::test]
async fn a_retyped_or_moved_value_is_dashes_until_it_is_written() {
    for change in [Change::Reload, Change::Restart] {
        for (at, kind, words) in [(20, "u32", &[0, 77][..]), (22, "u16", &[77])] {
            let mut site = Site::start("am03127", &count(20, "u16", "")).await;
            site.write(1, 20, &[1234]).await;
            site.signs.until_shows("press", "N 1234").await;
            site.change(change, &count(at, kind, "")).await;
            assert_eq!(site.delivered(1, "press").await, "N ---", "{change:?}, {kind}");
            assert_eq!(site.input(1, QUALITY + at - 20).await, 3);
            site.write(1, at, words).await;
            assert_eq!(site.delivered(1, "press").await, "N 77");
        }
    }
}

#[tokio::test]
async fn half_a_number_settles_after_a_reload_or_restart_and_only_then_is_echoed() {
    for change in [Change::Reload, Change::Restart] {
        let map = |settle| count(20, "u32", &format!("number-order = 'CDAB'\nsettle = '{settle}'"));
        let mut site = Site::start("am03127", &map("3s")).await;
        site.write(1, 20, &[5, 0]).await;
        site.signs.until_shows("press", "N 5").await;
        site.service.plc(1).await.write_single_register(20, 6).await.unwrap().unwrap();
        site.change(change, &map("2s")).await;
        site.write(1, 0, &[1]).await;
        let is_echoed = async || (site.input(1, TRIGGER_ECHO).await == 1).then_some(());
        eventually("the echo", is_echoed).await;
        assert_eq!(site.signs.shows("press"), "N 6", "{change:?}");
    }
}

/// A gateway that had a count, and has been stopped for longer than its watchdog's time.
async fn after_a_long_stop(map: &str) -> Site {
    let mut site = Site::start("am03127", map).await;
    let is_shown = async || {
        site.write(1, 20, &[1234]).await;
        (site.signs.shows("press") == "N 1234").then_some(())
    };
    eventually("the count", is_shown).await;
    site.service.stop().await;
    tokio::time::sleep(Duration::from_millis(2100)).await;
    site
}

const WATCHDOG: &str = "watchdog = { after = '2s', show = 'NO DATA' }";

#[tokio::test]
async fn a_start_that_fails_does_not_make_a_long_stop_look_short() {
    let map = count(20, "u16", WATCHDOG);
    let mut site = after_a_long_stop(&map).await;
    let heard = site.signs.heard().len();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    site.spawn(&format!("web.listen = '{}'\n{map}", taken.local_addr().unwrap()));
    assert_eq!(site.service.exit_code().await, Some(1));
    site.resume(&map).await;
    assert_eq!(site.delivered(1, "press").await, "NO DATA");
    assert!(!site.signs.heard()[heard..].contains("1234"));
    assert_eq!(site.holding(1, 20).await, 1234);
}

#[tokio::test]
async fn after_a_long_stop_a_write_to_the_brightness_brings_no_count_back() {
    let mut site = after_a_long_stop(&count(20, "u16", WATCHDOG)).await;
    site.resume(&count(20, "u16", WATCHDOG)).await;
    site.change(Change::Reload, &count(20, "u16", &WATCHDOG.replace("2s", "1h"))).await;
    site.write(1, BRIGHTNESS, &[50]).await;
    assert_eq!(site.delivered(1, "press").await, "N ---");
    assert_eq!(site.input(1, QUALITY).await, 4);
    site.write(1, 20, &[1234]).await;
    assert_eq!(site.delivered(1, "press").await, "N 1234");
}
