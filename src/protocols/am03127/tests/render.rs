//! What content becomes.

use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::content::{Colour, Cursor, Effect, Font, Mark, Named, Span};
use crate::protocols::testing::{any_text, configure, mark, number, one_line, seeded, text};

/// The first packet for `content`, and whether it was adjusted.
fn first(keys: &str, content: &Content) -> (String, bool) {
    let mut sign = sign(keys);
    let adjusted = sign.show(content).adjusted;
    (packets(&sign).remove(0), adjusted)
}

/// The same without the header.
fn message(spans: impl Into<Vec<Span>>, settings: &str) -> (String, bool) {
    let (packet, adjusted) = first("", &one_line(spans, style(&FAMILY, settings)));
    (packet[24..].to_owned(), adjusted)
}

#[test]
fn the_published_page_frames_are_reproduced() {
    let mut one = sign("");
    one.show(&styled("Hello", "effect=scroll-left"));
    assert_eq!(one.sent()[0], "<ID01><L1><PA><FE><MQ><WC><FE>Hello26<E>");

    let look = style(&FAMILY, "blink speed=100 stay=5s colour=green font=bold");
    let mut two_pages = plain("first");
    two_pages.pages.extend(one_line([text("OK "), mark(Mark::Clock)], look).pages);
    one.show(&two_pages);
    assert_eq!(one.sent()[1], "<ID01><L1><PB><FA><MB><WF><FK><CE><AB>OK <KT>47<E>");

    let mut all = sign("broadcast = true");
    all.show(&styled("welcome", "effect=scroll-left speed=100"));
    assert_eq!(all.sent()[0], "<ID00><L1><PA><FE><MA><WC><FE>welcome0E<E>");
    assert_eq!(all.sign.face().text(), "welcome");

    let look = style(&FAMILY, "speed=100 exit-effect=immediate");
    let graphic = one_line([mark(Mark::Graphic("A1".into()))], look);
    assert_eq!(first("", &graphic).0, "<L1><PA><FA><MA><WC><FA><GA1>");
}

#[test]
fn styles_become_the_header_or_their_nearest() {
    for (settings, header, adjusted) in [
        ("", "<FA><MQ><WC><FK>", false),
        ("effect=static exit-effect=static", "<FA><MQ><WC><FK>", false),
        ("effect=scroll-right", "<FF><MQ><WC><FF>", false),
        ("effect=scroll-up exit-effect=scroll-down", "<FI><MQ><WC><FJ>", false),
        ("effect=wipe-up exit-effect=wipe-down", "<FC><MQ><WC><FD>", false),
        ("effect=random exit-effect=open-from-centre", "<FP><MQ><WC><FB>", false),
        ("effect=snow exit-effect=snow", "<FL><MQ><WC><FK>", true),
        ("speed=25 stay=0s", "<FA><Mq><WA><FK>", false),
        ("speed=26 stay=0.8s", "<FA><Ma><WB><FK>", false),
        ("speed=75 stay=25s blink", "<FA><MR><WZ><FK>", false),
        ("speed=76 stay=26s", "<FA><MA><WZ><FK>", true),
    ] {
        let expected = (format!("<L1><PA>{header}x"), adjusted);
        assert_eq!(first("", &styled("x", settings)), expected, "{settings}");
    }
}

#[test]
fn every_letter_of_the_manual_has_a_name() {
    fn letters<T: Named>(key: &str, at: usize) -> String {
        let sent = |name| first("lines = 2", &styled("x", &format!("{key}={name}"))).0.remove(at);
        T::own_names(&FAMILY.vocabulary).iter().map(|(name, _)| sent(name)).collect()
    }
    assert_eq!(letters::<Effect>("effect", 10), "ABCDEFGHIJKLMNPQRS");
    assert_eq!(letters::<Effect>("exit-effect", 22), "ABCDEFGHIJKKKKKKKK");
    assert_eq!(letters::<Colour>("colour", 26), "ABCDEFGHIJKLMNPQRS");
    assert_eq!(letters::<Font>("font", 26), "ABCDE");
}

#[test]
fn common_colours_fonts_and_alignments_open_the_message() {
    for (settings, expected, adjusted) in [
        ("colour=red font=normal", "<CB><AA>AB", false),
        ("colour=amber font=narrow align=left", "<CH><AC>AB", false),
        ("colour=yellow font=large", "<CJ><AB>AB", true),
        ("align=centre", "<N22>AB", false),
        ("align=right font=bold", "<N42><AB>AB", false),
    ] {
        assert_eq!(message([text("AB")], settings), (expected.into(), adjusted), "{settings}");
    }
}

#[test]
fn markup_becomes_tags() {
    for (markup, tag) in [
        (Mark::Colour(Colour::Green), "<CE>"),
        (Mark::Font(Font::Bold), "<AB>"),
        (Mark::Clock, "<KT>"),
        (Mark::Date, "<KD>"),
        (Mark::Beep(1), "<BA>"),
        (Mark::Beep(26), "<BZ>"),
        (Mark::Symbol("u2c".into()), "<U2C>"),
        (Mark::Graphic("p8".into()), "<GP8>"),
        (Mark::At(31), "<N1F>"),
        (Mark::Gap(2), "<N08>"),
    ] {
        assert_eq!(configure(&FAMILY, Some(1), "").0.check(&markup), Ok(()));
        let expected = (format!("a{tag}b"), false);
        assert_eq!(message([text("a"), mark(markup), text("b")], ""), expected);
    }
}

#[test]
fn a_song_takes_the_method_unless_the_page_blinks() {
    let method = |song, settings| {
        let content = one_line([mark(Mark::Song(song)), text("x")], style(&FAMILY, settings));
        let (packet, adjusted) = first("", &content);
        (packet.as_bytes()[14], adjusted)
    };
    assert_eq!(method(1, "speed=100"), (b'C', false));
    assert_eq!(method(3, "speed=1"), (b'u', false));
    assert_eq!(method(2, "blink"), (b'R', true));
}

#[test]
fn markup_that_the_sign_cannot_follow_is_refused() {
    let (setup, _) = configure(&FAMILY, Some(1), "");
    for (markup, fix) in [
        (Mark::Font(Font::Large), "lines = 2"),
        (Mark::Beep(27), "1 to 26"),
        (Mark::Song(4), "1, 2 or 3"),
        (Mark::Symbol("U80".into()), "U00 to U7F"),
        (Mark::Symbol("U+1".into()), "U00 to U7F"),
        (Mark::Graphic("Q1".into()), "A to P"),
        (Mark::At(80), "at most 79"),
        (Mark::Animation("easter".into()), "effect"),
        (Mark::Cursor(Cursor::Top), "at="),
    ] {
        assert!(setup.check(&markup).unwrap_err().fix.contains(fix), "{markup:?}");
    }
}

#[test]
fn characters_go_as_the_tags_of_the_table() {
    let expected = "<U00><U44><U7F><U57><U77><U3A><U1A><U3F><UBC>E<UBE>?";
    assert_eq!(message([text("€ÄÿŽ…°μ¿<E>?")], ""), (expected.into(), false));
    assert_eq!(message([text("Ł台÷")], ""), ("L?/".into(), true));
}

#[test]
fn each_line_has_a_frame_and_colour_carries_over() {
    let mut sign = sign("lines = 8\nlines-in-turn = true");
    let shown = sign.show(&styled("1\n2\n3\n4\n5\n6\n7\n8\n9", "colour=green"));
    assert_eq!(packets(&sign)[0], "<L1><PA><Fa><MQ><WC><Fk><CE>1");
    assert_eq!(packets(&sign)[7], "<L8><PA><FA><MQ><WC><FK><CE>8 9");
    assert_eq!(sign.sign.face().text(), shown.text);
    sign.show(&plain("only"));
    assert_eq!(sign.sign.face().text(), "only");
}

#[test]
fn the_large_font_takes_two_lines() {
    let mut sign = sign("lines = 4");
    sign.show(&styled("a\nb", "font=large"));
    let expected =
        ["<L1><PA><FA><MQ><WC><FK><AD>a", "<L3><PA><FA><MQ><WC><FK><AD>b", "<DL2PA>", "<DL4PA>"];
    assert_eq!(packets(&sign)[..4], expected);
}

#[test]
fn a_board_that_draws_the_large_font_in_halves_gets_both() {
    let mut sign = sign("lines = 2\nlarge-in-halves = true");
    let large = mark(Mark::Font(Font::Large));
    let spans = [text("é "), large, number("12"), mark(Mark::Font(Font::Normal)), text("kg")];
    sign.show(&one_line(spans, style(&FAMILY, "colour=green")));
    let expected =
        ["<L1><PA><FA><MQ><WC><FK><CE><U69> <AD>12<AA>kg", "<L2><PA><FA><MQ><WC><FK><CE>  <AE>12"];
    assert_eq!(packets(&sign)[..2], expected);
    assert_eq!(sign.sign.face().text(), "é 12kg");
    sign.show(&plain("small"));
    assert_eq!(packets(&sign)[1], "<DL2PA>");
}

#[test]
fn only_a_sign_of_one_line_gets_a_note_on_the_font_of_eight_rows() {
    let note = |keys, font| configure(&FAMILY, Some(1), keys).0.font_note(font);
    assert!(note("", Font::Own(5)).unwrap().contains("8 rows"));
    assert_eq!((note("lines = 2", Font::Own(5)), note("", Font::Bold)), (None, None));
}

#[test]
fn a_wide_text_scrolls_unless_it_is_told_to_stand() {
    let wide = [text("GOOD TODAY "), number("1234")];
    let content = one_line(wide.clone(), style(&FAMILY, ""));
    assert_eq!(first("", &content), ("<L1><PA><FE><MQ><WA><FE>GOOD TODAY 1234".into(), false));
    assert_eq!(first("columns = 90", &content).0, "<L1><PA><FA><MQ><WC><FK>GOOD TODAY 1234");
    assert_eq!(message(wide, "effect=static"), ("GOOD TODAY --".into(), true));
    assert_eq!(message([text("GOOD TODAY 1234")], "effect=static"), ("GOOD TODAY ".into(), true));
}

#[test]
fn a_long_text_is_cut_between_tags() {
    assert_eq!(message([text(&"é".repeat(60))], ""), ("<U69>".repeat(47), true));
    assert_eq!(message([text(&"x".repeat(239))], ""), ("x".repeat(239), false));
}

#[test]
fn only_scrolling_and_pages_take_time_to_read() {
    let time = |content: &Content| sign("").show(content).reading_time;
    assert_eq!(time(&plain("still")), Duration::ZERO);
    assert_eq!(time(&pages(&["one", "two"])), Duration::from_secs(4));
    // 120 columns of text cross 80 of display at 40 a second, and pause for half a second.
    assert_eq!(time(&plain(&"x".repeat(20))), Duration::from_millis(5500));
}

const TRAPS: &[&str] = &["<E>", "<ID02>", "<ID><05><E>", "<D*>", "<CB>", "<", ">", "\n", "12"];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_only_text_for_one_sign(
        typed in any_text(TRAPS),
        lines in 1..4,
        settings in prop::sample::select(&["", "effect=static align=right", "font=large colour=red"][..]),
    ) {
        let mut sign = sign(&format!("lines = {lines}"));
        let shown = sign.show(&styled(&typed, settings));
        prop_assert_eq!(packets(&sign).len() as u64, sign.state::<Sim>().stored.content + sign.state::<Sim>().stored.settings);
        for frame in sign.sent() {
            prop_assert!(frame.starts_with("<ID01>") && frame.len() <= 6 + 24 + 239 + 5);
            prop_assert_eq!((frame.matches("<ID").count(), frame.matches("<E>").count()), (1, 1));
        }
        let lit = |text: &str| text.replace('μ', "µ").split_whitespace().collect::<String>();
        prop_assert_eq!(lit(&sign.sign.face().text()), lit(&shown.text));
    }
}
