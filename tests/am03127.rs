//! The real binary with AM03127 signs that have the habits their owners report.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod common;

use common::site::{Site, sign};
use common::{Signs, check, packed, signbridge};
use signbridge::Habit;

const COMMAND: u16 = 13;
const VALUE: u16 = 20;
const TEXT1: u16 = 60;
const TIMEOUTS: u16 = 15;

#[tokio::test]
async fn a_board_that_is_deaf_after_each_ack_causes_no_timeout() {
    let keys = "min-interval = '0s'\nlines = 2\nbrightness = 50\n\
                show = \"N {n}\\nGOOD\"\nvalues.n = { at = 20, type = 'u16' }";
    let site = Site::start("am03127", &sign("press", 1, keys)).await;
    site.signs.set_habit("press", Habit::DeafAfterAck);
    // Each count is written as soon as the last is delivered, while the board is still deaf.
    for count in 1..=5 {
        site.write(1, VALUE, &[count]).await;
        assert_eq!(site.delivered(1, "press").await, format!("N {count}\nGOOD"));
    }
    // So are a command that sets the clock, and a count right behind it.
    site.write(1, COMMAND, &[3]).await;
    common::eventually("the clock is set", async || {
        site.signs.heard().contains("<SC>").then_some(())
    })
    .await;
    site.write(1, VALUE, &[6]).await;
    assert_eq!(site.delivered(1, "press").await, "N 6\nGOOD");

    assert_eq!(site.input(1, TIMEOUTS).await, 0);
    assert_eq!(site.signs.heard().matches("<L1><PA>").count(), 6);
}

#[tokio::test]
async fn a_board_that_draws_the_large_font_in_halves_shows_it_whole_with_the_key() {
    let keys = "lines = 2\nfont = 'large'";
    let halves = format!("{keys}\nlarge-in-halves = true");
    let site =
        Site::start("am03127", &(sign("without", 1, keys) + &sign("with", 2, &halves))).await;
    for (unit, name, expected) in [(1, "without", "▀▀"), (2, "with", "42")] {
        site.signs.set_habit(name, Habit::NeedsLowerHalf);
        site.write(unit, TEXT1, &packed("42")).await;
        assert_eq!(site.delivered(unit, name).await, expected);
    }
}

#[tokio::test]
async fn end_update_lights_a_sign_that_another_program_left_dark() {
    let folder = tempfile::TempDir::new().unwrap();
    let (port, path) = (folder.path().join("port"), folder.path().join("map.toml"));
    let map = format!(
        "modbus.tcp.listen = '127.0.0.1:0'\n\
         line.hall = {{ port = {port:?}, protocol = 'am03127', retries = 0 }}\n{}",
        sign("press", 1, "")
    );
    std::fs::write(&path, &map).unwrap();
    let signs = Signs::new(&map, "hall");
    let _cable = signs.plug(&port);
    signs.set_habit("press", Habit::DarkUntilUpdateEnds);
    // Each command must also leave the board ready for the next.
    signs.set_habit("press", Habit::DeafAfterAck);
    let path = path.to_str().unwrap();

    assert_eq!(signbridge(&["sign", path, "press", "show", "HELLO"]).await.0, 0);
    assert_eq!(signs.shows("press"), "");
    assert_eq!(signbridge(&["sign", path, "press", "end-update"]).await.0, 0);
    assert_eq!(signs.shows("press"), "HELLO");
}

#[tokio::test]
async fn check_notes_the_font_of_eight_rows_on_a_sign_of_one_line() {
    let show = "show = '{font=5x8}OK'";
    let (code, printed) = check("am03127", &sign("press", 1, show)).await;
    assert_eq!(code, 0);
    assert!(printed.contains("note: sign press: `show` has the font 5x8"), "{printed}");
    let (_, printed) = check("am03127", &sign("press", 1, &format!("{show}\nlines = 2"))).await;
    assert!(!printed.contains("5x8"), "{printed}");
}

#[tokio::test]
async fn check_refuses_set_id_beside_another_sign() {
    let press = sign("press", 1, "set-id = true");
    assert_eq!(check("am03127", &press).await.0, 0);
    let (code, printed) = check("am03127", &(press + &sign("saw", 2, ""))).await;
    assert_eq!(code, 78);
    assert!(printed.contains("give this sign a line of its own"), "{printed}");
}
