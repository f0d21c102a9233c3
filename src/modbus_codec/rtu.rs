//! The framing of Modbus RTU (Modbus over Serial Line 1.02, 2.5.1): its CRC, and its length by
//! function.
//!
//! ```text
//! | unit: 1 | function: 1 | data: 0 to 252 | CRC, low byte first: 2 |
//! ```

use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};

use super::Frame;
use super::pdu::word;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);
/// The shortest frame is a unit, a function and the CRC.
pub const SHORTEST: usize = 4;
/// The pause between frames above 19200 baud (2.5.1.1).
pub const SHORTEST_GAP: Duration = Duration::from_micros(1750);

/// What the first bytes of a frame say about its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Length {
    Exactly(usize),
    /// The bytes that give the length have not arrived yet.
    NotYet,
    /// The function has no length that can be told from its bytes.
    Unknown,
}

/// Whether `frame` ends in its CRC.
pub fn is_intact(frame: &[u8]) -> bool {
    frame.len() >= SHORTEST && CRC.checksum(frame) == 0
}

pub fn encode(frame: &Frame) -> Vec<u8> {
    with_crc(frame.bytes())
}

/// What `bytes` carry, if they are one intact frame.
pub fn decode(bytes: &[u8]) -> Option<Frame> {
    is_intact(bytes).then(|| Frame { unit: bytes[0], pdu: bytes[1..bytes.len() - 2].to_vec() })
}

/// The rest of `bytes`, if they begin with an intact request.
pub fn after_request(bytes: &[u8]) -> Option<&[u8]> {
    let Length::Exactly(length) = request_length(bytes) else { return None };
    let (request, rest) = bytes.split_at_checked(length)?;
    is_intact(request).then_some(rest)
}

/// Appends the CRC.
pub fn with_crc(mut frame: Vec<u8>) -> Vec<u8> {
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}

/// The length of the request that starts with `head`. It covers functions that we do not serve,
/// because other slaves on the bus may.
pub fn request_length(head: &[u8]) -> Length {
    match head {
        [] | [_] | [_, 43] => Length::NotYet,
        [_, 1..=6 | 8, ..] => Length::Exactly(8),
        [_, 7 | 11 | 12 | 17, ..] => Length::Exactly(4),
        [_, 15 | 16, ..] => counted(head, 6),
        [_, 20 | 21, ..] => counted(head, 2),
        [_, 22, ..] => Length::Exactly(10),
        [_, 23, ..] => counted(head, 10),
        [_, 24, ..] => Length::Exactly(6),
        [_, 43, 14, ..] => Length::Exactly(7),
        _ => Length::Unknown,
    }
}

/// The length of the reply that starts with `head`.
pub fn reply_length(head: &[u8]) -> Length {
    match head {
        [] | [_] | [_, 43] => Length::NotYet,
        [_, 1..=4 | 12 | 17 | 20 | 21 | 23, ..] => counted(head, 2),
        [_, 5 | 6 | 8 | 11 | 15 | 16, ..] => Length::Exactly(8),
        [_, 7 | 0x80.., ..] => Length::Exactly(5),
        [_, 22, ..] => Length::Exactly(10),
        [_, 24, ..] => counted(head, 3),
        [_, 43, 14, ..] => identification_length(head).map_or(Length::NotYet, Length::Exactly),
        _ => Length::Unknown,
    }
}

/// The first bytes of a normal reply to `request`: unit, function and, for a read, byte count.
pub fn reply_head(request: &[u8]) -> Vec<u8> {
    let bytes = match (request, word(request, 4)) {
        ([_, 1 | 2, ..], Some(bits)) => Some(bits.div_ceil(8)),
        ([_, 3 | 4 | 23, ..], Some(registers)) => Some(registers.wrapping_mul(2)),
        _ => None,
    };
    request.iter().take(2).copied().chain(bytes.map(|bytes| bytes as u8)).collect()
}

/// The length of a frame whose byte at `at` counts the data after it.
fn counted(head: &[u8], at: usize) -> Length {
    head.get(at).map_or(Length::NotYet, |&count| Length::Exactly(at + usize::from(count) + 3))
}

/// The length of a reply to function 43/14, in which each object has an id, a length and a text.
fn identification_length(head: &[u8]) -> Option<usize> {
    let objects = *head.get(7)?;
    let mut end = 8;
    for _ in 0..objects {
        end += 2 + usize::from(*head.get(end + 1)?);
    }
    Some(end + 2)
}
