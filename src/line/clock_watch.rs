//! Reads the gateway's clock for the signs that have `set-clock = "auto"`.

use std::time::{Duration, Instant};

use jiff::civil::DateTime;
use tracing::{info, warn};

use super::wall_clock::WallClock;

/// Nothing announces daylight saving or that the clock is synchronised, so it is read this often.
const CHECK_INTERVAL: Duration = Duration::from_secs(10);

pub struct ClockWatch {
    clock: Box<dyn WallClock>,
    /// `None` while no sign of the line has the key.
    check_at: Option<Instant>,
    trust: Trust,
}

/// What the log has last said of the clock.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Synchronised,
    Unsynchronised,
    Unreadable,
}

impl ClockWatch {
    pub fn new(clock: Box<dyn WallClock>) -> Self {
        Self { clock, check_at: None, trust: Trust::Synchronised }
    }

    /// Whether the signs with the key are to be given the time again. They all are at once, so that
    /// an idle line wakes once for all. The checks end unless one of them then asks for the time.
    pub fn take_check(&mut self, now: Instant) -> bool {
        self.check_at.take_if(|at| *at <= now).is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.check_at
    }

    /// The local time, right or not, for a PLC that asks for it.
    pub fn local_time(&self, now: Instant) -> DateTime {
        self.clock.local_time(now)
    }

    /// The local time, if the clock is synchronised. Logs a change of that for the line.
    pub fn read_synchronised(&mut self, line: &str, now: Instant) -> Option<DateTime> {
        self.check_at.get_or_insert(now + CHECK_INTERVAL);
        let answer = self.clock.is_synchronised();
        let trust = match answer {
            Ok(true) => Trust::Synchronised,
            Ok(false) => Trust::Unsynchronised,
            Err(_) => Trust::Unreadable,
        };
        if std::mem::replace(&mut self.trust, trust) != trust {
            match answer {
                Ok(true) => info!("line {line}: the gateway's clock is synchronised now"),
                Ok(false) => warn!(
                    "line {line}: the gateway's clock is not synchronised, so `set-clock` waits; \
                     give the gateway a time server"
                ),
                Err(error) => warn!(
                    "line {line}: cannot tell whether the gateway's clock is synchronised \
                     ({error}), so `set-clock` waits; a sandbox must allow adjtimex and \
                     clock_adjtime"
                ),
            }
        }
        (trust == Trust::Synchronised).then(|| self.local_time(now))
    }
}
