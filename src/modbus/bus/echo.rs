//! Tells the echo of our reply from a request, on an adapter that may hear its own bytes.
//!
//! Most replies cannot be requests, so their echo shows that the adapter echoes, and its absence
//! that it does not. The replies to functions 5, 6 and 22, and some to function 8, equal their
//! requests. Until the adapter is known, a prompt copy of one counts as its echo: a master whose
//! repeat is lost tries again, while an echo that is answered comes back for ever.

use std::collections::VecDeque;
use std::time::Instant;

use crate::modbus_codec::Frame;

/// How many of our last replies are known by their bytes when they come back.
pub const MOST_DUE: usize = 16;
/// Once a prompt copy has come, this many echoes must be missing before the adapter counts as clean.
/// So one or two that are held up start no loop.
const MISSING_TO_TRUST: u8 = 3;
/// This many prompt copies in a row make up for a missing echo, since over years some will be.
const COPIES_TO_FORGET: u8 = 20;

/// What is known of whether our own bytes come back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Adapter {
    /// Nothing has been seen yet.
    Unknown,
    /// Prompt copies have come. It counts the echoes that were missing, and the copies since.
    MayEcho {
        missing: u8,
        copies: u8,
    },
    Clean,
    Echoes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    /// The map says that the adapter echoes.
    Announced,
    Certain,
    /// It may also have been a master that repeats its write at once.
    Presumed,
}

const MAY_ECHO: Adapter = Adapter::MayEcho { missing: 0, copies: 0 };

pub struct EchoDetector {
    adapter: Adapter,
    /// The replies that may still come back, oldest first.
    due: VecDeque<SentReply>,
    /// The last reply, while it would tell something about the adapter if it did not come back.
    awaited: Option<Awaited>,
}

struct SentReply {
    reply: Frame,
    equals_request: bool,
}

struct Awaited {
    equals_request: bool,
    overdue_at: Instant,
    /// Damage has come since, which may have been its echo.
    may_be_garbled: bool,
}

impl EchoDetector {
    pub fn new(is_said_to_echo: bool) -> Self {
        let adapter = if is_said_to_echo { MAY_ECHO } else { Adapter::Unknown };
        Self { adapter, due: VecDeque::new(), awaited: None }
    }

    pub fn is_clean(&self) -> bool {
        self.adapter == Adapter::Clean
    }

    pub fn on_sent(&mut self, request: &Frame, reply: Frame, overdue_at: Instant) {
        let equals_request = reply == *request;
        if !self.is_clean() {
            self.awaited = Some(Awaited { equals_request, overdue_at, may_be_garbled: false });
        } else if equals_request {
            return;
        }
        if self.due.len() == MOST_DUE {
            self.due.pop_front();
        }
        self.due.push_back(SentReply { reply, equals_request });
    }

    /// A frame with one of our units has come. Returns `None` if it is no echo.
    pub fn on_frame(&mut self, frame: &Frame) -> Option<Echo> {
        let index = self.due.iter().position(|sent| sent.reply == *frame);
        let Some(sent) = index.and_then(|index| self.due.remove(index)) else {
            self.on_missing_echo();
            return None;
        };
        self.awaited = None;
        self.adapter = match self.adapter {
            _ if !sent.equals_request => Adapter::Echoes,
            Adapter::MayEcho { missing, copies } if copies < COPIES_TO_FORGET => {
                Adapter::MayEcho { missing, copies: copies + 1 }
            }
            Adapter::MayEcho { .. } | Adapter::Unknown | Adapter::Clean => MAY_ECHO,
            Adapter::Echoes => Adapter::Echoes,
        };
        Some(if self.adapter == Adapter::Echoes { Echo::Certain } else { Echo::Presumed })
    }

    pub fn on_damage(&mut self) {
        if let Some(awaited) = &mut self.awaited {
            awaited.may_be_garbled = true;
        }
    }

    /// When to call [`on_missing_echo`](Self::on_missing_echo), if nothing has come. Where the
    /// adapter is known to echo, the first copy is the echo however late it is.
    pub fn deadline(&self) -> Option<Instant> {
        let awaited = self.awaited.as_ref().filter(|_| self.adapter != Adapter::Echoes);
        awaited.map(|awaited| awaited.overdue_at)
    }

    /// The echo is overdue, or another frame has come before it.
    pub fn on_missing_echo(&mut self) {
        // A reply that cannot be a request is an echo however late it is, and corrects this verdict.
        self.due.retain(|sent| !sent.equals_request);
        let Some(awaited) = self.awaited.take().filter(|it| !it.may_be_garbled) else { return };
        self.adapter = match self.adapter {
            Adapter::Echoes => MAY_ECHO,
            Adapter::MayEcho { missing, .. }
                if awaited.equals_request && missing + 1 < MISSING_TO_TRUST =>
            {
                Adapter::MayEcho { missing: missing + 1, copies: 0 }
            }
            Adapter::MayEcho { .. } | Adapter::Unknown | Adapter::Clean => Adapter::Clean,
        };
    }
}
