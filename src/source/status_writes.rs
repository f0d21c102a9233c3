//! The status of each polled block, on its way back into the source. Nothing else is ever written.

use std::collections::BTreeMap;

use super::record::{Failures, Trouble};
use crate::modbus_client::Failure;
use crate::modbus_codec::{Addresses, Table};

#[derive(Default)]
pub struct StatusWrites {
    /// By the first address of each.
    statuses: BTreeMap<u16, Status>,
    /// What is left to write in this poll, the last first.
    waiting: Vec<Write>,
}

#[derive(Default)]
struct Status {
    /// What the source holds, as far as is known.
    written: Vec<u16>,
    failures: Failures,
}

pub struct Write {
    pub first: u16,
    pub words: Vec<u16>,
    /// The first address of the status that it is a part of.
    status: u16,
}

impl Write {
    pub fn addresses(&self) -> Addresses {
        Addresses { table: Table::Holding, first: self.first, count: self.words.len() as u16 }
    }
}

impl StatusWrites {
    /// Has a status written, unless the source holds it. The gateway's heartbeat is a part of it,
    /// so a PLC that restarts has it again within a second. If it takes several requests, the status
    /// word and the trigger's echo go last, when all that they speak of is in place.
    pub fn add(&mut self, status: u16, words: &[u16], max_registers: u16) {
        if self.statuses.entry(status).or_default().written == words {
            return;
        }
        let parts = words.chunks(max_registers.into()).zip(0..);
        self.waiting.extend(parts.map(|(part, index)| Write {
            first: status + index * max_registers,
            words: part.to_vec(),
            status,
        }));
        self.statuses.entry(status).or_default().written = words.to_vec();
    }

    pub fn next(&self) -> Option<&Write> {
        self.waiting.last()
    }

    /// Takes the outcome of the [`next`](Self::next) write.
    pub fn on_answer(&mut self, outcome: Result<(), Failure>) {
        let Some(Write { first, status: own, .. }) = self.waiting.pop() else { return };
        let status = self.statuses.entry(own).or_default();
        match outcome {
            Ok(()) if first == own => status.failures = Failures::default(),
            Ok(()) => {}
            Err(failure) => {
                status.failures.add(Trouble::Request(failure));
                status.written.clear();
                self.waiting.retain(|write| write.status != own);
                if failure.is_silence() {
                    self.abandon();
                }
            }
        }
    }

    /// Leaves what waits to the next poll.
    pub fn abandon(&mut self) {
        for write in self.waiting.drain(..) {
            self.statuses.entry(write.status).or_default().written.clear();
        }
    }

    /// The first address of each status that cannot be written, and why.
    pub fn troubles(&self) -> impl Iterator<Item = (u16, Trouble)> {
        self.statuses.iter().filter_map(|(&first, it)| Some((first, it.failures.trouble()?)))
    }
}
