//! What the wire is being used for.

use std::time::Instant;

use super::late_replies::Request;
use super::sign::Attempt;
use crate::protocols::Wait;
use crate::registers::HandleId;

pub enum Line {
    /// The port has not been tried yet.
    Opening,
    /// The port is missing or lost.
    Closed,
    Idle,
    /// Nothing is sent until then, so that a late reply arrives when nobody waits for one.
    Draining {
        until: Instant,
    },
    Busy(Box<Transaction>),
}

/// One sign's turn: the frames of one job, and the waits after them.
pub struct Transaction {
    pub sign: HandleId,
    pub request: Request,
    pub attempt: Attempt,
    /// When its first frame went out. A job may turn out to need none.
    pub began: Option<Instant>,
    pub frames_sent: u32,
    pub phase: Phase,
}

pub enum Phase {
    /// The frame waits for the wire to be free.
    Sending { frame: Vec<u8>, wait: Wait },
    /// For a reply, or for a silence to pass.
    Waiting { since: Instant, until: Instant },
}

impl Line {
    pub fn on_port_opened(&mut self) {
        *self = Self::Idle;
    }

    /// Returns the transaction that this cuts short.
    pub fn on_port_lost(&mut self) -> Option<Box<Transaction>> {
        std::mem::replace(self, Self::Closed).into_transaction()
    }

    pub fn on_late_replies_expired(&mut self, quiet_until: Instant) {
        *self = Self::Draining { until: quiet_until };
    }

    pub fn on_drained(&mut self) {
        *self = Self::Idle;
    }

    pub fn on_transaction_begun(&mut self, transaction: Transaction) {
        *self = Self::Busy(Box::new(transaction));
    }

    /// Returns the transaction, and does nothing if there is none.
    pub fn on_transaction_ended(&mut self) -> Option<Box<Transaction>> {
        self.transaction()?;
        std::mem::replace(self, Self::Idle).into_transaction()
    }

    pub fn transaction(&self) -> Option<&Transaction> {
        match self {
            Self::Busy(transaction) => Some(transaction),
            _ => None,
        }
    }

    pub fn transaction_mut(&mut self) -> Option<&mut Transaction> {
        match self {
            Self::Busy(transaction) => Some(transaction),
            _ => None,
        }
    }

    fn into_transaction(self) -> Option<Box<Transaction>> {
        match self {
            Self::Busy(transaction) => Some(transaction),
            _ => None,
        }
    }
}

impl Transaction {
    pub fn new(sign: HandleId, request: Request, attempt: Attempt, now: Instant) -> Self {
        let phase = Phase::Waiting { since: now, until: now };
        Self { sign, request, attempt, began: None, frames_sent: 0, phase }
    }

    /// The driver has a frame to send.
    pub fn on_frame_ready(&mut self, frame: Vec<u8>, wait: Wait) {
        self.phase = Phase::Sending { frame, wait };
    }

    /// The frame has gone to the port, and the wait after it lasts `until`.
    pub fn on_frame_sent(&mut self, until: Instant, now: Instant) {
        self.began.get_or_insert(now);
        self.frames_sent += 1;
        self.phase = Phase::Waiting { since: now, until };
    }

    /// The driver wants to wait some more. The round trip still counts from the last frame.
    pub fn on_wait_extended(&mut self, until: Instant, now: Instant) {
        let since = self.waiting_since().unwrap_or(now);
        self.phase = Phase::Waiting { since, until };
    }

    pub fn waiting_since(&self) -> Option<Instant> {
        match self.phase {
            Phase::Waiting { since, .. } => Some(since),
            Phase::Sending { .. } => None,
        }
    }
}
