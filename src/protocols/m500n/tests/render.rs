//! What content becomes in the live file.

use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::content::{Align, Colour, Effect, Font, Mark, Named, Percent, Span};
use crate::protocols::testing::{self, any_text, configure, number, one_line, seeded, text};
use crate::protocols::{Job, Shown};

/// The frames of the live file, without the last one's end.
fn frames_of(content: &Content) -> (Vec<u8>, Shown) {
    let mut sign = sign();
    let shown = sign.show(content);
    let file = groups(&sign).strip_prefix(b"\x0101").unwrap();
    (file.strip_suffix(b"\xff\xff").unwrap().to_vec(), shown)
}

fn style(settings: &str) -> Style {
    testing::style(&FAMILY, settings)
}

/// The frame for "X" in a style, and whether that was adjusted.
fn styled(style: Style) -> (Vec<u8>, bool) {
    let (frame, shown) = frames_of(&Content::plain("X", style));
    (frame, shown.adjusted)
}

#[test]
fn plain_text_goes_to_file_one_once_and_again_only_when_asked() {
    let mut sign = sign();
    assert!(!sign.show(&plain("Line 2\nready")).adjusted);
    assert_eq!(groups(&sign), b"\x0101\x02\xef\xb0\xef\xa2Line 2 ready\xff\xff");
    sign.show(&plain("Line 2 ready"));
    assert_eq!(sim(&sign).stored.content, 1);
    sign.run(Job::Show { content: &plain("Line 2 ready"), again: true });
    assert_eq!(sim(&sign).stored.content, 2);
    sign.show(&Content::default());
    assert_eq!((sign.sign.face().text().as_str(), sim(&sign).stored.content), ("", 3));
}

#[test]
fn content_whose_packet_was_cut_short_is_sent_again() {
    let mut sign = sign();
    sign.driver.begin(Job::Show { content: &plain("A"), again: false });
    sign.show(&plain("A"));
    assert_eq!(sign.sign.face().text(), "A");
}

#[test]
fn every_effect_colour_and_font_has_its_code() {
    let (words, none) = (&FAMILY.vocabulary, Style::default());
    let byte = |style, at: usize| styled(style).0[at];
    let modes = Effect::choices(words).map(|it| byte(Style { effect: Some(it.2), ..none }, 0));
    assert!(modes.eq([2, 3, 4, 11, 12, 15, 16, 5, 23].into_iter().chain(0x01..=0x19)));
    let colours = Colour::choices(words).map(|it| byte(Style { colour: Some(it.2), ..none }, 2));
    assert!(colours.eq([0xB0, 0xB7, 0xB2, 0xB3].into_iter().chain(0xB0..=0xBF)));
    let fonts = Font::choices(words).map(|it| byte(Style { font: Some(it.2), ..none }, 4));
    assert!(fonts.eq([0xA2, 0xA3, 0xA6, 0xA5].into_iter().chain(0xA0..=0xA6)));
}

#[test]
fn speeds_and_stays_reach_all_eight_steps() {
    for (speed, code) in ["100", "86", "72", "57", "43", "29", "15", "1"].into_iter().zip(0xC0..) {
        assert_eq!(styled(style(&format!("speed={speed}"))).0[5..], [0xEF, code, b'X']);
    }
    for (stay, code) in ["2s", "3s", "4s", "6s", "10s", "20s", "30s", "1min"].iter().zip(0xC8..) {
        let (frame, adjusted) = styled(style(&format!("stay={stay}")));
        assert_eq!((&frame[5..], adjusted), (&[b'X', 0xEF, code][..], false));
    }
    let (frame, adjusted) = styled(style("stay=9s"));
    assert_eq!((frame[7], adjusted), (0xCC, true));
}

#[test]
fn blinking_is_the_flash_mode_and_there_is_no_exit_effect() {
    let blinking = |style| styled(Style { blink: Some(true), ..style });
    assert!(matches!(blinking(style("effect=static")), (frame, false) if frame[0] == 0x16));
    assert!(matches!(blinking(style("effect=shoot")), (frame, true) if frame[0] == 0x16));
    assert!(styled(style("exit-effect=scroll-up")).1);
}

#[test]
fn half_brightness_or_less_takes_the_dim_colours() {
    for (percent, colour, code, level, adjusted) in [
        (51, "red", 0xB0, 100, false),
        (50, "red", 0xB1, 50, false),
        (1, "green", 0xB6, 50, false),
        (1, "amber", 0xB4, 50, false),
        (1, "yellow", 0xB3, 50, true),
    ] {
        let content = Content::plain("X", style(&format!("colour={colour}")));
        let (frame, shown) = frames_of(&Content { brightness: Percent::new(percent), ..content });
        assert_eq!(
            (frame[2], shown.brightness, shown.adjusted),
            (code, Percent::new(level), adjusted)
        );
    }
}

#[test]
fn spaces_that_fill_the_row_align_the_text() {
    let aligned = |align| {
        let style = Style { align: Some(align), ..Style::default() };
        frames_of(&Content::plain("ABC", style)).0.split_off(5)
    };
    assert_eq!(aligned(Align::Left), b"ABC          ");
    assert_eq!(aligned(Align::Centre), b"     ABC     ");
    assert_eq!(aligned(Align::Right), b"          ABC");
    assert!(styled(style("align=right font=narrow")).1);
}

#[test]
fn columns_sets_the_row_that_is_filled_and_what_has_to_scroll() {
    // 50 columns hold eight characters of six.
    let mut sign = dry_run(&FAMILY, Some(7), "columns = 50");
    sign.show(&Content::plain("1234", style("align=centre")));
    assert_eq!(groups(&sign), b"\x0101\x02\xef\xb0\xef\xa2  1234  \xff\xff");
    assert_eq!(sign.show(&plain("12345678")).reading_time, Duration::ZERO);
    assert_eq!(sign.show(&plain("123456789")).reading_time, Duration::from_millis((54 + 50) * 30));
}

#[test]
fn the_spaces_of_the_widest_sign_never_make_a_file_outgrow_a_group() {
    let mut sign = dry_run(&FAMILY, Some(7), "columns = 320");
    let page = |text: &str| Content::plain(text, style("align=right speed=1 stay=2s")).pages;
    let pages = [page(&"A".repeat(9000)), vec![page("1"); 63].concat()].concat();
    sign.show(&Content { pages, ..Content::default() });
    assert!(groups(&sign).len() <= 8190);
}

#[test]
fn markup_becomes_properties() {
    for (mark, code) in [
        (Mark::Symbol("sun".into()), 0x60),
        (Mark::Symbol("Cocktail".into()), 0x7D),
        (Mark::Clock, 0x80),
        (Mark::Date, 0x81),
        (Mark::Animation("christmas".into()), 0x90),
        (Mark::Animation("welcome".into()), 0x97),
        (Mark::Font(Font::Bold), 0xA3),
        (Mark::Colour(Colour::Green), 0xB7),
        (Mark::Graphic("0".into()), 0xD0),
        (Mark::Graphic("city".into()), 0xD8),
        (Mark::Graphic("cat".into()), 0xDF),
        (Mark::Beep(1), 0xE0),
        (Mark::Beep(3), 0xE2),
    ] {
        assert_eq!(frames_of(&one_line([Span::Mark(mark)], Style::default())).0[5..], [0xEF, code]);
    }
}

#[test]
fn markup_that_the_sign_lacks_is_refused_with_the_fix() {
    let (setup, _) = configure(&FAMILY, Some(1), "");
    for (mark, fix) in [
        (Mark::Symbol("rockt".into()), "rocket"),
        (Mark::Graphic("8".into()), "city"),
        (Mark::Beep(4), "1, 2 or 3"),
        (Mark::Song(1), "{beep}"),
        (Mark::At(3), "align"),
    ] {
        assert!(setup.check(&mark).unwrap_err().fix.contains(fix), "{mark:?}");
    }
}

#[test]
fn characters_are_code_page_437_short_of_the_protocols_bytes() {
    let (frame, shown) = frames_of(&plain("Çäßµφ ε°ø"));
    assert_eq!((&frame[5..], shown.adjusted), (&b"\x80\x84\xe1\xe6\xed eoo"[..], true));
    let (frame, shown) = frames_of(&Content::plain("café", style("font=5x6")));
    assert_eq!((&frame[5..], shown.text.as_str()), (&b"CAFE"[..], "CAFE"));
}

#[test]
fn only_scrolling_or_paged_content_takes_time_to_read() {
    let time = |content: &Content| frames_of(content).1.reading_time;
    assert_eq!(time(&plain("THIRTEEN LONG")), Duration::ZERO);
    assert_eq!(time(&plain(&"W".repeat(20))), Duration::from_millis((120 + 80) * 30));
    let pages = [plain("A").pages, Content::plain("B", style("stay=10s")).pages].concat();
    let (frames, shown) = frames_of(&Content { pages, ..Content::default() });
    assert_eq!(frames, b"\x02\xef\xb0\xef\xa2A\xff\x02\xef\xb0\xef\xa2B\xef\xcc");
    assert_eq!((shown.text.as_str(), shown.reading_time), ("A\nB", Duration::from_secs(12)));
}

#[test]
fn a_file_never_outgrows_a_group_nor_keeps_part_of_a_number() {
    let long = one_line([text(&"A".repeat(8120)), number("1234567890")], Style::default());
    let (_, shown) = frames_of(&long);
    assert!(shown.adjusted && shown.text.ends_with("A------"));
    let full = style("align=right speed=1 stay=2s");
    for length in [1, 95, 9000] {
        let pages = vec![Content::plain(&"é".repeat(length), full).pages; 70].concat();
        assert!(frames_of(&Content { pages, ..Content::default() }).0.len() + 5 <= 8190);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_one_frame_for_this_sign_and_shows_as_reported(
        text in any_text(&["∩", "ε", "\u{A0}", "\n", "é"]),
        font in 1u8..=7,
    ) {
        let mut sign = sign();
        let style = Style { font: Some(Font::Own(font)), ..Style::default() };
        let shown = sign.show(&Content::plain(&text, style));
        let [1, b'0', b'1', 2, 0xEF, 0xB0, 0xEF, _, body @ .., 0xFF, 0xFF] = groups(&sign) else {
            panic!("{:02X?}", sign.frames);
        };
        prop_assert!(body.iter().all(|byte| (0x20..=0xED).contains(byte)));
        prop_assert_eq!(sign.sign.face().text(), shown.text.trim());
    }

    #[test]
    fn bytes_on_the_line_are_never_a_reply(heard: Vec<u8>) {
        let mut sign = sign();
        let mut events = Vec::new();
        sign.driver.begin(Job::Show { content: &plain("A"), again: false });
        prop_assert_eq!(sign.driver.hear(&heard, &mut events), None);
        prop_assert_eq!(events, [crate::protocols::Event::Stray(heard)]);
    }
}
