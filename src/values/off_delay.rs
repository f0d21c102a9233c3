//! Steadies a condition that chatters, as one does whose value hovers at a threshold.

use std::time::{Duration, Instant};

/// A condition chatters from this many changes on, each within [`CHATTER`] of the one before.
const CHANGES: u32 = 4;
const CHATTER: Duration = Duration::from_secs(5);
/// A condition that chatters must be false for this long before that counts.
const DELAY: Duration = Duration::from_secs(2);

/// What a `when` last came to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Truth {
    #[default]
    Unknown,
    True,
    False,
    /// It is false, but chatters, and so counts as true until then.
    Delayed {
        until: Instant,
    },
}

impl Truth {
    pub fn counts_as_true(self) -> bool {
        matches!(self, Self::True | Self::Delayed { .. })
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::True => "true",
            Self::False => "false",
            Self::Delayed { .. } => "false, but hovering",
        }
    }
}

/// The state of one `when`.
#[derive(Debug, Clone, Default)]
pub struct OffDelay {
    truth: Truth,
    /// How many changes it has had in quick succession, and when the last was.
    changes: Option<(u32, Instant)>,
}

impl OffDelay {
    /// The condition has been evaluated. `None` is unknown.
    pub fn on_result(&mut self, result: Option<bool>, now: Instant) {
        let was_true = self.truth == Truth::True;
        if was_true != (result == Some(true)) {
            let recent = self.changes.filter(|&(_, last)| now < last + CHATTER);
            self.changes = Some((recent.map_or(1, |(count, _)| count.saturating_add(1)), now));
        }
        let chatters = self.changes.is_some_and(|(count, _)| count >= CHANGES);
        self.truth = match (result, self.truth) {
            (None, _) => Truth::Unknown,
            (Some(true), _) => Truth::True,
            (Some(false), Truth::True) if chatters => Truth::Delayed { until: now + DELAY },
            (Some(false), Truth::Delayed { until }) if now < until => self.truth,
            (Some(false), _) => Truth::False,
        };
    }

    pub fn end_delay(&mut self) {
        if let Truth::Delayed { .. } = self.truth {
            self.truth = Truth::False;
        }
    }

    pub fn truth(&self) -> Truth {
        self.truth
    }

    /// When to evaluate the condition again, if nothing changes before.
    pub fn deadline(&self) -> Option<Instant> {
        if let Truth::Delayed { until } = self.truth { Some(until) } else { None }
    }
}
