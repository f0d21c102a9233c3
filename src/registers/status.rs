//! What the input registers say about a sign.

use std::time::{Duration, Instant};

use bitflags::bitflags;

use super::ids::UpdateId;
use super::table::input::RAW_REPLY;

bitflags! {
    /// Holding register 1.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Control: u16 {
        const BLANK = 1;
        const BLINK = 1 << 1;
    }

    /// Input register 0.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
    pub struct Status: u16 {
        /// The port is open and, where the protocol has replies, the sign answers.
        const ONLINE = 1;
        /// The sign has the newest content.
        const DELIVERED = 1 << 1;
        const FAULT = 1 << 2;
        /// The sign itself acknowledged the newest content.
        const CONFIRMED = 1 << 3;
        const WATCHDOG_EXPIRED = 1 << 4;
        const ADJUSTED = 1 << 5;
        const PLAYING = 1 << 6;
        const LIGHT_VALID = 1 << 7;
        /// What was last delivered is a group's content.
        const COVERED = 1 << 8;
    }
}

impl Status {
    /// The bits that are set, in words.
    pub fn words(self) -> Vec<String> {
        self.iter_names().map(|(name, _)| name.to_lowercase().replace('_', " ")).collect()
    }
}

/// The errors of input register 2. Where several hold, the lowest shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("port unavailable")]
    PortUnavailable = 1,
    #[error("no reply")]
    NoReply,
    #[error("refused by the sign")]
    Refused,
    #[error("garbled reply")]
    Garbled,
    #[error("bad register value")]
    BadValue,
    #[error("command not supported")]
    Unsupported,
    #[error("source unavailable")]
    SourceUnavailable,
}

impl Fault {
    /// Whether content cannot reach the sign, as opposed to trouble on the PLC's side.
    pub fn stops_delivery(self) -> bool {
        !matches!(self, Self::BadValue | Self::Unsupported | Self::SourceUnavailable)
    }

    pub fn from_code(code: u16) -> Option<Self> {
        use Fault::*;
        let all =
            [PortUnavailable, NoReply, Refused, Garbled, BadValue, Unsupported, SourceUnavailable];
        all.into_iter().find(|&fault| fault as u16 == code)
    }

    /// What to look at.
    pub fn advice(self) -> &'static str {
        match self {
            Self::PortUnavailable => {
                "check the adapter and the line's `port`; the log has the cause"
            }
            Self::NoReply => {
                "check the sign's power and address, the baud rate, wires A and B, and that no \
                 second program uses the port"
            }
            Self::Refused => {
                "the sign hears us but rejects the frame: check termination and the text, \
                 and for big5 `text-form`"
            }
            Self::Garbled => {
                "check the baud rate, termination, `echo`, and for two signs on one address"
            }
            Self::BadValue => "the default is used until the PLC writes a valid value there",
            Self::Unsupported => {
                "this family or group has no such command; write 0 to the command register"
            }
            Self::SourceUnavailable => {
                "a value or the block cannot be read from its source, whose state has the cause"
            }
        }
    }
}

/// The names of the codes in input register 4.
pub const REPLIES: [&str; 7] = ["none", "ACK", "NACK", "DONE", "ABORT", "FAIL", "device error"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters {
    pub frames: u64,
    pub good_replies: u64,
    pub refusals: u64,
    pub timeouts: u64,
}

/// The line's part of a sign's status.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LinkStatus {
    /// Of online, delivered, confirmed and playing, those that hold for the update in `held`.
    pub bits: Status,
    pub fault: Option<Fault>,
    /// The update that the sign is known to have.
    pub held: Option<UpdateId>,
}

/// What the line knows about a sign.
#[derive(Debug, Clone, Default)]
pub struct Link {
    pub status: LinkStatus,
    pub last_reply: u16,
    pub replied_at: Option<Instant>,
    pub round_trip: Duration,
    pub counters: Counters,
    pub raw_length: usize,
    pub raw_reply: Vec<u8>,
}

impl Link {
    pub fn keep_raw(&mut self, bytes: &[u8]) {
        self.raw_length = bytes.len();
        self.raw_reply.clear();
        self.raw_reply.extend(bytes.iter().take(RAW_REPLY.length * 2));
    }
}
