//! The sign's replies: bare words with no address and no terminator.

use crate::protocols::driver::{Event, RAW_REPLY_BYTES, Reply};

/// What the sign says to a frame that it accepts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Expected {
    Ack,
    /// The probe's wrong checksum earns a NACK.
    Either,
    /// The two hex digits of its new ID.
    Id(u8),
}

/// Finds the reply to one frame among whatever is heard.
#[derive(Debug, Default)]
pub struct ReplyParser {
    heard: Vec<u8>,
    /// An adapter is echoing our frame, whose text may well hold "ACK".
    in_echo: bool,
}

impl ReplyParser {
    /// Returns the reply once it is whole. What follows it was sent too early to answer anything.
    pub fn hear(
        &mut self,
        bytes: &[u8],
        expected: Expected,
        events: &mut Vec<Event>,
    ) -> Option<Reply> {
        for &byte in bytes {
            if self.heard.len() == RAW_REPLY_BYTES {
                self.heard.remove(0);
            }
            self.heard.push(byte);
            self.in_echo |= self.heard.ends_with(b"<ID");
            if !self.in_echo {
                if let Some((reply, word)) = self.word(expected) {
                    events.push(Event::Reply(reply, word));
                    return Some(reply);
                }
            } else if self.heard.ends_with(b"<E>") {
                *self = Self::default();
                events.push(Event::echo_advice());
            }
        }
        None
    }

    /// The last bytes that were heard and made no reply.
    pub fn stray(&self) -> &[u8] {
        &self.heard
    }

    /// The reply with which the bytes heard so far end, and its word.
    fn word(&self, expected: Expected) -> Option<(Reply, Vec<u8>)> {
        let ending = |word: &[u8], reply| self.heard.ends_with(word).then(|| (reply, word.into()));
        // NACK ends with ACK, so it is looked for first.
        match expected {
            Expected::Ack => ending(b"NACK", Reply::Nack).or_else(|| ending(b"ACK", Reply::Ack)),
            Expected::Either => ending(b"NACK", Reply::Ack).or_else(|| ending(b"ACK", Reply::Ack)),
            Expected::Id(id) => ending(format!("{id:02X}").as_bytes(), Reply::Ack),
        }
    }
}
