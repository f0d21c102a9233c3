//! What follows the address in a request: entry, control characters and Big5 text.

use std::time::Duration;

use crate::protocols::face::{Motion, RED, Run, Screen};

pub const COLUMNS: u16 = 192;
pub const ROWS: u16 = 16;
/// The columns of a Latin character. A Chinese one takes twice as many.
const ADVANCE: u8 = 8;
/// The time to move by one dot. The manual gives no speed.
const STEP: Duration = Duration::from_millis(20);

pub enum Request {
    Show(Text),
    Delete,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    pub entry: Motion,
    pub stay_seconds: u8,
    pub blink: bool,
    pub characters: String,
}

impl Request {
    pub fn parse(body: &[u8], hex_text: bool) -> Option<Self> {
        let [entry, action, stay, blink @ (b'0' | b'1'), b' '..=b'~', ref text @ ..] = *body else {
            return None;
        };
        let entry = match entry {
            b'A' => Motion::Left,
            b'B' => Motion::Up,
            b'C' => Motion::Down,
            b'D' => Motion::Still,
            _ => return None,
        };
        match action {
            b'0' => Some(Self::Show(Text {
                entry,
                stay_seconds: hex_digit(stay)?,
                blink: blink == b'1',
                characters: if hex_text { decode(&unhex(text)?)? } else { decode(text)? },
            })),
            b'1' => Some(Self::Delete),
            _ => None,
        }
    }
}

impl Text {
    /// Its length in Big5: one byte for a Latin character, and two for a Chinese one.
    pub(super) fn bytes(&self) -> u32 {
        self.characters.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum()
    }

    /// The time to move in, and the stay.
    pub(super) fn duration(&self) -> Duration {
        let steps = match self.entry {
            Motion::Still => 0,
            Motion::Up | Motion::Down => ROWS.into(),
            Motion::Left | Motion::Right => (self.bytes() * u32::from(ADVANCE)).max(COLUMNS.into()),
        };
        STEP * steps + Duration::from_secs(self.stay_seconds.into())
    }

    pub(super) fn screen(&self) -> Screen {
        let text = self.characters.clone();
        let run = Run { text, colour: RED, advance: ADVANCE, height: ROWS as u8, column: None };
        Screen {
            rows: vec![vec![run]],
            motion: self.entry,
            blink: self.blink,
            stay_ms: 1000 * u32::from(self.stay_seconds),
            ..Screen::default()
        }
    }
}

fn hex_digit(digit: u8) -> Option<u8> {
    let value = char::from(digit).to_digit(16).filter(|_| !digit.is_ascii_lowercase())?;
    Some(value as u8)
}

fn unhex(digits: &[u8]) -> Option<Vec<u8>> {
    let byte = |pair: &[u8]| Some(hex_digit(pair[0])? << 4 | hex_digit(*pair.get(1)?)?);
    digits.chunks(2).map(byte).collect()
}

/// Takes printable ASCII and whole Big5 characters, without the Hong Kong extensions.
fn decode(text: &[u8]) -> Option<String> {
    let mut bytes = text.iter().copied();
    while let Some(first) = bytes.next() {
        if !matches!(first, b' '..=b'~') {
            let code = u16::from_be_bytes([first, bytes.next()?]);
            matches!(code, 0xA140..=0xC67E | 0xC940..=0xF9FE).then_some(())?;
        }
    }
    encoding_rs::BIG5.decode_without_bom_handling_and_without_replacement(text).map(String::from)
}
