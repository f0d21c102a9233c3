//! Steadies a condition that chatters, as one does whose value hovers at a threshold.

use std::time::{Duration, Instant};

/// A condition chatters from this many changes on, each within [`CHATTER`] of the one before.
const CHANGES: u32 = 4;
const CHATTER: Duration = Duration::from_secs(5);
/// A condition that chatters must be false for this long before that counts.
const DELAY: Duration = Duration::from_secs(2);

/// The state of one `when`.
#[derive(Debug, Clone, Default)]
pub struct OffDelay {
    is_true: bool,
    /// How many changes it has had in quick succession, and when the last was.
    changes: Option<(u32, Instant)>,
    /// It is false, but counts as true until then.
    delayed_until: Option<Instant>,
}

impl OffDelay {
    /// The condition has been evaluated. `None` is unknown.
    pub fn on_result(&mut self, result: Option<bool>, now: Instant) {
        let is_true = result == Some(true);
        if is_true != self.is_true {
            let recent = self.changes.filter(|&(_, last)| now < last + CHATTER);
            let changes = recent.map_or(1, |(changes, _)| changes.saturating_add(1));
            let delayed_until = (!is_true && changes >= CHANGES).then(|| now + DELAY);
            *self = Self { is_true, changes: Some((changes, now)), delayed_until };
        }
        self.delayed_until = self.delayed_until.filter(|&end| now < end && result.is_some());
    }

    pub fn is_true(&self) -> bool {
        self.is_true
    }

    pub fn counts_as_true(&self) -> bool {
        self.is_true || self.delayed_until.is_some()
    }

    /// When to evaluate the condition again, if nothing changes before.
    pub fn deadline(&self) -> Option<Instant> {
        self.delayed_until
    }
}
