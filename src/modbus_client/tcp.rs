//! Transactions in Modbus TCP, where each reply names its request.

use std::time::{Duration, Instant};

use super::failure::{Failure, Mismatch};
use super::query::{Answer, Key, Query};
use crate::modbus_codec::mbap::{self, Decoded};

/// Ids stay below this, since a stream that begins with FF would be taken for telnet.
const TRANSACTION_IDS: u16 = 0x8000;

#[derive(Default)]
pub struct TcpSession {
    last_id: u16,
    /// The start of a frame that is not whole yet.
    received: Vec<u8>,
    pending: Option<Pending>,
    /// It is no longer known where the next frame starts.
    pub is_out_of_step: bool,
}

struct Pending {
    key: Key,
    deadline: Instant,
    /// What to report if no reply follows.
    failure: Failure,
}

impl TcpSession {
    pub fn on_connected(&mut self) {
        *self = Self { last_id: self.last_id, ..Self::default() };
    }

    pub fn begin(&mut self, query: &Query, timeout: Duration, now: Instant) -> Vec<u8> {
        self.last_id = (self.last_id + 1) % TRANSACTION_IDS;
        let deadline = now + timeout;
        self.pending = Some(Pending { key: query.key, deadline, failure: Failure::NoReply });
        let mut bytes = Vec::with_capacity(16);
        mbap::encode(self.last_id, &query.frame, &mut bytes);
        bytes
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.pending.as_ref().map(|pending| pending.deadline)
    }

    pub fn on_bytes(&mut self, bytes: &[u8]) -> Option<Answer> {
        self.received.extend(bytes);
        let mut answer = None;
        while !self.is_out_of_step {
            match mbap::decode(&self.received) {
                Decoded::Incomplete => return answer,
                Decoded::Invalid => self.is_out_of_step = true,
                Decoded::Whole { transaction, frame, length } => {
                    self.received.drain(..length);
                    if let Some(pending) = self.pending.take_if(|_| transaction == self.last_id) {
                        answer = Some(pending.key.answer(&frame));
                        self.is_out_of_step = answer == Some(Err(Mismatch::Length.into()));
                    } else if let Some(pending) = &mut self.pending {
                        pending.failure = Mismatch::Transaction(transaction).into();
                    }
                }
            }
        }
        self.received.clear();
        answer.or_else(|| self.pending.take().map(|_| Err(Failure::Garbled)))
    }

    pub fn on_timeout(&mut self) -> Answer {
        let failure = self.pending.take().map_or(Failure::NoReply, |pending| pending.failure);
        // A header that promises too much would swallow the start of the next reply.
        self.is_out_of_step |= !self.received.is_empty();
        Err(if self.is_out_of_step { Failure::Garbled } else { failure })
    }
}
