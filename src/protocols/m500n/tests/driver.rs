//! The commands of the command register.

use std::time::Duration;

use jiff::civil::date;

use super::*;
use crate::protocols::{Command, Job, Outcome};

#[test]
fn a_lamp_test_lasts_fifteen_seconds_and_the_content_then_returns() {
    let mut sign = sign();
    sign.show(&plain("A"));
    let outcome = sign.run(Job::Command(Command::LampTest));
    assert_eq!(outcome, Outcome::Disturbed(Duration::from_secs(15)));
    assert_eq!(groups(&sign), b"\x0a\x01\xff");
    sign.show(&plain("A"));
    assert_eq!(sign.sign.face().text(), "A");
}

#[test]
fn erasing_wipes_every_file_and_the_content_then_returns() {
    let mut sign = sign();
    sign.show(&plain("A"));
    assert_eq!(sign.run(Job::Command(Command::Erase)), Outcome::Disturbed(Duration::ZERO));
    assert_eq!(sign.frames, [b"\x00\xff\xff\x01\x0b\x07\xff\x00"]);
    assert!(sim(&sign).memory.files.is_empty());
    sign.show(&plain("A"));
    assert_eq!(sign.sign.face().text(), "A");
}

#[test]
fn the_clock_is_set_in_the_maps_format() {
    let now = date(2024, 3, 17).at(13, 5, 9, 0);
    for (keys, mode) in [("", 0), ("clock-format = '12h'", 1)] {
        let mut sign = dry_run(&FAMILY, Some(7), keys);
        assert_eq!(sign.run(Job::Command(Command::SetClock(now))), Outcome::Finished);
        assert_eq!(groups(&sign), [&[8, b'0', mode][..], b"240317130509\xff"].concat());
        assert_eq!(sim(&sign).clock.time(), Some(now));
    }
}

#[test]
fn the_weekday_can_be_sent_in_binary() {
    let tuesday = date(2024, 3, 19).at(13, 5, 9, 0);
    let mut sign = dry_run(&FAMILY, Some(7), "weekday-form = 'binary'");
    sign.run(Job::Command(Command::SetClock(tuesday)));
    assert_eq!(groups(&sign), b"\x08\x02\x00240319130509\xff");
    assert_eq!(sim(&sign).clock.time(), Some(tuesday));
}

#[test]
fn a_beep_keeps_the_text_and_does_not_stay_in_the_file() {
    let mut sign = sign();
    sign.show(&plain("A"));
    let quiet = sign.frames[0].clone();
    sign.run(Job::Command(Command::Beep));
    let beeping = [HEADER, b"\x0101\x02\xef\xe0\xef\xb0\xef\xa2A\xff\xff\x00"].concat();
    assert_eq!(sign.frames, [beeping, quiet]);
}

#[test]
fn what_the_sign_lacks_is_unsupported_and_sends_nothing() {
    let mut sign = sign();
    for job in [Job::Command(Command::Save), Job::Command(Command::Restart), Job::Probe] {
        assert_eq!((sign.run(job), sign.frames.len()), (Outcome::Unsupported, 0));
    }
}
