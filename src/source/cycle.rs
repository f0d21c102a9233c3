//! The order of a source's requests.
//!
//! A poll goes through all steps once. One that gets no answer ends the poll, and the next poll goes
//! on after it. Some devices give no answer for an address that they lack, so a step that stays
//! unanswered while others are answered is set aside. It is then tried in a poll of its own.

use std::collections::VecDeque;
use std::time::Instant;

use super::block_read::BlockRead;
use super::planner::Read;

pub enum Step {
    Values(Read),
    /// With its index among the wanted blocks.
    Block(usize, BlockRead),
}

struct Entry {
    step: Step,
    /// If its last try went unanswered: how many answers the source had given by then.
    unanswered_after: Option<u64>,
}

pub struct Cycle {
    /// The next one first. It is never empty.
    entries: VecDeque<Entry>,
    /// How many of those belong to the poll under way, or else to the next.
    left: usize,
    set_aside: VecDeque<Entry>,
    /// The poll is only for a step that was set aside.
    is_probe: bool,
    next_probe_at: Option<Instant>,
    answers: u64,
}

impl Cycle {
    /// There must be a step.
    pub fn new(steps: impl Iterator<Item = Step>) -> Self {
        let entries: VecDeque<_> =
            steps.map(|step| Entry { step, unanswered_after: None }).collect();
        let (left, set_aside) = (entries.len(), VecDeque::new());
        Self { entries, left, set_aside, is_probe: false, next_probe_at: None, answers: 0 }
    }

    pub fn step(&self) -> &Step {
        &self.entries[0].step
    }

    pub fn step_mut(&mut self) -> &mut Step {
        &mut self.entries[0].step
    }

    pub fn is_probe(&self) -> bool {
        self.is_probe
    }

    pub fn has_ended(&self) -> bool {
        self.left == 0
    }

    pub fn request_count(&self) -> usize {
        let requests = |entry: &Entry| match &entry.step {
            Step::Values(_) => 1,
            Step::Block(_, read) => read.part_count(),
        };
        self.entries.iter().chain(&self.set_aside).map(requests).sum()
    }

    /// Makes ready for a poll that is due then, and forgets any that is under way.
    pub fn begin(&mut self, due_at: Instant) {
        if let Step::Block(_, read) = self.step_mut() {
            read.abandon();
        }
        let may_probe = !self.is_probe && self.next_probe_at.is_some_and(|time| time <= due_at);
        let probed = may_probe.then(|| self.set_aside.pop_front()).flatten();
        self.is_probe = probed.is_some();
        self.left = if self.is_probe { 1 } else { self.entries.len() };
        probed.into_iter().for_each(|entry| self.entries.push_front(entry));
    }

    /// The step is done, well or with an exception.
    pub fn on_answered(&mut self) {
        self.answers += 1;
        self.entries[0].unanswered_after = None;
        self.entries.rotate_left(1);
        self.left -= 1;
    }

    /// Puts these in the place of the step, from now on.
    pub fn split(&mut self, steps: impl DoubleEndedIterator<Item = Step>) {
        self.answers += 1;
        self.entries.pop_front();
        self.left -= 1;
        for step in steps.rev() {
            self.entries.push_front(Entry { step, unanswered_after: None });
            self.left += 1;
        }
    }

    /// Whether the source has answered other requests since the step last went unanswered.
    pub fn is_step_ignored(&self) -> bool {
        self.entries.len() > 1
            && self.entries[0].unanswered_after.is_some_and(|it| it < self.answers)
    }

    /// Ends the poll. If the step is set aside, none is tried again before `next_probe_at`.
    pub fn on_silence(&mut self, next_probe_at: Instant) {
        self.left = 0;
        if self.is_step_ignored() {
            self.set_aside.extend(self.entries.pop_front());
            self.next_probe_at = Some(next_probe_at);
        } else {
            self.entries[0].unanswered_after = Some(self.answers);
            self.entries.rotate_left(1);
        }
    }
}
