//! Fields at the limits of a row and of a frame.

use super::*;
use crate::protocols::testing::{mark, number};

fn fitter(bytes: usize, end: usize) -> Fitter {
    Fitter::new(bytes, end, |c, bytes| bytes.push(c as u8))
}

/// Writes a field in characters six columns wide. `<` is a control, `_` a gap of two columns,
/// `~` one of four and `=` one of twelve, and a part in braces is a value.
fn write(fitter: &mut Fitter, parts: &[&str]) -> String {
    let six_wide = &|_| Size { bytes: 1, columns: 6 };
    for &part in parts {
        match part {
            "<" => fitter.control(b"<"),
            "_" => fitter.gap(b"_", 2),
            "~" => fitter.gap(b"~", 4),
            "=" => fitter.gap(b"=", 12),
            _ => fitter.characters(part.trim_matches(['{', '}']), part.contains('{'), six_wide),
        }
    }
    fitter.end_field();
    String::from_utf8(std::mem::take(&mut fitter.fitted.bytes)).unwrap()
}

/// The field on a row that holds `places` characters.
fn row(places: usize, parts: &[&str]) -> String {
    write(&mut fitter(99, places * 6), parts)
}

#[test]
fn a_number_is_whole_or_dashes() {
    assert_eq!(write(&mut fitter(99, 24), &["{1234}"]), "1234");
    assert_eq!(write(&mut fitter(99, 23), &["{1234}"]), "---");
    assert_eq!(write(&mut fitter(2, 99), &["{1234}"]), "--");
}

#[test]
fn a_number_of_several_spans_is_one_number() {
    for parts in [
        ["N ", "{12}", "00"],
        ["N 1", "{234}", ""],
        ["N ", "{12}", ".5"],
        ["N 0.", "{25}", ""],
        ["N -", "{123}", ""],
        ["N ", "{1}", ",000"],
        ["N ", "{1}", " 000"],
        ["N ", "{ 12}", ".5"],
    ] {
        assert_eq!(row(5, &parts), "N ---", "{parts:?}");
        assert_eq!(write(&mut fitter(5, 99), &parts), "N ---", "{parts:?}");
    }
}

#[test]
fn a_control_parts_no_number_and_outlasts_it() {
    let parts = ["{12}", "<", ".", "{5}"];
    assert_eq!(row(4, &parts), "12<.5");
    assert_eq!(row(3, &parts), "---<");
    assert_eq!(write(&mut fitter(2, 99), &parts), "--");
    assert_eq!(write(&mut fitter(4, 99), &parts), "----");
}

#[test]
fn only_a_gap_that_can_be_seen_parts_numbers() {
    assert_eq!(row(4, &["{12}", "_", "34"]), "----");
    assert_eq!(row(4, &["{12}", "~", "000"]), "----");
    assert_eq!(row(4, &["{12}", "~", "{34}"]), "12~-");
    assert_eq!(row(5, &["{12}", "=", "{345}"]), "12=-");
}

#[test]
fn a_field_that_opens_with_a_number_is_never_dark() {
    assert_eq!(row(3, &["1234"]), "---");
    assert_eq!(row(3, &[" 1234"]), " --");
    assert_eq!(row(3, &["    1234"]), "---");
    assert_eq!(row(2, &["<", "=", "{123}"]), "<--");
}

#[test]
fn words_and_whole_numbers_before_a_cut_stay() {
    assert_eq!(row(5, &["OK:", "{123}"]), "OK:--");
    assert_eq!(row(5, &["No.", "{123}"]), "No.--");
    assert_eq!(row(4, &["{12}", " ", "{34}"]), "12 -");
    assert_eq!(row(4, &["{12}", "PCS"]), "12PC");
    assert_eq!(row(2, &["{12}", "."]), "12");
}

#[test]
fn nothing_follows_a_cut() {
    let mut fitter = fitter(99, 30);
    assert_eq!(write(&mut fitter, &["A 12345 ", "{6}"]), "A ");
    assert!(fitter.finish().was_cut);
}

#[test]
fn a_number_never_touches_the_next_fields_digits() {
    let field = |part| {
        let mut fitter = fitter(99, 80);
        fitter.go_to(0, 80, &[mark(Mark::At(24)), number("56")]);
        write(&mut fitter, &[part])
    };
    assert_eq!(field("{1234}"), "----");
    assert_eq!(field("{123}"), "123");
    assert_eq!(field("GOOD"), "GOOD");
}

#[test]
fn a_number_never_runs_under_the_next_field() {
    let mut fitter = fitter(99, 80);
    fitter.go_to(0, 80, &[mark(Mark::At(18))]);
    assert_eq!(write(&mut fitter, &["{1234}"]), "---");
    fitter.go_to(18, 80, &[]);
    assert_eq!(write(&mut fitter, &["PCS"]), "PCS");
}
