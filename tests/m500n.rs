//! The real binary with M500N signs.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Site, sign};
use common::{eventually, packed};

const COMMAND: u16 = 13;
const TEXT1: u16 = 60;
const CLOCK: u16 = 300;

#[tokio::test]
async fn a_text_is_centred_on_a_sign_of_50_columns() {
    let site = Site::start("m500n", &sign("till", 1, "columns = 50\nalign = 'centre'")).await;
    site.write(1, TEXT1, &packed("1234")).await;
    site.signs.until_shows("till", "1234").await;
    // Eight characters of six columns fit, and no other byte of the packet is a space.
    let heard = site.signs.heard();
    assert!(heard.contains("  1234  ") && heard.matches(' ').count() == 4, "{heard:?}");
}

#[tokio::test]
async fn the_weekday_goes_as_a_digit_or_in_binary() {
    for (keys, tuesday) in [("", '2'), ("weekday-form = 'binary'", '\x02')] {
        let site = Site::start("m500n", &sign("till", 1, keys)).await;
        site.write(1, CLOCK, &[2024, 3, 19, 13, 0, 0]).await;
        site.write(1, COMMAND, &[4]).await;
        let group = format!("\x08{tuesday}\x0024031913");
        eventually("the clock is set", async || site.signs.heard().contains(&group).then_some(()))
            .await;
    }
}
