//! How often a sign's stored settings may be written, since the memory that holds them wears out.

use std::time::{Duration, Instant};

use crate::content::Percent;

const MINUTE: Duration = Duration::from_secs(60);

/// Each is how many writes may come in a row, and the time in which one of them is earned back.
/// The first keeps commissioning quick. The second holds for years: 144 writes a day.
const ALLOWANCES: [(u32, Duration); 2] = [(10, MINUTE), (60, Duration::from_secs(600))];
/// An unchanged setting is repeated after a minute, then after twice as long each time up to this.
const RAREST_REPEAT: Duration = Duration::from_secs(4 * 3600);

/// A silent sign is given its address after this long, and then after twice as long each time. The
/// longest time is short, because until then a sign that has forgotten its address shows old content.
const ADDRESS_INTERVALS: (Duration, Duration) = (Duration::from_secs(5), MINUTE);

/// The stored settings of one sign.
#[derive(Debug, Default)]
pub struct Wear {
    pub brightness: StoredBrightness,
    /// The limit on the command "save".
    pub saves: WriteLimit,
    pub address: AddressWrites,
}

/// The limit on the writes of one stored setting.
#[derive(Debug, Clone, Default)]
pub struct WriteLimit {
    /// For each allowance, when all of its writes will have been earned back.
    restored_at: [Option<Instant>; ALLOWANCES.len()],
}

impl WriteLimit {
    /// When the next write may be made, such that `spare` more could follow it at once.
    pub fn next_write(&self, spare: u32, now: Instant) -> Instant {
        let mut next = now;
        for (restored_at, (in_a_row, interval)) in self.restored_at.iter().zip(ALLOWANCES) {
            let in_debt =
                restored_at.map_or(Duration::ZERO, |at| at.saturating_duration_since(now));
            let allowed_debt = interval * (in_a_row - 1 - spare);
            next = next.max(now + in_debt.saturating_sub(allowed_debt));
        }
        next
    }

    pub fn on_write(&mut self, now: Instant) {
        for (restored_at, (_, interval)) in self.restored_at.iter_mut().zip(ALLOWANCES) {
            *restored_at = Some(restored_at.map_or(now, |at| at.max(now)) + interval);
        }
    }
}

/// The times for something that is repeated ever more rarely.
#[derive(Debug, Clone, Copy)]
pub struct Backoff {
    due: Instant,
    interval: Duration,
}

impl Backoff {
    pub fn start(first_interval: Duration, now: Instant) -> Self {
        Self { due: now + first_interval, interval: first_interval }
    }

    pub fn due(self) -> Instant {
        self.due
    }

    /// The same with twice the interval, up to `longest`, counted from now.
    pub fn doubled(self, longest: Duration, now: Instant) -> Self {
        Self::start((self.interval * 2).min(longest), now)
    }
}

/// When a silent sign may be given its address.
#[derive(Debug, Default)]
pub struct AddressWrites(Option<Backoff>);

impl AddressWrites {
    pub fn due(&self, now: Instant) -> Instant {
        self.0.map_or(now, |backoff| backoff.due)
    }

    pub fn on_write(&mut self, now: Instant) {
        let (shortest, longest) = ADDRESS_INTERVALS;
        let is_same_outage = |backoff: &Backoff| now < backoff.due + 10 * longest;
        self.0 = Some(match self.0.filter(is_same_outage) {
            Some(backoff) => backoff.doubled(longest, now),
            None => Backoff::start(shortest, now),
        });
    }
}

/// A brightness, and the step of the sign's own scale that stores it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level {
    pub percent: Percent,
    pub step: u8,
}

/// The brightness of a sign that keeps it in memory that wears.
#[derive(Debug, Clone, Default)]
pub struct StoredBrightness {
    state: Stored,
    limit: WriteLimit,
}

#[derive(Debug, Clone, Copy, Default)]
enum Stored {
    /// It was never written, or the last write may have failed.
    #[default]
    Unknown,
    /// The sign has said that it lost its settings.
    Erased,
    Written {
        level: Level,
        at: Instant,
        repeat: Backoff,
    },
    /// It was written, and the sign has been away since. It may be another sign by now.
    Unverified {
        level: Level,
        at: Instant,
    },
}

impl StoredBrightness {
    /// When `wanted` may be written. `None` if the sign is known to have it.
    ///
    /// Dimming and repeating leave one write spare, so that a sign can be brightened again at once.
    pub fn due(&self, wanted: Level, now: Instant) -> Option<Instant> {
        Some(match self.state {
            Stored::Erased => now,
            Stored::Written { level, .. } if level.step == wanted.step => return None,
            Stored::Unverified { level, at } if level.step == wanted.step => {
                self.limit.next_write(1, now).max(at + MINUTE)
            }
            Stored::Written { level, .. } | Stored::Unverified { level, .. }
                if wanted.percent.get() < level.percent.get() =>
            {
                self.limit.next_write(1, now)
            }
            _ => self.limit.next_write(0, now),
        })
    }

    /// Whether the sign has `wanted`, and may get it again with content that is sent in full.
    pub fn may_repeat(&self, wanted: Level, now: Instant) -> bool {
        let is_due = matches!(self.state, Stored::Written { repeat, .. } if repeat.due <= now);
        is_due && self.was_last_given(wanted) && self.limit.next_write(1, now) <= now
    }

    /// Whether the driver's idea of the sign's brightness is right.
    pub fn is_known(&self) -> bool {
        matches!(self.state, Stored::Written { .. })
    }

    pub fn was_last_given(&self, wanted: Level) -> bool {
        match self.state {
            Stored::Written { level, .. } | Stored::Unverified { level, .. } => {
                level.step == wanted.step
            }
            Stored::Unknown | Stored::Erased => false,
        }
    }

    pub fn on_written(&mut self, level: Level, now: Instant) {
        let repeat = match self.state {
            Stored::Written { level: before, repeat, .. } if before.step == level.step => {
                repeat.doubled(RAREST_REPEAT, now)
            }
            _ => Backoff::start(MINUTE, now),
        };
        self.state = Stored::Written { level, at: now, repeat };
        self.limit.on_write(now);
    }

    /// A broadcast has written `level`, which wears this sign too. Nothing tells whether it heard.
    pub fn on_broadcast(&mut self, level: Level, now: Instant) {
        if !self.was_last_given(level) {
            self.state = Stored::Unknown;
        }
        self.limit.on_write(now);
    }

    /// A write was sent, and the sign may or may not have taken it.
    pub fn on_write_unconfirmed(&mut self) {
        if !matches!(self.state, Stored::Erased) {
            self.state = Stored::Unknown;
        }
    }

    pub fn on_sign_away(&mut self) {
        if let Stored::Written { level, at, .. } = self.state {
            self.state = Stored::Unverified { level, at };
        }
    }

    pub fn on_erased(&mut self) {
        self.state = Stored::Erased;
    }
}
