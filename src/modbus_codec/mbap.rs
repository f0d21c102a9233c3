//! The framing of Modbus TCP and UDP (Modbus Messaging on TCP/IP 1.0b, 3.1.3).
//!
//! ```text
//! | transaction: 2 | protocol, 0: 2 | length of the rest: 2 | unit: 1 | function: 1 | data |
//! ```

use super::Frame;
use super::pdu::word;

/// The bytes up to the end of the length field.
const PREFIX: usize = 6;
/// The longest frame that is read. It is well above the 260 bytes of a legal one, so that a master
/// which writes too many registers at once gets an exception rather than a closed connection.
pub const LONGEST: usize = 1024;

/// What some bytes begin with.
#[derive(Debug, PartialEq, Eq)]
pub enum Decoded {
    Whole {
        transaction: u16,
        frame: Frame,
        length: usize,
    },
    Incomplete,
    /// The header is impossible, so nothing marks where the next frame starts.
    Invalid,
}

pub fn decode(bytes: &[u8]) -> Decoded {
    let (Some(transaction), Some(protocol), Some(rest)) =
        (word(bytes, 0), word(bytes, 2), word(bytes, 4))
    else {
        return Decoded::Incomplete;
    };
    let length = PREFIX + usize::from(rest);
    if protocol != 0 || !(PREFIX + 2..=LONGEST).contains(&length) {
        return Decoded::Invalid;
    }
    match bytes.get(PREFIX..length) {
        Some([unit, pdu @ ..]) => {
            Decoded::Whole { transaction, frame: Frame { unit: *unit, pdu: pdu.to_vec() }, length }
        }
        _ => Decoded::Incomplete,
    }
}

/// The transaction and the frame, if the bytes are one frame and no more, as a datagram must be.
pub fn decode_exactly(bytes: &[u8]) -> Option<(u16, Frame)> {
    match decode(bytes) {
        Decoded::Whole { transaction, frame, length } if length == bytes.len() => {
            Some((transaction, frame))
        }
        _ => None,
    }
}

/// Appends the frame to `bytes`.
pub fn encode(transaction: u16, frame: &Frame, bytes: &mut Vec<u8>) {
    for word in [transaction, 0, frame.pdu.len() as u16 + 1] {
        bytes.extend(word.to_be_bytes());
    }
    bytes.push(frame.unit);
    bytes.extend(&frame.pdu);
}
