//! The real binary with Big5 marquees.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Site, sign};
use common::{eventually, packed};
use signbridge::Habit;

const TEXT1: u16 = 60;
const STATUS: u16 = 0;
const ADJUSTED: u16 = 1 << 5;
const TIMEOUTS: u16 = 15;

#[tokio::test]
async fn a_text_is_sent_again_after_each_abort_that_nothing_asked_for() {
    let site = Site::start("big5", &sign("gate", 1, "")).await;
    site.signs.set_habit("gate", Habit::AbortsUnasked);
    site.write(1, TEXT1, &packed("OPEN")).await;
    let was_sent_four_times =
        async || (site.signs.heard().matches("OPEN").count() >= 4).then_some(());
    eventually("the text is sent again three times", was_sent_four_times).await;
    // An ABORT that went unnoticed would have been made good only by a DONE that was overdue.
    assert_eq!(site.input(1, TIMEOUTS).await, 0);
}

#[tokio::test]
async fn a_sign_that_needs_an_even_length_shows_a_text_of_odd_length() {
    let site = Site::start("big5", &sign("gate", 1, "")).await;
    site.signs.set_habit("gate", Habit::NeedsEvenLength);
    site.write(1, TEXT1, &packed("台123")).await;
    assert_eq!(site.delivered(1, "gate").await, "台123");
}

#[tokio::test]
async fn characters_that_an_extension_repeats_show_as_themselves() {
    let site = Site::start("big5", &sign("gate", 1, "text-encoding = 'big5'")).await;
    site.write(1, TEXT1, &[0xA2A4, 0xA2A5, 0xA2A6, 0xA2A7, 0xC969, 0]).await;
    assert_eq!(site.delivered(1, "gate").await, "═╞╪╡仝");
    assert_eq!(site.input(1, STATUS).await & ADJUSTED, 0);
}
