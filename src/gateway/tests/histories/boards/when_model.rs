//! What the `when` of a rule or an alarm remembers: whether it hovers, and what an alarm last was.

use super::formulas::{EVALUATION_DELAY, Values};
use super::maybe::Maybe;
use crate::gateway::tests::histories::Ms;

const CHANGES_TO_HOVER: u32 = 4;
const CHANGES_WITHIN: Ms = 5000 + EVALUATION_DELAY;
const HOLD: Ms = 2000 + EVALUATION_DELAY;

/// It counts every change that the gateway may have seen, so it tells only that a `when` may hover.
/// A change between true and unknown counts too.
#[derive(Debug, Clone)]
pub struct Hover {
    holds: Maybe,
    changes: u32,
    last_change: Ms,
    held_until: Ms,
}

impl Hover {
    pub fn new() -> Self {
        Self { holds: Maybe::No, changes: 0, last_change: 0, held_until: 0 }
    }

    pub fn observe(&mut self, holds: Maybe, now: Ms) {
        if holds == self.holds {
            return;
        }
        let is_in_a_row = now <= self.last_change + CHANGES_WITHIN || now < self.held_until;
        self.changes = if is_in_a_row { self.changes + 1 } else { 1 };
        if self.changes >= CHANGES_TO_HOVER && self.holds != Maybe::No {
            self.held_until = now + HOLD;
        }
        (self.holds, self.last_change) = (holds, now);
    }

    /// A `when` that holds at a reload may count as having changed then.
    pub fn on_reload(&mut self) {
        self.holds = Maybe::No;
    }

    /// Whether it may count as true although it is false.
    pub fn may_be_held(&self, now: Ms) -> bool {
        now < self.held_until
    }

    pub fn next_change(&self) -> Ms {
        self.held_until
    }
}

#[derive(Debug, Clone)]
pub struct AlarmModel {
    pub hover: Hover,
    /// The values for which its `when` may last have been true, or true while it hovered.
    pub last_true: Vec<Values>,
    is_active: Maybe,
    /// The last times at which it may have been inactive, and active.
    last_inactive: Option<Ms>,
    last_active: Option<Ms>,
}

impl AlarmModel {
    pub fn new() -> Self {
        Self {
            hover: Hover::new(),
            last_true: Vec::new(),
            is_active: Maybe::No,
            last_inactive: None,
            last_active: None,
        }
    }

    /// Takes each result that its `when` may have now.
    pub fn observe(&mut self, results: &[Option<bool>], now: Ms) {
        self.note_state(now);
        self.hover.observe(Maybe::of(results.iter().map(|&result| result == Some(true))), now);
        let states = results.iter().map(|&result| self.is_active(result, now));
        self.is_active = Maybe::of(states.flat_map(Maybe::choices).copied());
    }

    pub fn note_true_for(&mut self, choices: Vec<Values>, now: Ms) {
        if !choices.is_empty() && !self.hover.may_be_held(now) {
            self.last_true.clear();
        }
        self.last_true.extend(choices);
    }

    pub fn is_active(&self, result: Option<bool>, now: Ms) -> Maybe {
        match result {
            Some(true) => Maybe::Yes,
            Some(false) if self.hover.may_be_held(now) => Maybe::Perhaps,
            Some(false) => Maybe::No,
            None => self.as_it_was(now),
        }
    }

    /// The gateway stopped at `time`, with no last evaluation.
    pub fn on_stop(&mut self, time: Ms) {
        self.note_state(time);
        (self.is_active, self.hover) = (self.as_it_was(time), Hover::new());
    }

    /// The gateway may have gone back to any earlier state.
    pub fn doubt(&mut self) {
        if self.last_active.is_some() {
            self.is_active = Maybe::Perhaps;
        }
    }

    fn note_state(&mut self, now: Ms) {
        if self.is_active != Maybe::Yes {
            self.last_inactive = Some(now);
        }
        if self.is_active != Maybe::No {
            self.last_active = Some(now);
        }
    }

    /// The gateway need not have seen a state that lasted less than an evaluation's delay.
    fn as_it_was(&self, now: Ms) -> Maybe {
        let is_recent = |time: Option<Ms>| time.is_some_and(|it| now <= it + EVALUATION_DELAY);
        match (is_recent(self.last_inactive), is_recent(self.last_active)) {
            (true, true) => Maybe::Perhaps,
            (false, true) => Maybe::Yes,
            (_, false) => Maybe::No,
        }
    }
}
