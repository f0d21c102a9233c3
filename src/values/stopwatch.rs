//! The time of one `idle` or `held`.

use std::time::{Duration, Instant};

use super::formula::{Exact, TimerKind};

#[derive(Debug, Clone, Default)]
pub struct Stopwatch {
    /// The time up to its last pause.
    counted: Duration,
    running_since: Option<Instant>,
    /// For `idle`: what its argument was when that was last known.
    last: Option<Exact>,
}

impl Stopwatch {
    /// The timer's argument is known to be this.
    pub fn on_known(&mut self, kind: TimerKind, argument: Exact, now: Instant) {
        match kind {
            TimerKind::Held if !argument.is_true() => *self = Self::default(),
            TimerKind::Idle if self.last.as_ref() != Some(&argument) => {
                *self = Self { running_since: Some(now), last: Some(argument), ..Self::default() };
            }
            _ => self.running_since = self.running_since.or(Some(now)),
        }
    }

    /// Time while the argument is unknown does not count.
    pub fn on_unknown(&mut self, now: Instant) {
        self.counted = self.elapsed(now);
        self.running_since = None;
    }

    pub fn seconds(&self, now: Instant) -> u64 {
        self.elapsed(now).as_secs()
    }

    /// When its whole seconds next change, if it runs.
    pub fn next_second(&self, now: Instant) -> Option<Instant> {
        let next = Duration::from_secs(self.seconds(now) + 1);
        self.running_since.map(|since| since + (next - self.counted))
    }

    fn elapsed(&self, now: Instant) -> Duration {
        let running = self.running_since.map(|since| now.saturating_duration_since(since));
        self.counted + running.unwrap_or_default()
    }
}
