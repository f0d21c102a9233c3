//! The simulated board against the manual's packets.

use proptest::prelude::*;

use super::*;
use crate::protocols::face::{Anchor, Motion, Screen};
use crate::protocols::testing::{noise, seeded};

const WELCOME: &[u8] = b"[01T1A0F1F8Welcome To G-BoxXX]";
const FIXED: &[u8] = b"[01T1Y0F1F0a\x02b\x08c\x0ad\x0c\x0e\x0de\x0bfXX]";

fn after(bytes: &[u8]) -> Sim {
    let mut sign = Sim::new(1, 96, 16);
    hear(&mut sign, bytes);
    sign
}

fn hear(sign: &mut Sim, bytes: &[u8]) {
    let mut reply = Vec::new();
    sign.hear(bytes, Instant::now(), &mut reply);
    assert_eq!(reply, b"");
}

#[test]
fn a_text_shows_with_its_styles() {
    assert_eq!(after(WELCOME).face().text(), "Welcome To G-Box");
    let screen = after(b"[01T3D0F1FEWelcomeXX]").text.unwrap().screens(96, 16).remove(0);
    assert_eq!((screen.motion, screen.blink, screen.align), (Motion::Left, true, Anchor::Right));
    assert_eq!((screen.stay_ms, screen.rows[0][0].height), (3100, 16));
}

#[test]
fn the_check_must_fit_unless_it_is_xx() {
    assert_eq!(after(b"[01E2000.0169]").malformed, 0);
    assert_eq!(after(b"[01E2000.0168]").malformed, 1);
    assert_eq!(after(b"[01T1A0F1F8Welcome00]").text, None);
}

#[test]
fn a_new_id_takes_effect_at_once() {
    let sign = after(b"[01ZD10XX][01ZH5XX][10ZH1XX]");
    assert_eq!((sign.id, sign.brightness, sign.stored.settings, sign.malformed), (10, 1, 2, 0));
}

#[test]
fn a_power_cut_keeps_the_brightness_and_brings_the_saved_text_back() {
    let mut sign = after(&[b"[01ZH1XX][01U1A0F1F8SavedXX]", WELCOME].concat());
    sign.power_up(Instant::now(), &mut Vec::new());
    assert_eq!((sign.face().text().as_str(), sign.face().brightness), ("Saved", 11));
    sign.set_refusing(true);
    hear(&mut sign, WELCOME);
    assert_eq!(sign.face().text(), "Saved");
}

#[test]
fn cursor_bytes_place_text_in_the_fixed_effects_only() {
    let rows = after(FIXED).text.unwrap().screens(96, 16).remove(0).rows;
    let first: Vec<_> = rows[0].iter().map(|run| (&*run.text, run.column, run.height)).collect();
    let expected = [
        ("a", None, 7),
        ("b", Some(8), 7),
        ("c", Some(32), 7),
        ("e", Some(0), 16),
        ("f", Some(0), 16),
    ];
    assert_eq!((&first[..], &*rows[1][0].text), (&expected[..], "d"));
    assert_eq!(after(b"[01T1A0F1F0a\x0abXX]").malformed, 1);
}

#[test]
fn text_wraps_at_spaces_except_in_the_fixed_effects() {
    let rows_on_64_columns = |font_and_effect: &str, text: &str| -> Vec<Vec<String>> {
        let sign = after(format!("[01T{font_and_effect}0F1F0{text}XX]").as_bytes());
        let rows = |screen: &Screen| screen.rows.iter().map(|row| row[0].text.clone()).collect();
        sign.text.unwrap().screens(64, 16).iter().map(rows).collect()
    };
    let text = "SHIFT CHANGE AT TWO PM";
    assert_eq!(rows_on_64_columns("1F", text), [&["SHIFT", "CHANGE AT"][..], &["TWO PM"]]);
    assert_eq!(rows_on_64_columns("3A", "1234567890"), [["12345678"], ["90"]]);
    for unwrapped in ["1Y", "1Z", "1C"] {
        assert_eq!(rows_on_64_columns(unwrapped, text), [[text]]);
    }
}

#[test]
fn an_endless_packet_is_dropped() {
    let sign = after(&[b"[01T1A0F1F0".to_vec(), vec![b'x'; LONGEST_PACKET]].concat());
    assert_eq!((sign.packet, sign.malformed), (None, 1));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_packet_in_pieces_is_understood_after_any_noise(
        noise in noise(&[WELCOME, FIXED, b"[01ZH1XX]"]),
        size in 1..20usize,
    ) {
        let mut sign = after(&noise);
        sign.face();
        hear(&mut sign, b"[01U1A0F1F8OKXX]".chunks(size).next().unwrap());
        WELCOME.chunks(size).for_each(|piece| hear(&mut sign, piece));
        prop_assert_eq!(sign.face().text(), "Welcome To G-Box");
    }
}
