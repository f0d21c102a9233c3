//! Cuts a Modbus TCP stream into frames and checks each one. No I/O and no clock.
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
/// Well above the 260 bytes of a legal frame, so that a master which writes too many registers at
/// once gets an exception rather than a closed connection.
const LONGEST: usize = 1024;

/// What comes next in the stream.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict<'a> {
    /// A frame that is safe to decode.
    Good(&'a [u8]),
    /// A frame that must get an exception.
    Malformed(&'a [u8], Fault),
    /// More bytes are needed.
    Incomplete,
    /// Not Modbus TCP. Nothing marks where the next frame starts, so the connection must end.
    Foreign,
}

/// The bytes of one connection that have not been judged yet.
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
    /// Where to put new bytes. Not empty after [`Verdict::Incomplete`].
    pub fn space(&mut self) -> &mut [u8] {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        &mut self.buffer[self.unread.end..]
    }

    /// Takes the first `count` bytes of [`space`](Self::space).
    pub fn filled(&mut self, count: usize) {
        self.unread.end += count;
    }

    /// Judges the next frame, and moves past it.
    pub fn judge(&mut self) -> Verdict<'_> {
        let unread = &self.buffer[self.unread.clone()];
        let (Some(protocol), Some(length)) = (word(unread, 2), word(unread, 4)) else {
            return Verdict::Incomplete;
        };
        let length = HEADER - 1 + usize::from(length);
        if protocol != 0 || !(HEADER + 1..=LONGEST).contains(&length) {
            return Verdict::Foreign;
        }
        let Some(frame) = unread.get(..length) else { return Verdict::Incomplete };
        self.unread.start += length;
        match validate::check(&frame[HEADER..]) {
            Ok(()) => Verdict::Good(frame),
            Err(fault) => Verdict::Malformed(frame, fault),
        }
    }
}
