//! What holds for every family: a number shows whole or as dashes, however its spans divide it.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::testing::{configure, dry_run, mark, number, one_line, seeded, style, text};
use super::{Family, am03127, big5, gbox, m500n, mca2x16};
use crate::content::{Colour, Content, Font, Mark, Span};

/// What the simulated sign shows for a line that stands still, and whether that was adjusted.
fn show(family: &Family, keys: &str, line: &[Span]) -> (String, bool) {
    show_styled(family, keys, cutting_effect(family), line)
}

/// The effect in which a line stands still and is cut at the sign's edge. A gbox wraps in `static`.
fn cutting_effect(family: &Family) -> &'static str {
    if *family == gbox::FAMILY { "effect=fixed" } else { "effect=static" }
}

fn show_styled(family: &Family, keys: &str, settings: &str, line: &[Span]) -> (String, bool) {
    let mut sign = dry_run(family, Some(1), keys);
    let shown = sign.show(&one_line(line, style(family, settings)));
    (sign.sign.face().text(), shown.adjusted)
}

fn characters(length: usize) -> String {
    format!("regions = [{{ kind = 'characters', length = {length}, segments = 16 }}]")
}

#[test]
fn a_value_with_digits_beside_it_becomes_dashes_after_its_words() {
    let line = [text("N 1"), number("23"), mark(Mark::Colour(Colour::Red)), text(".5")];
    for (family, keys) in [
        (&am03127::FAMILY, "columns = 36"),
        (&gbox::FAMILY, "columns = 36"),
        (&big5::FAMILY, "columns = 48"),
        (&mca2x16::FAMILY, &characters(6)),
    ] {
        assert_eq!(show(family, keys, &line), ("N ----".into(), true), "{}", family.name);
    }
}

#[test]
fn a_number_is_measured_in_each_of_its_fonts() {
    // Two digits of six columns, then two of seven.
    let line = [number("12"), mark(Mark::Font(Font::Bold)), text("34")];
    assert_eq!(show(&am03127::FAMILY, "columns = 26", &line), ("1234".into(), false));
    assert_eq!(show(&am03127::FAMILY, "columns = 25", &line), ("----".into(), true));
}

#[test]
fn a_raised_digit_may_touch_the_next_field() {
    // Two characters of six columns end exactly where the next field starts.
    let line = [text("m²"), mark(Mark::At(12)), number("5")];
    assert_eq!(show(&am03127::FAMILY, "", &line), ("m²5".into(), false));
}

#[test]
fn a_number_in_a_page_after_a_full_file_shows_as_dashes() {
    let lines = [vec![text(&"N".repeat(8190))], vec![number("1234"), text("000")]];
    let pages = lines.into_iter().flat_map(|line| one_line(line, Default::default()).pages);
    let mut sign = dry_run(&m500n::FAMILY, Some(1), "");
    sign.show(&Content { pages: pages.collect(), ..Content::default() });
    assert_eq!(sign.sign.face().text().lines().last(), Some("------"));
}

#[test]
fn every_family_spells_cyrillic_in_latin_letters() {
    for (family, keys) in [
        (&am03127::FAMILY, ""),
        (&m500n::FAMILY, ""),
        (&gbox::FAMILY, ""),
        (&big5::FAMILY, ""),
        (&mca2x16::FAMILY, &characters(8)),
        (&mca2x16::FAMILY, "digits = 8"),
    ] {
        let shown = show(family, keys, &[text("АВАРИЯ")]);
        assert_eq!(shown, ("AVARIIA".into(), true), "{}", family.name);
    }
    let capitals_only = show_styled(&m500n::FAMILY, "", "font=5x6", &[text("Цех")]);
    assert_eq!(capitals_only, ("TSEKH".into(), true));
}

#[test]
fn a_sign_with_some_greek_letters_shows_each_word_in_one_script() {
    for (family, typed, face, adjusted) in [
        (&am03127::FAMILY, "ΣΤΟΠ Σ 5Ω", "STOP Σ 5Ω", true),
        (&am03127::FAMILY, "5k\u{2126}", "5kΩ", true),
        (&m500n::FAMILY, "στοπ 5μm", "stop 5\u{B5}m", true),
        (&big5::FAMILY, "ΣΤΟΠ", "ΣΤΟΠ", false),
        // Big5 has no letters with accents.
        (&big5::FAMILY, "Θερμό 5\u{B5}m", "Thermo 5μm", true),
    ] {
        assert_eq!(show(family, "", &[text(typed)]), (face.into(), adjusted), "{}", family.name);
    }
}

#[test]
fn only_a_sign_with_digits_of_seven_segments_has_no_thousands_marks() {
    let has_marks = |family, keys| configure(family, Some(1), keys).0.has_thousands_marks();
    assert!(!has_marks(&mca2x16::FAMILY, mca2x16::tests::DIGITS));
    assert!(!has_marks(&mca2x16::FAMILY, mca2x16::tests::MIXED));
    assert!(has_marks(&mca2x16::FAMILY, &characters(6)));
}

#[test]
fn a_gbox_of_unknown_width_gets_no_space_in_a_number_at_which_to_wrap() {
    let line = [text("N "), number(" 1 234 567"), text(" "), number("890")];
    let shown = |settings| show_styled(&gbox::FAMILY, "", settings, &line);
    assert_eq!(shown(""), ("N  1234567 890".into(), true));
    assert_eq!(shown("effect=scroll-left"), ("N  1 234 567 890".into(), false));
}

#[test]
fn padding_that_gives_way_joins_no_two_numbers() {
    let on_digits = |count: usize, second| {
        show(&mca2x16::FAMILY, &format!("digits = {count}"), &[number("12"), number(second)]).0
    };
    for second in ["  34", "  +34"] {
        assert_eq!(on_digits(5, second), "12 34");
        assert_eq!(on_digits(4, second), "12 -");
    }
}

/// One number as spans, and in ASCII as a person reads it.
fn divided_number() -> impl Strategy<Value = (Vec<Span>, String)> {
    let shapes = &[
        "#",
        "##",
        "#####",
        "-###",
        "##.#",
        "-0.##",
        "#,###",
        "## ###",
        "##:##",
        "+###",
        "##,#",
        "#'###",
        "+#,###.#",
        "#.###,#",
        "# ### ###",
    ][..];
    // Each character is text, full-width text or part of a value, and may follow a mark.
    (select(shapes), vec(proptest::char::range('0', '9'), 9), vec((0..3, 0..8), 9)).prop_map(
        |(shape, digits, choices)| {
            let (mut spans, mut reading) = (Vec::new(), String::new());
            for ((c, digit), (form, before)) in shape.chars().zip(digits).zip(choices) {
                let c = if c == '#' { digit } else { c };
                reading.push(c);
                spans.extend(match before {
                    0 => Some(mark(Mark::Colour(Colour::Green))),
                    1 => Some(mark(Mark::Font(Font::Bold))),
                    _ => None,
                });
                spans.push(match form {
                    _ if c == ' ' => text(" "),
                    0 => number(&c.to_string()),
                    1 => text(&char::from_u32(c as u32 + 0xFEE0).unwrap().to_string()),
                    _ => text(&c.to_string()),
                });
            }
            (spans, reading)
        },
    )
}

const WITH_THOUSANDS_MARKS: &[&str] =
    &["+#,###.#", "#.###,#", "# ### ###", "-# ###,##", "#'###", "0,00#,###", " # ###"];
const WITHOUT_THOUSANDS_MARKS: &[&str] = &["  +##", "+000##", "##,#", "-#,##", "+####"];

/// A value in one of these shapes, where # is any digit.
fn formatted(shapes: &'static [&'static str]) -> impl Strategy<Value = String> {
    (select(shapes), vec(proptest::char::range('0', '9'), 9)).prop_map(|(shape, digits)| {
        shape.chars().zip(digits).map(|(c, digit)| if c == '#' { digit } else { c }).collect()
    })
}

/// What stands for a number on each row of a face whose only word is made of N.
fn numbers_by_row(face: &str) -> Vec<&str> {
    face.lines().map(|row| row.trim_matches(['N', ' '])).filter(|row| !row.is_empty()).collect()
}

fn half_width(c: char) -> char {
    if ('！'..='～').contains(&c) { char::from_u32(c as u32 - 0xFEE0).unwrap() } else { c }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_sign_shows_part_of_a_number(
        (spans, reading) in divided_number(),
        words in select(&["", "  ", "N "][..]),
        columns in 16usize..72,
        spare in 0usize..16,
    ) {
        let (narrow, wide) = (format!("columns = {columns}"), String::new());
        // A text that scrolls is cut only by its frame, which these letters nearly fill.
        for (family, keys, letters) in [
            (&am03127::FAMILY, &narrow, 0),
            (&gbox::FAMILY, &narrow, 0),
            (&big5::FAMILY, &narrow, 0),
            (&mca2x16::FAMILY, &characters(columns / 8), 0),
            (&am03127::FAMILY, &wide, 239 - spare),
            (&gbox::FAMILY, &wide, 240 - spare),
            (&big5::FAMILY, &wide, 240 - spare),
            (&m500n::FAMILY, &wide, 8126 - spare),
        ] {
            let before = "N".repeat(letters) + words;
            let line = [&[text(&before)], &spans[..]].concat();
            let effect = if letters > 0 { "effect=scroll-left" } else { cutting_effect(family) };
            let (face, adjusted) = show_styled(family, keys, effect, &line);
            let seen: String = face.trim_start_matches(['N', ' ']).chars().map(half_width).collect();
            if seen != reading {
                let case = format!("{} shows {seen:?} for {reading:?}", family.name);
                // A plus that is typed before a value stays with the words.
                let rest = seen.strip_prefix('+').unwrap_or(&seen);
                prop_assert!(adjusted && rest.chars().all(|c| c == '-'), "{case}");
                prop_assert!(!face.is_empty(), "{case}");
            }
        }
    }

    #[test]
    fn a_formatted_number_shows_whole_in_one_row_or_as_dashes(
        value in prop_oneof![formatted(WITH_THOUSANDS_MARKS), formatted(WITHOUT_THOUSANDS_MARKS)],
        before in select(&["", "  ", "N ", "NNN ", "NNNNNN"][..]),
        after in select(&["", " N", "N"][..]),
        columns in 16usize..96,
    ) {
        let narrow = format!("columns = {columns}");
        let fourteen = characters(columns / 8).replace("segments = 16", "segments = 14");
        let line = [text(before), number(&value), text(after)];
        for (family, keys, settings) in [
            (&am03127::FAMILY, &narrow, "effect=static"),
            (&am03127::FAMILY, &narrow, ""),
            (&m500n::FAMILY, &narrow, "font=5x6"),
            (&gbox::FAMILY, &narrow, "effect=fixed"),
            (&gbox::FAMILY, &narrow, "effect=scroll-up"),
            (&gbox::FAMILY, &narrow, ""),
            (&big5::FAMILY, &narrow, "effect=static"),
            (&mca2x16::FAMILY, &characters(columns / 8), ""),
            (&mca2x16::FAMILY, &fourteen, ""),
        ] {
            let (face, adjusted) = show_styled(family, keys, settings, &line);
            let seen = numbers_by_row(&face);
            let is_dashes = adjusted && seen.concat().chars().all(|c| c == '-');
            prop_assert!(seen == [value.trim()] || is_dashes, "{} shows {face:?}", family.name);
        }
    }

    #[test]
    fn digits_show_a_plus_as_a_blank_and_a_decimal_comma_as_a_point(
        value in formatted(WITHOUT_THOUSANDS_MARKS),
        digits in 1usize..9,
    ) {
        let (face, _) = show(&mca2x16::FAMILY, &format!("digits = {digits}"), &[number(&value)]);
        let reading = value.trim_start_matches([' ', '+']).replace(',', ".");
        let fits = reading.replace('.', "").len() <= digits;
        prop_assert_eq!(face, if fits { reading } else { "-".repeat(digits) });
    }
}
