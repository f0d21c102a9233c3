//! The signs' replies: `01`, two digits of address, a letter, `02` and the check.

use super::frame::{END, START, check};
use crate::protocols::driver::{RAW_REPLY_BYTES, Reply};

const LENGTH: usize = 6;

/// A reply from any sign on the line.
pub struct ParsedReply {
    pub address: u8,
    pub reply: Reply,
    pub bytes: Vec<u8>,
    /// Whether it began after the last request, and so can be its answer.
    pub fresh: bool,
}

/// Finds replies by position, since a check can itself be 01 or 02.
#[derive(Debug, Default)]
pub struct ReplyParser {
    /// The last bytes that have made no reply.
    bytes: Vec<u8>,
    /// How many of them came before the last request.
    old: usize,
}

impl ReplyParser {
    /// A request goes out. Half a reply is kept, because a DONE is sent only once.
    pub fn requested(&mut self) {
        self.old = self.bytes.len();
    }

    pub fn hear(&mut self, byte: u8) -> Option<ParsedReply> {
        if self.bytes.len() == RAW_REPLY_BYTES {
            self.bytes.remove(0);
            self.old = self.old.saturating_sub(1);
        }
        self.bytes.push(byte);
        let last: &[u8; LENGTH] = self.bytes.last_chunk()?;
        let [START, b'0', digit @ b'0'..=b'9', letter, END, _] = *last else { return None };
        // The check is the XOR of the other bytes, so that of a whole reply is zero.
        if check(last) != 0 {
            return None;
        }
        let reply = match letter {
            b'A' => Reply::Ack,
            b'D' => Reply::Done,
            b'B' => Reply::Abort,
            b'F' => Reply::Fail,
            _ => return None,
        };
        let start = self.bytes.len() - LENGTH;
        let fresh = start >= self.old;
        self.old = self.old.min(start);
        Some(ParsedReply {
            address: digit - b'0',
            reply,
            bytes: self.bytes.split_off(start),
            fresh,
        })
    }

    /// What has come since the last request and is no reply.
    pub fn stray(&self) -> &[u8] {
        &self.bytes[self.old..]
    }
}
