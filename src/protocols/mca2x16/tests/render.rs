//! What content becomes on digits, characters, bars and raw regions.

use super::*;
use crate::content::{Align, Colour, Effect, Extra, Mark};
use crate::protocols::face::Panel;

/// What the simulated sign shows for `content`, with its spaces, and whether that was adjusted.
fn row(keys: &str, content: &Content) -> (String, bool) {
    let mut sign = sign(keys);
    let shown = sign.show(content);
    assert_eq!((shown.text, sim(&sign).controller.malformed), (sign.sign.face().text(), 0));
    let row = match &sign.sign.face().panels[0] {
        Panel::Digits { text, .. } => text.clone(),
        Panel::Characters { cells } => {
            cells.iter().map(|&(c, point)| format!("{c}{}", if point { "." } else { "" })).collect()
        }
        other => panic!("no text on {other:?}"),
    };
    (row, shown.adjusted)
}

fn characters(segments: u8) -> String {
    format!("regions = [{{ kind = 'characters', length = 6, segments = {segments} }}]")
}

#[test]
fn the_manuals_two_digit_strings_are_sent_byte_for_byte() {
    for (text, string) in [("02.38", &[0, 2, 0x10, 3, 8][..]), ("02 8", &[0, 2, 0x11, 8])] {
        let mut sign = sign(DIGITS);
        sign.show(&plain(text));
        assert!(sent(&sign, b"\x1b@\x00") && sent(&sign, string), "{:02X?}", sign.frames);
        assert_eq!(sign.sign.face().text(), text);
    }
}

#[test]
fn numbers_show_whole_at_the_right_or_as_dashes() {
    for (digits, face, adjusted) in [
        ("7", "   7", false),
        ("-1.5", " -1.5", false),
        ("123.4", "123.4", false),
        ("      42", "  42", false),
        ("12345", "----", true),
        ("-1234", "----", true),
        ("1234.5", "----", true),
    ] {
        assert_eq!(row(DIGITS, &number(digits)), (face.into(), adjusted), "{digits}");
    }
    assert_eq!(row(DIGITS, &plain("12345")), ("----".into(), true));
}

#[test]
fn a_point_stands_for_the_colon_of_a_time_on_digits() {
    for (keys, time, face, adjusted) in [
        (DIGITS, "01:05", "01.05", false),
        (DIGITS, "-1:05", "-1.05", false),
        (DIGITS, "100:05", "----", true),
        (DIGITS, "1:02:05", "----", true),
        ("digits = 6", "01:05", "  01.05", false),
        ("digits = 6", "1:02:05", " 1.02.05", false),
        ("digits = 6", "12:02:05", "12.02.05", false),
        (&characters(14), "01:05", " 01:05", false),
    ] {
        assert_eq!(row(keys, &number(time)), (face.into(), adjusted), "{time} on {keys}");
    }
}

#[test]
fn a_colon_that_is_no_part_of_a_time_never_becomes_a_point() {
    for ratio in ["1:5", "1:60", "1:100", "1.5:10"] {
        assert_eq!(row("digits = 6", &number(ratio)).0.trim(), ratio);
    }
    assert_eq!(row(DIGITS, &plain("1:50")).0, "1:50");
}

#[test]
fn a_number_that_overflows_after_words_leaves_the_words() {
    let content = spans(vec![Span::Text("OK ".into()), Span::Number("1234".into())]);
    assert_eq!(row(&characters(14), &content), ("OK ---".into(), true));
}

#[test]
fn words_on_digits_can_be_read_and_never_look_like_a_number() {
    assert_eq!(row("digits = 7", &plain("No data")), ("NO DATA".into(), false));
    assert_eq!(row(DIGITS, &plain("SOS")), (" SOS".into(), false));
    assert_eq!(row(DIGITS, &plain("E-STOP")), ("E-ST".into(), true));
    assert_eq!(row(DIGITS, &plain("台1")), ("  ?1".into(), true));
}

#[test]
fn another_minus_byte_is_used_and_rules_out_letter_shapes() {
    let mut sign = sign("digits = 4\nminus = 0x02");
    sign.show(&number("-5"));
    assert_eq!(sim(&sign).controller.lines[0].buffer[..3], [0, 0, 2]);
    assert!(sign.show(&plain("T12")).adjusted);
    assert_eq!(sim(&sign).controller.lines[0].buffer[..4], [2; 4]);
}

#[test]
fn a_point_takes_a_place_only_on_sixteen_segments() {
    assert_eq!(row(&characters(14), &plain("A.BCDEFG")), ("A.BCDEF".into(), true));
    assert_eq!(row(&characters(17), &plain("..é")), (" . .e   ".into(), true));
    assert_eq!(row(&characters(16), &plain("A.BCDEFG")), ("A.BCDE".into(), true));
}

#[test]
fn alignment_and_position_place_the_text() {
    let aligned = |align| Content::plain("12", Style { align: Some(align), ..Style::default() });
    assert_eq!(row(DIGITS, &aligned(Align::Left)).0, "12  ");
    assert_eq!(row(DIGITS, &aligned(Align::Centre)).0, " 12 ");
    assert_eq!(row(&characters(14), &number("12")).0, "    12");
    let fixed = "regions = [{ kind = 'digits', length = 4, align = 'left' }]";
    assert_eq!(row(fixed, &aligned(Align::Right)).0, "12  ");
    let placed = |before: &str| {
        spans(vec![Span::Text(before.into()), Span::Mark(Mark::At(2)), Span::Text("9".into())])
    };
    assert_eq!(row("digits = 5", &placed("1")), ("1 9  ".into(), false));
    assert_eq!(row("digits = 5", &placed("123")), ("123 9".into(), true));
}

#[test]
fn only_a_style_that_was_asked_for_counts_as_adjusted() {
    let adjusted = |style| row(DIGITS, &Content::plain("1", style)).1;
    let none = Style::default();
    assert!(!adjusted(Style { effect: Some(Effect::Static), blink: Some(false), ..none }));
    assert!(adjusted(Style { effect: Some(Effect::ScrollLeft), ..none }));
    assert!(adjusted(Style { colour: Some(Colour::Green), ..none }));
    assert!(adjusted(Style { blink: Some(true), ..none }));
}

#[test]
fn regions_take_the_lines_of_the_page_in_order_and_no_page_is_dark() {
    let mut sign = sign(MIXED);
    sign.show(&plain("42\nLOW\nAIR"));
    assert_eq!(sign.sign.face().text(), "42\nLOW AIR");
    sign.show(&Content::default());
    assert_eq!(sim(&sign).controller.lines.clone().map(|line| line.buffer), [[0; 160]; 2]);
}

#[test]
fn an_alarm_takes_the_first_region_when_each_has_its_own_text() {
    let mut sign = sign(
        "regions = [{ kind = 'digits', length = 4, show = '{a}' },
                    { kind = 'digits', at = 4, length = 4, show = '{b}' }]",
    );
    let extras: Vec<_> = ["1", "2"].map(|n| Extra::Line(vec![Span::Number(n.into())])).into();
    assert_eq!(sign.show(&Content { extras: extras.clone(), ..plain("") }).text, "1\n2");
    assert_eq!(sign.show(&Content { extras, ..plain("FIRE") }).text, "FIRE\n2");
    sign.show(&plain("FIRE"));
    assert_eq!(sign.sign.face().text(), "FIRE");
}

#[test]
fn a_bar_follows_its_value_and_is_full_only_at_the_maximum() {
    let bar = "regions = [{ kind = 'bar', at = 3, length = 10, value = 'v', min = 50, max = 150 }]";
    let mut sign = sign(bar);
    for (value, bytes) in [
        (Some(80.0), [0b111, 0]),
        (Some(149.9), [0xFF, 0b01]),
        (Some(1e300), [0xFF, 0b11]),
        (None, [0, 0]),
        (Some(150.0), [0xFF, 0b11]),
        (Some(-3.0), [0, 0]),
    ] {
        let shown = sign.show(&Content { extras: vec![Extra::Number(value)], ..plain("") });
        assert_eq!(sim(&sign).controller.lines[0].buffer[3..5], bytes, "{value:?}");
        assert_eq!(shown.adjusted, value.is_none());
    }
}

#[test]
fn raw_regions_copy_their_own_bytes_of_the_led_buffer_registers() {
    let mut sign = sign(
        "regions = [{ kind = 'raw', at = 1, length = 1 },
                    { kind = 'raw', line = 2, at = 154, length = 6 }]",
    );
    let registers = (0..320).map(|index| (index / 2) as u8 + 1).collect();
    sign.show(&Content { extras: vec![Extra::LedBuffer(registers)], ..plain("") });
    assert!(sent(&sign, b"\x1b3\x01\x01") && sent(&sign, b"\x1b4\x9a\x9e\x9e\x9f\x9f\xa0\xa0"));
    assert_eq!(sim(&sign).controller.lines[0].buffer[..3], [0, 1, 0]);
    assert_eq!(sim(&sign).controller.lines[1].buffer[153..], [0, 158, 158, 159, 159, 160, 160]);
}

#[test]
fn regions_that_are_wired_from_the_right_are_written_in_reverse() {
    let mut sign = sign(
        "regions = [{ kind = 'digits', length = 4, reverse = true },
                    { kind = 'bar', at = 4, length = 10, value = 'v', reverse = true }]",
    );
    sign.show(&Content { extras: vec![Extra::Number(Some(30.0))], ..number("-1.7") });
    assert_eq!(sim(&sign).controller.lines[0].buffer[..6], [0x07, 0x86, 0x40, 0, 0x80, 0b11]);
    assert_eq!(sign.sign.face().text(), "-1.7");
}
