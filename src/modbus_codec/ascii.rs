//! The framing of Modbus ASCII (Modbus over Serial Line 1.02, 2.5.2). Each byte is two hex digits.
//!
//! ```text
//! | ":" | unit: 2 | function: 2 | data: 0 to 504 | LRC: 2 | CR LF |
//! ```

use super::Frame;

const START: u8 = b':';
const END: &[u8] = b"\r\n";
/// It is a little above the 513 characters of a legal frame, so that a master which writes too many
/// registers at once gets an exception.
const LONGEST: usize = 600;

/// A run of characters that has ended.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Frame(Frame),
    /// A frame that is damaged or cut off, or what came between two frames.
    Other(Vec<u8>),
}

/// Cuts a stream of characters into frames.
#[derive(Debug, Default)]
pub struct Decoder {
    run: Vec<u8>,
}

impl Decoder {
    /// Takes the next character, and returns what it ends. A colon starts a frame even in the
    /// middle of another.
    pub fn push(&mut self, character: u8) -> Option<Piece> {
        let cut_off = (character == START || self.run.len() == LONGEST).then(|| self.give_up());
        self.run.push(character);
        if !self.is_in_frame() || !self.run.ends_with(END) {
            return cut_off.flatten();
        }
        let run = std::mem::take(&mut self.run);
        Some(decode(&run).map_or(Piece::Other(run), Piece::Frame))
    }

    /// Stops waiting for the rest of the current run.
    pub fn give_up(&mut self) -> Option<Piece> {
        (!self.is_empty()).then(|| Piece::Other(std::mem::take(&mut self.run)))
    }

    pub fn is_in_frame(&self) -> bool {
        self.run.first() == Some(&START)
    }

    pub fn is_empty(&self) -> bool {
        self.run.is_empty()
    }
}

pub fn encode(frame: &Frame) -> Vec<u8> {
    let mut bytes = frame.bytes();
    bytes.push(lrc(&bytes));
    let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    [&[START], digits.as_bytes(), END].concat()
}

/// The specification has only capital digits. Small ones are taken too, as they can mean nothing
/// else.
fn decode(characters: &[u8]) -> Option<Frame> {
    let (pairs, []) = characters.strip_prefix(&[START])?.strip_suffix(END)?.as_chunks() else {
        return None;
    };
    let digit = |character| char::from(character).to_digit(16);
    let byte = |&[high, low]: &[u8; 2]| Some((digit(high)? << 4 | digit(low)?) as u8);
    let bytes: Vec<u8> = pairs.iter().map(byte).collect::<Option<_>>()?;
    let (&check, checked) = bytes.split_last()?;
    let (&unit, pdu) = checked.split_first()?;
    (check == lrc(checked) && !pdu.is_empty()).then(|| Frame { unit, pdu: pdu.to_vec() })
}

/// The negated sum of the bytes (2.5.2.2).
fn lrc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte))
}
