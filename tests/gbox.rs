//! The real binary with G-Box boards.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Site, sign};
use common::{check, packed};

const TEXT1: u16 = 60;
const STATUS: u16 = 0;
const ADJUSTED: u16 = 1 << 5;

#[tokio::test]
async fn a_board_gets_the_whole_of_a_text_that_it_wraps() {
    let site = Site::start("gbox", &sign("dock", 1, "columns = 64\neffect = 'scroll-up'")).await;
    site.write(1, TEXT1, &packed("SHIFT CHANGE AT TWO PM")).await;
    site.signs.until_shows("dock", "SHIFT\nCHANGE AT\nTWO PM").await;
    site.delivered(1, "dock").await;
    assert!(site.signs.heard().contains("[01T1F0F1F0SHIFT CHANGE AT TWO PM"));
    assert_eq!(site.input(1, STATUS).await & ADJUSTED, 0);

    // A row holds ten characters, so the board would part this number at its space.
    site.write(1, TEXT1, &packed("MADE 12 345 KG")).await;
    site.signs.until_shows("dock", "MADE\n12 345 KG").await;
}

#[tokio::test]
async fn check_notes_once_a_font_that_the_board_may_lack() {
    let keys = "font = 'bold'\nmessages = { 1 = 'BREAK', 2 = 'LUNCH' }";
    let (code, printed) = check("gbox", &sign("dock", 1, keys)).await;
    assert_eq!(code, 0);
    assert_eq!(printed.matches("does not mark as included").count(), 1, "{printed}");
    let (_, printed) = check("gbox", &sign("dock", 1, "font = 'large'")).await;
    assert!(!printed.contains("included"), "{printed}");
}
