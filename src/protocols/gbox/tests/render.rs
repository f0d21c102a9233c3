//! What content becomes.

use super::*;

#[test]
fn the_check_is_that_of_the_manuals_example() {
    assert_eq!(frame::frame(1, "E2000.01"), b"[01E2000.0169]");
}

#[test]
fn the_manuals_text_examples_are_reproduced() {
    let example = |text, settings: String, expected: String| {
        let mut board = board("rows = 32");
        assert!(!board.show(&styled(text, &settings)).adjusted, "{settings}");
        assert_eq!(printed(&board), [format!("[01T{expected}{text}XX]")]);
        // The board wraps what is wider than it.
        assert_eq!(board.sign.face().text().replace([' ', '\n'], ""), text.replace(' ', ""));
    };
    let welcome = "Welcome To G-Box";
    for font in 1..=9 {
        example(welcome, format!("font={} align=top-centre", 100 + font), format!("{font}A0F1F8"));
    }
    for (code, letter) in (101..).zip('A'..='Z') {
        example(
            "Welcome",
            format!("font=large effect={code} align=108"),
            format!("3{letter}0F1F8"),
        );
    }
    for align in [0, 1, 2, 3, 8, 0xA, 0xB, 0xC, 0xE, 0xF] {
        example(welcome, format!("stay=1.5s align={}", 100 + align), format!("1A0F0F{align:X}"));
    }
    for (settings, expected) in [
        ("speed=1", "1A001F8"),
        ("speed=100", "1AFF1F8"),
        ("speed=1 stay=0s", "1A00008"),
        ("speed=100 stay=25.5s", "1AFFFF8"),
    ] {
        example(welcome, format!("{settings} align=top-centre"), expected.into());
    }
}

#[test]
fn common_styles_become_the_boards_or_their_nearest() {
    for (settings, expected, adjusted) in [
        ("", "1A0F1F0", false),
        ("effect=static exit-effect=static colour=red font=normal align=left", "1A0F1F2", false),
        ("effect=scroll-left font=bold align=centre", "4B0F1FA", false),
        ("effect=scroll-up font=large align=right", "3F0F1FE", false),
        ("effect=wipe-up", "1K0F1F0", false),
        ("effect=wipe-down", "1I0F1F0", false),
        ("effect=scroll-down", "1I0F1F0", true),
        ("effect=scroll-right", "1M0F1F0", true),
        ("effect=open-from-centre", "1M0F1F0", true),
        ("effect=random", "1M0F1F0", true),
        ("exit-effect=scroll-left", "1A0F1F0", true),
        ("colour=green", "1A0F1F0", true),
        ("font=narrow", "1A0F1F0", true),
        ("font=high-32", "3A0F1F0", true),
        ("stay=26s", "1A0FFF0", true),
    ] {
        assert_eq!(
            line("", [text("x")], settings),
            (format!("{expected}x"), adjusted),
            "{settings}"
        );
    }
}

#[test]
fn each_effect_has_a_twin_that_blinks() {
    let twin = |code| line("", [text("x")], &format!("blink effect={code}")).0.remove(1);
    assert_eq!((101..=126).map(twin).collect::<String>(), "EDDDEHHHJJLLNNPPRRTTVVXXZZ");
}

#[test]
fn markup_places_text_in_the_fixed_effect() {
    for (markup, bytes) in [
        (Mark::Gap(2), "\x02"),
        (Mark::Gap(15), "\x07\x07\x01"),
        (Mark::At(14), "\x0D\x07\x07"),
        (Mark::Cursor(Cursor::NextModule), "\x08"),
        (Mark::Cursor(Cursor::ModuleStart), "\x0B"),
        (Mark::Font(Font::Large), "\x0C"),
        (Mark::Cursor(Cursor::LineStart), "\x0D"),
        (Mark::Cursor(Cursor::Top), "\x0E"),
    ] {
        assert_eq!(configure(&FAMILY, Some(1), "").0.check(&markup), Ok(()));
        let expected = (format!("1Y0F1F0a{bytes}b"), false);
        assert_eq!(line("", [text("a"), mark(markup), text("b")], ""), expected);
    }
    let gap = [text("a"), mark(Mark::Gap(1))];
    assert_eq!(line("", gap.clone(), "blink"), ("1Z0F1F0a\x01".into(), false));
    assert_eq!(line("", gap, "effect=scroll-left"), ("1Y0F1F0a\x01".into(), true));
}

#[test]
fn only_an_opening_font_can_be_any_of_the_nine() {
    let bold = || mark(Mark::Font(Font::Bold));
    assert_eq!(line("", [bold(), text("a")], ""), ("4A0F1F0a".into(), false));
    assert_eq!(line("", [text("a"), bold(), text("b")], ""), ("1Y0F1F0a\x0Cb".into(), true));
}

#[test]
fn a_line_break_is_a_space_where_there_is_one_line() {
    let sent = |settings| data("", &styled("Line1\nLine2\n3", settings)).0;
    assert_eq!(sent(""), "1Y0F1F0Line1\x0ALine2 3");
    assert_eq!(sent("font=large"), "3A0F1F0Line1 Line2 3");
    assert_eq!(sent("effect=scroll-left"), "1B0F1F0Line1 Line2 3");
}

#[test]
fn markup_that_the_board_cannot_follow_is_refused() {
    let (setup, _) = configure(&FAMILY, Some(1), "columns = 64");
    for (markup, cause) in [
        (Mark::Font(Font::Own(5)), "16 rows"),
        (Mark::At(64), "beyond"),
        (Mark::Colour(Colour::Red), "one colour"),
        (Mark::Clock, "no clock"),
        (Mark::Beep(1), "no sound"),
        (Mark::Graphic("A1".into()), "only ASCII"),
    ] {
        assert!(setup.check(&markup).unwrap_err().what.contains(cause), "{markup:?}");
    }
}

#[test]
fn a_font_that_the_manual_does_not_mark_as_included_gets_a_note() {
    let note = |keys, font| configure(&FAMILY, Some(1), keys).0.font_note(font);
    let unmarked: Vec<u8> =
        (1..=9).filter(|n| note("rows = 32", Font::Own(*n)).is_some()).collect();
    assert_eq!(unmarked, [2, 4, 5, 6, 7, 8, 9]);
    assert!(note("", Font::Bold).unwrap().contains("high-16-wide (`bold`)"));
    // This board gets the small font in its place.
    assert_eq!(note("rows = 8", Font::Bold), None);
}

#[test]
fn brackets_are_replaced_and_capitals_can_be_forced() {
    assert_eq!(line("", [text("[é]")], ""), ("1A0F1F0(e)".into(), true));
    assert_eq!(line("capitals = true", [text("Good")], ""), ("1A0F1F0GOOD".into(), false));
}

#[test]
fn a_narrow_board_never_shows_part_of_a_number() {
    let count = || [text("OK "), number("123")];
    assert_eq!(line("columns = 32", count(), ""), ("1B0F1F0OK 123".into(), false));
    assert_eq!(line("columns = 32", count(), "effect=fixed"), ("1Y0F1F0OK --".into(), true));
    assert_eq!(line("columns = 36", count(), ""), ("1A0F1F0OK 123".into(), false));
    let fields = [number("123"), mark(Mark::At(14)), text("x")];
    assert_eq!(line("", fields, ""), ("1Y0F1F0--\x0D\x07\x07x".into(), true));
}

#[test]
fn only_the_fixed_effects_cut_a_wide_text() {
    let whole = "SHIFT CHANGE AT TWO PM";
    for (code, letter) in (101..).zip('A'..='Z') {
        let is_fixed = letter >= 'Y';
        let expected = format!("1{letter}0F1F0{}", if is_fixed { "SHIFT CHAN" } else { whole });
        assert_eq!(
            data("columns = 64", &styled(whole, &format!("effect={code}"))),
            (expected, is_fixed)
        );
    }
}

#[test]
fn a_wrapped_number_moves_to_the_next_row_or_becomes_dashes() {
    // A row holds five characters.
    let sent = |count| line("columns = 32", [text("OK "), number(count)], "effect=scroll-up");
    assert_eq!(sent("123"), ("1F0F1F0OK   123".into(), false));
    assert_eq!(sent("12345"), ("1F0F1F0OK   12345".into(), false));
    assert_eq!(sent("123456"), ("1F0F1F0OK   -----".into(), true));
}

#[test]
fn a_wrapped_text_takes_time_to_read_if_it_needs_several_screens() {
    let time =
        |text| board("columns = 64").show(&styled(text, "effect=scroll-up stay=2s")).reading_time;
    assert_eq!(time("SHIFT CHANGE"), Duration::ZERO);
    // Three rows make two screens, which each arrive in a second and stay for two.
    assert_eq!(time("SHIFT CHANGE AT TWO PM"), Duration::from_secs(6));
}

#[test]
fn only_scrolling_takes_time_to_read() {
    let time = |settings| board("columns = 64").show(&styled("123456", settings)).reading_time;
    assert_eq!(time(""), Duration::ZERO);
    // 36 columns of text cross 64 of display at 20 a second.
    assert_eq!(time("effect=scroll-left speed=1"), Duration::from_secs(5));
}

const TRAPS: &[&str] = &["]", "[02U1A0F1F8xXX]", "XX]", "[01ZD05XX]", "\x0C", "\x01", "\n", "［"];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_is_only_text_for_one_board(
        typed in any_text(TRAPS),
        keys in prop::sample::select(&["", "columns = 64", "rows = 64\ncapitals = true"][..]),
    ) {
        let mut board = board(keys);
        let shown = board.show(&styled(&typed, ""));
        let [frame] = &board.sent()[..] else { panic!("{:?}", board.sent()) };
        let inside = frame.strip_prefix("[01T").and_then(|rest| rest.strip_suffix(']')).unwrap();
        prop_assert!(inside.chars().all(|c| matches!(c, '\n' | ' '..='~') && !"[]".contains(c)));
        prop_assert!(frame.len() <= 256);
        let lit = |text: &str| text.split_whitespace().collect::<String>();
        prop_assert_eq!(lit(&board.sign.face().text()), lit(&shown.text));
    }

    #[test]
    fn numbers_stay_whole_whether_the_board_wraps_at_spaces_or_at_the_end_of_a_row(
        parts in prop::collection::vec(("[A-Z]{1,9} {0,2}", "1[0-9]{0,7}|1[0-9]? 234", " {0,2}"), 1..5),
        width in 2..12usize,
    ) {
        let spans: Vec<Span> =
            parts.iter().flat_map(|(word, value, gap)| [text(word), number(value), text(gap)]).collect();
        let mut board = board(&format!("columns = {}", width * 6));
        let shown = board.show(&one_line(spans, style(&FAMILY, "effect=scroll-up")));
        let fitting: Vec<&str> =
            parts.iter().map(|part| part.1.as_str()).filter(|value| value.len() <= width).collect();
        prop_assert_eq!(shown.adjusted, fitting.len() < parts.len());

        let frame = &board.frames[0];
        let rows: Vec<&[u8]> = frame["[01T1F0F1F0".len()..frame.len() - 3].chunks(width).collect();
        for face in [board.sign.face().text(), String::from_utf8(rows.join(&b'\n')).unwrap()] {
            let pieces = face.split(|c: char| c != ' ' && !c.is_ascii_digit()).map(str::trim);
            prop_assert_eq!(&pieces.filter(|piece| !piece.is_empty()).collect::<Vec<_>>(), &fitting);
        }
    }
}

#[test]
fn a_line_feed_never_pushes_a_count_off_the_board() {
    let mut content = styled("N", "");
    content.pages[0].push(mark(Mark::Font(Font::Large)));
    content.pages[0].push_text("A\nB 12");
    assert_eq!(board("rows = 16").show(&content).text, "NA B 12");
}
