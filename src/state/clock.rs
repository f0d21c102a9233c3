//! Tells how long a stop lasted. A gateway may have no clock battery, so the date cannot be
//! trusted for that, but the time since the machine booted can.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_gettime};
use tracing::warn;

const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    /// An id that differs from one boot to the next, or `None` where the kernel does not say.
    pub boot: Option<u32>,
    /// The time since that boot, including any for which the machine was suspended.
    pub uptime: Duration,
    pub date: SystemTime,
}

impl Moment {
    /// The time that has passed since `earlier`, if both lie in one boot.
    pub fn since(&self, earlier: &Self) -> Option<Duration> {
        let is_same_boot = self.boot.is_some() && self.boot == earlier.boot;
        self.uptime.checked_sub(earlier.uptime).filter(|_| is_same_boot)
    }
}

pub trait Clock: Send + Sync {
    fn now(&self) -> Moment;
}

pub struct SystemClock {
    boot: Option<u32>,
}

impl SystemClock {
    pub fn new() -> Self {
        // The id is random, so its first eight hex digits tell boots apart well enough.
        let id = std::fs::read_to_string(BOOT_ID).unwrap_or_default();
        let boot = id.get(..8).and_then(|digits| u32::from_str_radix(digits, 16).ok());
        if boot.is_none() {
            warn!(
                "cannot read {BOOT_ID}, so every stop counts as a long one; a unit for systemd \
                 must not set ProcSubset=pid"
            );
        }
        Self { boot }
    }
}

impl Clock for SystemClock {
    fn now(&self) -> Moment {
        let uptime = Duration::try_from(clock_gettime(ClockId::Boottime)).unwrap_or_default();
        Moment { boot: self.boot, uptime, date: SystemTime::now() }
    }
}
