//! The real binary with an AM03127 broadcast beside a counting sign.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::packed;
use common::site::{Change, Site, sign};
use common::status::DELIVERED;

const STATUS: u16 = 0;
const VALUE: u16 = 20;
const TEXT1: u16 = 60;

fn press(keys: &str) -> String {
    sign("press", 1, &format!("show = 'N {{n}}'\nvalues.n = {{ at = 20, type = 'u16' }}\n{keys}"))
}

fn with_broadcast(press: &str) -> String {
    press.to_owned() + &sign("all", 2, "broadcast = true")
}

async fn cover(site: &Site) {
    site.write(2, TEXT1, &packed("LUNCH")).await;
    assert_eq!(site.delivered(2, "press").await, "LUNCH");
    assert_eq!(site.input(1, STATUS).await & DELIVERED, 0);
}

#[tokio::test]
async fn a_broadcast_outlasts_a_restart_and_the_count_returns_when_it_is_empty_or_removed() {
    let tables = with_broadcast(&press(""));
    let mut site = Site::start("am03127", &tables).await;
    site.write(1, VALUE, &[42]).await;
    assert_eq!(site.delivered(1, "press").await, "N 42");
    cover(&site).await;

    site.change(Change::Restart, &tables).await;
    assert_eq!(site.delivered(2, "press").await, "LUNCH");
    site.write(2, TEXT1, &packed("")).await;
    assert_eq!(site.delivered(1, "press").await, "N 42");

    cover(&site).await;
    site.change(Change::Reload, &press("")).await;
    assert_eq!(site.delivered(1, "press").await, "N 42");
}

#[tokio::test]
async fn a_stop_does_not_wait_for_a_watchdogs_text_that_is_covered() {
    let watchdog = "watchdog = { after = '1s', show = 'NO DATA' }";
    let tables = with_broadcast(&press(watchdog)) + "watchdog = { after = '1h', show = 'OFF' }";
    let mut site = Site::start("am03127", &tables).await;
    assert_eq!(site.delivered(1, "press").await, "NO DATA");
    cover(&site).await;
    site.service.stop().await;
    site.signs.until_shows("press", "OFF").await;
    assert!(!site.service.log().contains("did not get its last text"));
}
