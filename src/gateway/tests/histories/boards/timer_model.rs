//! The least and the most that one `idle` or `held` may give.

use std::collections::BTreeSet;

use super::coverage::Case;
use super::formulas::{EVALUATION_DELAY, Timer};
use super::maybe::Maybe;
use crate::gateway::tests::histories::Ms;

#[derive(Debug, Clone)]
pub struct TimerModel {
    timer: Timer,
    /// Its argument when that was last known.
    argument: Option<i64>,
    is_known: Maybe,
    counts: Maybe,
    least: Ms,
    most: Ms,
    /// The gateway may notice late that the timer has started, so `least` counts only from then.
    noticed_by: Ms,
    as_of: Ms,
    /// What has happened to it since it was last 0.
    pub cases: BTreeSet<Case>,
}

impl TimerModel {
    pub fn new(timer: Timer, now: Ms) -> Self {
        Self {
            timer,
            argument: None,
            is_known: Maybe::No,
            counts: Maybe::No,
            least: 0,
            most: 0,
            noticed_by: now,
            as_of: now,
            cases: BTreeSet::new(),
        }
    }

    /// Counts up to `now`, from when the gateway sees the `argument` as far as `is_known`.
    pub fn observe(&mut self, argument: Option<i64>, is_known: Maybe, now: Ms) {
        self.count_until(now);
        let counted = self.counts;
        (self.is_known, self.counts) = (is_known, is_known);
        if is_known == Maybe::No {
            // The gateway may notice late that the timer stands.
            self.most += if counted == Maybe::No { 0 } else { EVALUATION_DELAY };
            return;
        }
        let is_false = self.timer != Timer::IdleGood && argument == Some(0);
        let has_changed = self.argument != argument;
        if is_false || has_changed {
            self.least = 0;
        }
        // A gateway that may not see the change may later go on from where it stood.
        if is_known == Maybe::Yes && (is_false || (has_changed && self.timer == Timer::IdleGood)) {
            self.most = 0;
            self.cases.clear();
        }
        if is_false {
            self.counts = Maybe::No;
        } else if has_changed || counted != Maybe::Yes {
            self.noticed_by = now + EVALUATION_DELAY;
        }
        if counted == Maybe::No && self.least >= 1000 {
            self.cases.insert(Case::TimerGoesOnAfterStanding);
        }
        self.argument = argument;
    }

    /// Each result that it may have. `None` is unknown.
    pub fn choices(&self) -> Vec<Option<i64>> {
        let mut choices = Vec::new();
        if self.is_known != Maybe::Yes {
            choices.push(None);
        }
        if self.is_known != Maybe::No {
            let most = if self.counts == Maybe::No { 0 } else { self.most };
            choices.extend((self.least / 1000..=most / 1000).map(|seconds| Some(seconds as i64)));
        }
        choices
    }

    pub fn has_counted_a_second(&self) -> bool {
        self.least >= 1000
    }

    /// When the least or the most reaches its next second.
    pub fn next_change(&self) -> Option<Ms> {
        let of_most = self.as_of + 1000 - self.most % 1000;
        let of_least = self.as_of.max(self.noticed_by) + 1000 - self.least % 1000;
        match self.counts {
            Maybe::No => None,
            Maybe::Perhaps => Some(of_most),
            Maybe::Yes => Some(of_most.min(of_least)),
        }
    }

    fn count_until(&mut self, now: Ms) {
        if self.counts != Maybe::No {
            self.most += now - self.as_of;
        }
        if self.counts == Maybe::Yes {
            self.least += now.saturating_sub(self.as_of.max(self.noticed_by));
        }
        self.as_of = now;
    }
}
