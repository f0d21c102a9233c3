//! Cuts a Modbus TCP stream into frames, and refuses one that is something else. It does no I/O and
//! reads no clock.

use std::ops::Range;

use crate::modbus::validate;
use crate::modbus_codec::mbap::{self, Decoded, LONGEST};
use crate::modbus_codec::{Frame, rtu};

/// What comes next in the stream.
#[derive(Debug, PartialEq, Eq)]
pub enum NextFrame<'a> {
    Request {
        transaction: u16,
        frame: Frame,
    },
    /// More bytes are needed.
    Incomplete,
    /// Nothing in these bytes marks where the next frame starts, so the connection must end.
    NotModbusTcp(&'a [u8]),
}

/// Holds the bytes of one connection until they make a whole frame.
pub struct Guard {
    buffer: [u8; LONGEST],
    unread: Range<usize>,
    has_had_frame: bool,
}

impl Default for Guard {
    fn default() -> Self {
        Self { buffer: [0; LONGEST], unread: 0..0, has_had_frame: false }
    }
}

impl Guard {
    /// The free part of the buffer, for new bytes. It is never empty after
    /// [`NextFrame::Incomplete`].
    pub fn space(&mut self) -> &mut [u8] {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        &mut self.buffer[self.unread.end..]
    }

    /// Notes that `count` bytes have been put at the start of [`space`](Self::space).
    pub fn filled(&mut self, count: usize) {
        self.unread.end += count;
    }

    /// Reads the next frame, and moves past it.
    pub fn next_frame(&mut self) -> NextFrame<'_> {
        let unread = &self.buffer[self.unread.clone()];
        if !self.has_had_frame && is_rtu(unread) {
            return NextFrame::NotModbusTcp(unread);
        }
        match mbap::decode(unread) {
            Decoded::Whole { transaction, frame, length } => {
                self.unread.start += length;
                self.has_had_frame = true;
                NextFrame::Request { transaction, frame }
            }
            Decoded::Incomplete => NextFrame::Incomplete,
            Decoded::Invalid => NextFrame::NotModbusTcp(unread),
        }
    }
}

/// An RTU request for address 0 begins like a Modbus TCP header, and its CRC would be executed as a
/// unit and a function. Bytes that are good either way count as Modbus TCP.
fn is_rtu(bytes: &[u8]) -> bool {
    let mut rests = std::iter::successors(rtu::after_request(bytes), |it| rtu::after_request(it));
    let is_good = |(_, frame): (u16, Frame)| validate::check(&frame.pdu).is_ok();
    rests.any(<[u8]>::is_empty) && !mbap::decode_exactly(bytes).is_some_and(is_good)
}
