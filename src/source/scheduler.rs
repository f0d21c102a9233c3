//! Whose request goes next on a port that several sources share.
//!
//! They take turns. A source that may not answer costs a timeout, so between two of those every
//! source that does answer gets a whole poll. That keeps one dead unit from making the rest stale.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::state::{Health, Source};
use crate::modbus_client::Session;

/// A long poll lets the others in after this time.
const LONGEST_TURN: Duration = Duration::from_millis(100);
/// Beside sources that answer, one that is offline waits this many times as long as its last try took.
const BACK_OFF: u32 = 4;
const LONGEST_BACK_OFF: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Scheduler {
    /// The indices of the sources, the one that has waited longest first.
    queue: VecDeque<usize>,
    /// When the turn under way began.
    turn_began: Option<Instant>,
    /// For each source, whether it has ended a poll since a request last went unanswered.
    has_polled: Vec<bool>,
    last_transaction_ended: Option<Instant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Next {
    /// The source with this index.
    Ask(usize),
    WaitUntil(Instant),
}

impl Scheduler {
    pub fn set_source_count(&mut self, count: usize) {
        self.queue = (0..count).collect();
        self.has_polled = vec![false; count];
    }

    /// `None` if there is no source.
    pub fn next(&self, sources: &[Source], session: &Session, now: Instant) -> Option<Next> {
        let mut earliest: Option<Instant> = None;
        let mut held_units = Vec::new();
        for &index in &self.queue {
            let source = &sources[index];
            let time = if now < source.due_at() {
                source.due_at()
            } else if held_units.contains(&source.settings.unit)
                || self.gives_way(source, sources, now)
            {
                continue;
            } else if let Some(time) = session.ready_at(&source.query()).filter(|&it| now < it) {
                // Other requests to its unit could keep a late reply possible for ever.
                held_units.push(source.settings.unit);
                time
            } else {
                let after_pause =
                    self.last_transaction_ended.map(|end| end + source.settings.pause);
                return Some(
                    after_pause.filter(|&it| now < it).map_or(Next::Ask(index), Next::WaitUntil),
                );
            };
            earliest = Some(earliest.map_or(time, |earliest| earliest.min(time)));
        }
        earliest.map(Next::WaitUntil)
    }

    /// The source with this index has taken an answer, and has been handed over if that was due.
    pub fn on_transaction(
        &mut self,
        sources: &mut [Source],
        index: usize,
        is_silence: bool,
        asked_at: Instant,
        now: Instant,
    ) {
        self.last_transaction_ended = Some(now);
        if is_silence {
            self.has_polled.fill(false);
        }
        if sources[index].is_offline() && sources.iter().any(|it| it.health == Health::Online) {
            let rest = (now - asked_at) * BACK_OFF;
            sources[index].back_off(now + rest.min(LONGEST_BACK_OFF));
        }
        let has_ended = sources[index].is_waiting();
        self.has_polled[index] |= has_ended;
        if has_ended || now >= *self.turn_began.get_or_insert(asked_at) + LONGEST_TURN {
            self.turn_began = None;
            if let Some(position) = self.queue.iter().position(|&queued| queued == index) {
                self.queue.remove(position);
                self.queue.push_back(index);
            }
        }
    }

    fn gives_way(&self, source: &Source, sources: &[Source], now: Instant) -> bool {
        let is_owed_a_poll = |(other, &has_polled): (&Source, &bool)| {
            !other.may_not_answer() && !has_polled && other.due_at() <= now
        };
        source.may_not_answer() && sources.iter().zip(&self.has_polled).any(is_owed_a_poll)
    }
}
