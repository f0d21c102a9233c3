//! The manual's six examples, byte for byte. Each is for every sign.

use jiff::civil::{date, time};

use crate::content::{Colour, Content, Effect, Style};
use crate::protocols::m500n::frame::{self, ClockFormat, Header, WeekdayForm};
use crate::protocols::m500n::render::render;
use crate::protocols::m500n::settings::Settings;

const SETTINGS: Settings = Settings {
    address: 0,
    columns: 80,
    clock_format: ClockFormat::Hours24,
    weekday_form: WeekdayForm::Digit,
};
const CLEARING: Header = Header { address: None, clear: true };
const KEEPING: Header = Header { address: None, clear: false };

/// A rendered frame without its font, which the examples leave to the sign.
fn frame(mode: u8, colour: u8, text: &str) -> Vec<u8> {
    let (effect, colour) = (Some(Effect::Own(mode)), Some(Colour::Own(colour)));
    let (mut frame, _) =
        render(&Content::plain(text, Style { effect, colour, ..Style::default() }), &SETTINGS);
    assert_eq!(frame.drain(3..5).as_slice(), [0xEF, 0xA2]);
    frame
}

/// The files of examples 2 and 3, which leave out the run mode too.
fn three_files() -> Vec<u8> {
    let file = |(n, colour)| frame::file(n, &frame(1, colour, &format!("FILE 0{n}"))[1..]);
    [(1, 1), (2, 6), (3, 8)].map(file).concat()
}

const THREE_FILES: &[u8] = b"\x00\xff\xff\x01\x0101\xef\xb0FILE 01\xff\xff\
    \x0102\xef\xb5FILE 02\xff\xff\x0103\xef\xb7FILE 03\xff\xff";

#[test]
fn a_file_of_five_frames() {
    let all = [
        frame(1, 1, "User's Guide"),
        frame(8, 6, "easy to use"),
        frame(15, 6, "give you power"),
        frame(20, 6, "moving sign"),
        frame(5, 8, "Your wise choice"),
    ];
    let expected = b"\x00\xff\xff\x01\x0101\x01\xef\xb0User's Guide\xff\x08\xef\xb5easy to use\xff\
        \x0f\xef\xb5give you power\xff\x14\xef\xb5moving sign\xff\
        \x05\xef\xb7Your wise choice\xff\xff\x00";
    assert_eq!(CLEARING.packet(&frame::file(1, &all.concat())), expected);
}

#[test]
fn three_files_and_a_sequence() {
    let packet = CLEARING.packet(&[three_files(), frame::sequence(0, &[1, 2, 3])].concat());
    assert_eq!(packet, [THREE_FILES, b"\x01*001 02 03\xff\xff\x00"].concat());
}

#[test]
fn three_files_and_a_sequence_for_working_hours() {
    let sequence = frame::timed_sequence(0, 0x3E, time(8, 0, 0, 0), time(17, 59, 0, 0), &[1, 2, 3]);
    let packet = CLEARING.packet(&[three_files(), sequence].concat());
    assert_eq!(packet, [THREE_FILES, b"\x020\x3e08001759010203\xff\x00"].concat());
}

#[test]
fn an_alarm_every_minute() {
    let packet = KEEPING.packet(&frame::interval_alarm(255, 1));
    assert_eq!(packet, b"\x00\xff\xff\x00\x04\xff\x01\xff\x00");
}

#[test]
fn a_twelve_hour_clock_with_the_chime() {
    let clock =
        frame::clock(date(1998, 3, 13).at(8, 59, 50, 0), ClockFormat::Hours12, WeekdayForm::Digit);
    let packet = KEEPING.packet(&[clock, frame::hourly_chime(true)].concat());
    assert_eq!(packet, b"\x00\xff\xff\x00\x085\x01980313085950\xff\x05\x01\xff\x00");
}

#[test]
fn a_twenty_four_hour_clock() {
    let packet = CLEARING.packet(&frame::clock(
        date(1998, 3, 13).at(17, 30, 0, 0),
        ClockFormat::Hours24,
        WeekdayForm::Digit,
    ));
    assert_eq!(packet, b"\x00\xff\xff\x01\x085\x00980313173000\xff\x00");
}
