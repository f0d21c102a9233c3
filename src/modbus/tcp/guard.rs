//! Cuts a Modbus TCP stream into frames and checks each one. It does no I/O and reads no clock.
//!
//! ```text
//! | transaction: 2 | protocol, 0: 2 | length of the rest: 2 | unit: 1 | function: 1 | data |
//! ```

use std::ops::Range;

use crate::modbus::pdu::word;
use crate::modbus::refusal::Fault;
use crate::modbus::validate;

/// The bytes before the function code.
pub const HEADER: usize = 7;
/// The longest frame that is read. It is well above the 260 bytes of a legal one, so that a master
/// which writes too many registers at once gets an exception rather than a closed connection.
const LONGEST: usize = 1024;

/// What comes next in the stream.
#[derive(Debug, PartialEq, Eq)]
pub enum NextFrame<'a> {
    /// A frame that is safe to decode.
    Good(&'a [u8]),
    /// A frame that must get an exception.
    Malformed(&'a [u8], Fault),
    /// More bytes are needed.
    Incomplete,
    /// Nothing marks where the next frame starts, so the connection must end.
    NotModbusTcp,
}

/// Holds the bytes of one connection until they make a whole frame.
pub struct Guard {
    buffer: [u8; LONGEST],
    unread: Range<usize>,
}

impl Default for Guard {
    fn default() -> Self {
        Self { buffer: [0; LONGEST], unread: 0..0 }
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

    /// Checks the next frame, and moves past it.
    pub fn next_frame(&mut self) -> NextFrame<'_> {
        let unread = &self.buffer[self.unread.clone()];
        let (Some(protocol), Some(length)) = (word(unread, 2), word(unread, 4)) else {
            return NextFrame::Incomplete;
        };
        let length = HEADER - 1 + usize::from(length);
        if protocol != 0 || !(HEADER + 1..=LONGEST).contains(&length) {
            return NextFrame::NotModbusTcp;
        }
        let Some(frame) = unread.get(..length) else { return NextFrame::Incomplete };
        self.unread.start += length;
        match validate::check(&frame[HEADER..]) {
            Ok(()) => NextFrame::Good(frame),
            Err(fault) => NextFrame::Malformed(frame, fault),
        }
    }
}
