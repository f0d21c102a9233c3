//! Packets and the groups of data in them.
//!
//! ```text
//! 00 FF FF clear   0B address FF   group…   00
//! every sign       the sign list            end
//! ```
//!
//! The manual's 16-bit address mask has no known byte order, so it names every sign, and the sign
//! list picks one, as the maker's own software does.

use jiff::civil::{DateTime, Time};

/// The next byte is a property, not a character.
pub const PROPERTY: u8 = 0xEF;
/// Ends a frame, a file and most groups.
pub const END: u8 = 0xFF;
/// The most bytes in one group.
pub const GROUP_BYTES: usize = 8190;
/// The file that holds live content. File 00 is a demo that cannot be written.
pub const LIVE_FILE: u8 = 1;

/// Whom a packet is for, and whether they first wipe every file.
#[derive(Debug, Clone, Copy)]
pub struct Header {
    /// `None` is every sign on the line.
    pub address: Option<u8>,
    pub clear: bool,
}

impl Header {
    pub fn packet(self, groups: &[u8]) -> Vec<u8> {
        let list = self.address.map(|address| group(0x0B, &[address])).unwrap_or_default();
        [&[0x00, 0xFF, 0xFF, self.clear.into()], &list[..], groups, &[0x00]].concat()
    }
}

fn group(code: u8, data: &[u8]) -> Vec<u8> {
    [&[code], data, &[END]].concat()
}

/// A file of `frames`, each of which ends with [`END`].
pub fn file(number: u8, frames: &[u8]) -> Vec<u8> {
    group(1, &[format!("{number:02}").as_bytes(), frames].concat())
}

/// A special file that shows `files` in turn at all times.
pub fn sequence(name: u8, files: &[u8]) -> Vec<u8> {
    group(1, &[format!("*{name}{}", numbers(files, " ")).as_bytes(), &[END]].concat())
}

/// A special file that shows `files` in turn on `days` (bit 0 is Sunday) between two times.
pub fn timed_sequence(name: u8, days: u8, from: Time, to: Time, files: &[u8]) -> Vec<u8> {
    let times = format!("{}{}", from.strftime("%H%M"), to.strftime("%H%M"));
    group(2, &[&[b'0' + name, days], times.as_bytes(), numbers(files, "").as_bytes()].concat())
}

fn numbers(files: &[u8], separator: &str) -> String {
    files.iter().map(|file| format!("{file:02}")).collect::<Vec<_>>().join(separator)
}

pub fn interval_alarm(times: u8, minutes: u8) -> Vec<u8> {
    group(4, &[times, minutes])
}

pub fn hourly_chime(on: bool) -> Vec<u8> {
    group(5, &[on.into()])
}

pub fn on_and_off(on: Time, off: Time) -> Vec<u8> {
    let at = |code, time: Time| group(code, time.strftime("%H%M%S").to_string().as_bytes());
    [at(6, on), at(7, off)].concat()
}

/// The sign's hour mode, with its code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClockFormat {
    Hours24 = 0,
    Hours12 = 1,
}

/// How the clock's weekday is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WeekdayForm {
    /// As in the manual: "0" for Sunday to "6".
    Digit,
    /// As public drivers send it: the bytes 0 to 6.
    Binary,
}

pub fn clock(now: DateTime, format: ClockFormat, form: WeekdayForm) -> Vec<u8> {
    let sunday = match form {
        WeekdayForm::Digit => b'0',
        WeekdayForm::Binary => 0,
    };
    let weekday = sunday + now.weekday().to_sunday_zero_offset().cast_unsigned();
    let digits = format!("{:02}{}", now.year().rem_euclid(100), now.strftime("%m%d%H%M%S"));
    group(8, &[&[weekday, format as u8], digits.as_bytes()].concat())
}

/// The only group without an end code: its length is fixed.
pub fn graphic(slot: u8, planes: &[u8]) -> Vec<u8> {
    [&[9, b'0' + slot], planes].concat()
}

pub fn lamp_test() -> Vec<u8> {
    group(0x0A, &[1])
}
