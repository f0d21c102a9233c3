//! The driver under each way in which the manual can be read.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use super::*;
use crate::protocols::testing::seeded;
use crate::protocols::{Event, Failure, Habit, Job, Outcome, Step};

const CHARACTERS: &str = "regions = [{ kind = 'characters', at = 20, length = 12 }]";
const READINGS: [Habit; 3] = [
    Habit::SplitsCharacterBytes,
    Habit::AbsoluteCharacterPointer,
    Habit::AnswersFfWithoutCharacters,
];
const GARBLED: Outcome = Outcome::Failed(Failure::Garbled);

fn sign_with(keys: &str, habits: &[Habit]) -> DryRun {
    let mut sign = sign(keys);
    for &habit in habits {
        assert!(sign.sign.set_habit(habit));
    }
    sign
}

/// Shows content over a line on which `alter` may change each frame.
fn show_altered(
    sign: &mut DryRun,
    content: &Content,
    mut alter: impl FnMut(&mut Vec<u8>),
) -> Outcome {
    let mut step = sign.driver.begin(Job::Show { content, again: false });
    loop {
        match step {
            Step::Done(outcome) => return outcome,
            Step::Send { mut frame, wait } => {
                alter(&mut frame);
                step = sign.exchange(frame, wait);
            }
        }
    }
}

/// Lets only `kept` bytes of the first string through.
fn show_with_loss(sign: &mut DryRun, content: &Content, kept: usize) -> Outcome {
    let mut kept = Some(kept);
    show_altered(sign, content, |frame| {
        if let Some(kept) = kept.take_if(|_| frame.first().is_some_and(|byte| *byte != 0x1B)) {
            frame.truncate(kept);
        }
    })
}

fn times_sent(sign: &DryRun, frame: &[u8]) -> usize {
    sign.frames.iter().filter(|sent| *sent == frame).count()
}

#[test]
fn a_text_is_sent_twice_until_its_bytes_are_known_to_be_adjacent_or_split() {
    for habits in [&[][..], &[Habit::SplitsCharacterBytes]] {
        let mut sign = sign_with(CHARACTERS, habits);
        for (text, times) in [("MIX 1234 KWH", 2), ("MIX 1235 KWH", 1)] {
            sign.show(&plain(text));
            assert_eq!(sign.sign.face().text(), text);
            assert_eq!(times_sent(&sign, text.as_bytes()), times);
        }
    }
}

#[test]
fn one_character_in_adjacent_bytes_is_not_taken_for_two_in_split_bytes() {
    let mut sign = sign("regions = [{ kind = 'characters', length = 2 }]");
    assert_eq!(show_with_loss(&mut sign, &plain("12"), 1), GARBLED);
}

#[test]
fn a_lost_minus_or_point_is_not_confirmed() {
    for keys in [DIGITS, "regions = [{ kind = 'characters', length = 4 }]"] {
        for (old, new) in [("12", "-12"), ("-123", "123"), ("12.5", "1.25"), ("1.5", "15")] {
            let mut sign = sign(keys);
            sign.show(&number(old));
            assert_eq!(show_with_loss(&mut sign, &number(new), 0), GARBLED, "{old} to {new}");
        }
    }
}

#[test]
fn a_pointer_that_refuses_0_is_set_to_the_start_address_from_then_on() {
    let mut sign = sign_with(CHARACTERS, &[Habit::AbsoluteCharacterPointer]);
    for (text, tries_of_0) in [("FIRST", 1), ("SECOND", 0)] {
        sign.show(&plain(text));
        assert_eq!(sign.sign.face().text(), text);
        assert_eq!(times_sent(&sign, b"\x1bB\x00"), tries_of_0);
        assert!(sent(&sign, b"\x1bB\x14"));
    }
}

#[test]
fn digits_show_and_nothing_is_stored_whatever_stands_for_no_character_buffer() {
    let job = Job::Show { content: &number("1"), again: false };
    for none in [[0, 0, 0], [0xFF, 0xFF, 0xFF], [0, 0, 1], [0xFF, 0xFF, 1], [0, 0x9F, 0]] {
        let answers: [&[u8]; 9] =
            [&[5], &[0x21], &none, &[5], b"D", &[0], &[5], b"", &[0, 0, 0, 0x06]];
        let (outcome, _) = answered(&mut sign(DIGITS), job, &answers);
        assert!(matches!(outcome, Outcome::Shown(_)), "{none:02X?}: {outcome:?}");
    }
}

#[test]
fn a_controller_that_always_answers_ff_gets_its_character_buffer_once() {
    let mut sign = sign("read-back = false\nregions = [{ kind = 'characters', length = 8 }]");
    let job = Job::Show { content: &plain("A"), again: false };
    let asking: &[&[u8]] = &[&[5], &[0x21], &[0xFF; 3]];
    let storing: &[&[u8]] = &[&[5], &[0xFF; 3], &[5], &[0x21]];
    let writing: &[&[u8]] = &[&[5], b"D", &[0], &[5]];
    for answers in [[asking, storing, writing].concat(), [asking, writing].concat()] {
        sign.driver.forget();
        let (outcome, _) = answered(&mut sign, job, &answers);
        assert!(matches!(outcome, Outcome::Shown(_)), "{outcome:?}");
    }
}

#[test]
fn a_character_buffer_that_never_stays_is_stored_ever_more_rarely() {
    let mut sign = sign(CHARACTERS);
    let mut stores = Vec::new();
    for attempt in 1..=300 {
        sign.driver.forget();
        let before = sign.sign.stored_writes().settings;
        sign.run(Job::Show { content: &plain("A"), again: false });
        if sign.sign.stored_writes().settings > before {
            stores.push(attempt);
        }
        send_directly(&mut sign, b"\x1b:\x05\x1b9\x01\x1bA\x00\x00");
    }
    assert_eq!(stores, [1, 2, 16, 256]);
}

#[test]
fn a_store_that_is_lost_on_the_line_is_repeated() {
    let mut sign = sign(CHARACTERS);
    let outcome = show_altered(&mut sign, &plain("A"), |frame| {
        if frame == b"\x1bA\x22\x01" {
            frame.clear();
        }
    });
    assert_eq!(outcome, Outcome::Failed(Failure::NoReply));
    sign.show(&plain("A"));
    assert_eq!((sign.sign.face().text().as_str(), sign.sign.stored_writes().settings), ("A", 1));
}

#[test]
fn a_store_that_was_refused_is_repeated_each_time() {
    let mut sign = sign(CHARACTERS);
    sign.sign.set_refusing(true);
    for _ in 0..5 {
        let outcome = sign.run(Job::Show { content: &plain("A"), again: false });
        assert_eq!(outcome, Outcome::Failed(Failure::Refused));
    }
    sign.sign.set_refusing(false);
    assert_eq!(sign.show(&plain("A")).text, "A");
}

#[test]
fn bytes_that_never_fit_name_the_key_that_turns_read_back_off() {
    let names_key = |event: &Event| matches!(event, Event::Advice(it) if it.contains("read-back"));
    for keys in [DIGITS, CHARACTERS] {
        let mut sign = sign_with(keys, &[Habit::ReadsBackInverted]);
        assert_eq!(sign.run(Job::Show { content: &number("12"), again: false }), GARBLED);
        assert!(sign.events.iter().any(names_key));
    }
}

#[test]
fn without_read_back_no_buffer_is_read_and_each_update_sends_every_region() {
    let mut sign = sign_with(&format!("read-back = false\n{MIXED}"), &[Habit::ReadsBackInverted]);
    sign.show(&plain("1\nAB"));
    power_cut(&mut sign);
    sign.show(&plain("2\nAB"));
    assert_eq!(sign.sign.face().text(), "2\nAB");
    assert!(!sign.frames.iter().any(|frame| matches!(frame[..], [0x1B, b'5' | b'6', ..])));
}

#[test]
fn the_light_range_is_spread_over_the_levels_and_by_default_any_sun_is_full_light() {
    for (key, reading, raw, level) in [
        ("", [0x00, 0x20], 20, 100),
        ("", [0x04, 0x51], 451, 100),
        ("", [0x07, 0x37], 737, 50),
        ("", [0x10, 0x23], 1023, 0),
        ("light-range = [200, 600]", [0x03, 0x00], 300, 75),
        ("light-range = [600, 200]", [0x03, 0x00], 300, 75),
        ("light-range = [200, 600]", [0x09, 0x00], 900, 0),
    ] {
        let mut sign = sign(&format!("{DIGITS}\n{key}"));
        let (_, events) = answered(&mut sign, Job::ReadLight, &[&[5], &reading]);
        assert_eq!(events.last(), Some(&Event::Light { raw, level: Some(level) }), "{key}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn under_any_readings_whole_texts_are_confirmed_and_the_buffer_is_stored_once(
        habits in subsequence(&READINGS, 0..=3),
        texts in vec("[ -~]{0,14}", 1..6),
    ) {
        let mut sign = sign_with(CHARACTERS, &habits);
        for text in texts {
            let shown = sign.show(&plain(&text));
            prop_assert_eq!(shown.text, sign.sign.face().text());
        }
        prop_assert_eq!(sign.sign.stored_writes().settings, 1);
    }

    #[test]
    fn under_any_readings_a_number_that_was_lost_or_cut_short_is_not_confirmed(
        habits in subsequence(&READINGS, 0..=3),
        align in prop::sample::select(&["left", "right"][..]),
        length in 1..13usize,
        updates in vec(("-?[0-9]{1,3}(\\.[0-9])?", 0..20usize), 1..8),
    ) {
        let region = format!("kind = 'characters', at = 10, length = {length}, align = '{align}'");
        let mut sign = sign_with(&format!("regions = [{{ {region} }}]"), &habits);
        for (digits, kept) in updates {
            if let Outcome::Shown(shown) = show_with_loss(&mut sign, &number(&digits), kept) {
                prop_assert_eq!(shown.text, sign.sign.face().text());
            }
        }
    }
}
