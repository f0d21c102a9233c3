//! The sources of one port, behind the lock that its poller, the gateway and the web page share.
//! This lock is always taken before that of a block.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::advice::{self, Problem};
use super::log::SourceLog;
use super::report::Report;
use super::scheduler::{Next, Scheduler};
use super::state::Source;
use super::subscription::Subscription;
use super::wanted::Wanted;
use crate::map::source::{SourcePort, SourceSettings};
use crate::modbus_client::{Answer, Session};
use crate::modbus_codec::{Addresses, Framing};
use crate::mutex;
use crate::registers::SharedBlock;
use crate::registers::plan::Plan;

#[derive(Clone, Default)]
pub struct SharedSources(Arc<(Mutex<PortSources>, Notify)>);

/// A source under one map.
pub struct Assigned {
    pub settings: Arc<SourceSettings>,
    pub wanted: Wanted,
    /// The blocks that take its polls, each with its plan.
    pub blocks: Vec<(Arc<Plan>, SharedBlock)>,
}

#[derive(Default)]
pub(super) struct PortSources {
    pub sources: Vec<Source>,
    /// Counts the maps, so that an answer to a request of the last is not taken under the next.
    pub generation: u64,
    /// These two have an entry for each source.
    subscriptions: Vec<Vec<Subscription>>,
    logs: Vec<SourceLog>,
    scheduler: Scheduler,
    /// Where the sources of a port differ in these, the more careful setting holds.
    pub keep_open: bool,
    pub pause_after_connect: Duration,
}

impl SharedSources {
    /// Puts these sources in the place of all others, at once. Each of them is polled at once too.
    pub fn assign(&self, assigned: Vec<Assigned>, now: Instant) {
        self.lock().assign(assigned, now);
        self.0.1.notify_one();
    }

    pub fn is_modbus_tcp(&self) -> bool {
        self.lock().port().is_some_and(|port| port.framing == Framing::Mbap)
    }

    pub fn reports(&self, now: Instant) -> Vec<Report> {
        self.lock().sources.iter().map(|source| Report::of(source, now)).collect()
    }

    /// The registers of a value or a block of the first source, or else what is wrong with them.
    /// `None` until a poll has shown which.
    pub fn registers_at(&self, addresses: Addresses) -> Option<Result<Vec<u16>, Problem>> {
        let port = self.lock();
        let source = port.sources.first()?;
        let (record, problem) = match source.wanted.index_of_value(addresses) {
            Some(index) => (&source.values[index], advice::of_value(source, index)),
            None => {
                let index = source.wanted.index_of_block(addresses)?;
                (&source.blocks[index], advice::of_block(source, index))
            }
        };
        record.asked_at.map(|_| Ok(record.words.clone())).or(problem.map(Err))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, PortSources> {
        mutex::lock(&self.0.0)
    }

    /// Completes after an assignment.
    pub(super) async fn changed(&self) {
        self.0.1.notified().await;
    }
}

impl PortSources {
    pub fn port(&self) -> Option<&SourcePort> {
        self.sources.first().map(|source| &source.settings.port)
    }

    pub fn next(&self, session: &Session, now: Instant) -> Option<Next> {
        self.scheduler.next(&self.sources, session, now)
    }

    /// Returns whether that has ended a poll.
    pub fn on_answer(
        &mut self,
        index: usize,
        answer: Answer,
        asked_at: Instant,
        now: Instant,
    ) -> bool {
        let is_silence = answer.as_ref().is_err_and(|failure| failure.is_silence());
        self.sources[index].on_answer(answer, asked_at, now);
        self.hand_over(index, now);
        self.scheduler.on_transaction(&mut self.sources, index, is_silence, asked_at, now);
        let has_ended = self.sources[index].is_waiting();
        if has_ended && !self.subscriptions[index].is_empty() {
            self.logs[index].on_poll(&self.sources[index], now);
        }
        has_ended
    }

    /// `trouble` is why the port is not open.
    pub fn on_no_port(&mut self, trouble: &str, now: Instant) {
        for index in 0..self.sources.len() {
            self.sources[index].on_no_port(trouble, now);
            self.hand_over(index, now);
        }
    }

    fn hand_over(&mut self, index: usize, now: Instant) {
        let source = &mut self.sources[index];
        if source.has_read() {
            let subscriptions = self.subscriptions[index].iter();
            let statuses = subscriptions.filter_map(|it| it.hand_over(source, now)).collect();
            source.on_handed_over(statuses, now);
        }
    }

    fn assign(&mut self, assigned: Vec<Assigned>, now: Instant) {
        let before = self.sources.drain(..).zip(self.logs.drain(..)).collect();
        let predecessors = predecessors(&assigned, before);
        self.subscriptions.clear();
        for (Assigned { settings, wanted, blocks }, old) in assigned.into_iter().zip(predecessors) {
            let (mut source, mut log) = (Source::new(settings, wanted, now), SourceLog::default());
            if let Some((old_source, old_log)) = old {
                source.succeed(old_source);
                log = old_log;
            }
            let subscribe =
                |(plan, block): (Arc<Plan>, _)| Subscription::new(&source, &plan, block);
            self.subscriptions.push(blocks.into_iter().map(subscribe).collect());
            self.sources.push(source);
            self.logs.push(log);
        }
        let settings = self.sources.iter().map(|source| &source.settings);
        self.keep_open = settings.clone().all(|it| it.keep_open);
        self.pause_after_connect =
            settings.map(|it| it.pause_after_connect).max().unwrap_or_default();
        self.scheduler.set_source_count(self.sources.len());
        self.generation += 1;
    }
}

/// For each source, the one of the map before that it goes on from. That has the same unit. Names
/// may have changed, so the same heartbeat counts for more than the same name.
fn predecessors(
    assigned: &[Assigned],
    mut before: Vec<(Source, SourceLog)>,
) -> Vec<Option<(Source, SourceLog)>> {
    let mut found: Vec<_> = assigned.iter().map(|_| None).collect();
    for wanted in [(true, true), (true, false), (false, true)] {
        for (new, found) in assigned.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
            let is_predecessor = |(old, _): &(Source, _)| {
                let (old, new) = (&old.settings, &new.settings);
                old.unit == new.unit
                    && (old.heartbeat == new.heartbeat, old.name == new.name) == wanted
            };
            *found = before.iter().position(is_predecessor).map(|index| before.swap_remove(index));
        }
    }
    found
}
