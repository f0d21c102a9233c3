//! Finds whole frames in what a master hears on a serial line, between noise and its own echo.

use crate::modbus_codec::ascii::{Decoder, Piece};
use crate::modbus_codec::rtu::{self, Length};
use crate::modbus_codec::{Frame, Framing, ascii};

/// Twice the longest RTU frame.
const MOST_KEPT: usize = 520;

pub enum ReplyFinder {
    Rtu(Vec<u8>),
    Ascii(Decoder),
}

impl ReplyFinder {
    pub fn new(framing: Framing) -> Self {
        if framing == Framing::Ascii {
            Self::Ascii(Decoder::default())
        } else {
            Self::Rtu(Vec::new())
        }
    }

    pub fn encode(&self, frame: &Frame) -> Vec<u8> {
        match self {
            Self::Rtu(_) => rtu::encode(frame),
            Self::Ascii(_) => ascii::encode(frame),
        }
    }

    /// The bytes on the wire of a frame with so many from its function code on.
    pub fn wire_length(&self, pdu_length: usize) -> usize {
        match self {
            Self::Rtu(_) => pdu_length + 3,
            Self::Ascii(_) => 2 * pdu_length + 7,
        }
    }

    pub fn clear(&mut self) {
        match self {
            Self::Rtu(received) => received.clear(),
            Self::Ascii(decoder) => drop(decoder.give_up()),
        }
    }

    /// The frames that these bytes complete. `request` is the last that was sent, as on the wire.
    pub fn push(&mut self, bytes: &[u8], request: &[u8]) -> Vec<Frame> {
        match self {
            Self::Rtu(received) => {
                received.extend(bytes);
                let frames = std::iter::from_fn(|| take_rtu_frame(received, request)).collect();
                received.drain(..received.len().saturating_sub(MOST_KEPT));
                frames
            }
            Self::Ascii(decoder) => {
                let frame =
                    |piece| if let Piece::Frame(frame) = piece { Some(frame) } else { None };
                bytes.iter().filter_map(|&byte| decoder.push(byte)).filter_map(frame).collect()
            }
        }
    }
}

/// Takes the first intact frame out of `received`, with all that came before it. Frames are told by
/// their length and CRC, since adapters and networks do not keep the pauses between them.
fn take_rtu_frame(received: &mut Vec<u8>, request: &[u8]) -> Option<Frame> {
    let awaited_head = rtu::reply_head(request);
    for start in 0..received.len() {
        let rest = &received[start..];
        // An echo followed by a stray zero has a good CRC too, and can have a reply's length.
        let length = match rtu::reply_length(rest) {
            _ if !request.is_empty() && rest.starts_with(request) => request.len(),
            Length::Exactly(length) => length,
            Length::NotYet | Length::Unknown => continue,
        };
        match rest.get(..length).map(rtu::decode) {
            Some(Some(frame)) => {
                received.drain(..start + length);
                return Some(frame);
            }
            // Its data must not be searched for frames while the rest is on its way.
            None if !request.is_empty() && rest.starts_with(&awaited_head) => return None,
            _ => {}
        }
    }
    None
}
