//! When a sign's own clock is to be set, under `set-clock = "auto"`.

use std::time::{Duration, Instant};

use jiff::civil::DateTime;

use super::job::Priority;
use super::wear::{Backoff, WriteLimit};

const DAY: Duration = Duration::from_secs(24 * 3600);
/// Local time has jumped if it is further than this from where it would have run to. A leap second
/// is less.
const JUMP: Duration = Duration::from_secs(2);
/// For this long a clock that is due gives way to content.
const GIVE_WAY: Duration = Duration::from_secs(10);
/// A sign that does not take the time is tried again after this long, and then after twice as long
/// each time.
const RETRY_INTERVALS: (Duration, Duration) =
    (Duration::from_secs(10), Duration::from_secs(4 * 3600));

#[derive(Debug, Default)]
pub struct SignClock {
    state: State,
    retry: Option<Backoff>,
    /// No manual says whether a sign keeps its time in memory that wears.
    limit: WriteLimit,
}

#[derive(Debug, Clone, Copy, Default)]
enum State {
    /// It may hold any time, and no right one has come since.
    #[default]
    Unknown,
    Due {
        since: Instant,
        reason: Reason,
    },
    Set {
        time: DateTime,
        at: Instant,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Reason {
    /// Local time has jumped, or a day has passed.
    Outdated,
    Unknown,
}

impl SignClock {
    /// The gateway's clock is synchronised, and reads `local_time`.
    pub fn on_local_time(&mut self, local_time: DateTime, now: Instant) {
        let reason = match self.state {
            State::Unknown => Reason::Unknown,
            State::Due { .. } => return,
            State::Set { time, at } => {
                let expected = time.saturating_add(now - at);
                if now < at + DAY && expected.duration_until(local_time).unsigned_abs() <= JUMP {
                    return;
                }
                Reason::Outdated
            }
        };
        self.state = State::Due { since: now, reason };
    }

    /// How urgently and from when it is to be set, if it is.
    pub fn due(&self, now: Instant) -> Option<(Priority, Instant)> {
        let State::Due { since, reason } = self.state else { return None };
        // A sign that keeps dropping out leaves one write spare, for a jump.
        let allowed = self.limit.next_write((reason == Reason::Unknown).into(), now);
        let priority = if now < since + GIVE_WAY { Priority::Background } else { Priority::Normal };
        Some((priority, self.retry.map_or(allowed, |retry| retry.due().max(allowed))))
    }

    /// `time` is about to be sent. It counts as set unless that fails.
    pub fn on_send(&mut self, time: DateTime, now: Instant) {
        self.state = State::Set { time, at: now };
        self.limit.on_write(now);
    }

    pub fn on_accepted(&mut self) {
        self.retry = None;
    }

    pub fn on_failure(&mut self, now: Instant) {
        let (shortest, longest) = RETRY_INTERVALS;
        self.state = State::Due { since: now, reason: Reason::Unknown };
        self.retry = Some(match self.retry {
            Some(retry) => retry.doubled(longest, now),
            None => Backoff::start(shortest, now),
        });
    }

    /// The sign may have lost its time, or be another sign by now.
    pub fn forget(&mut self) {
        self.state = State::Unknown;
        self.retry = None;
    }
}
