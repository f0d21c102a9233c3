//! What a sign can use a turn for, and how badly it wants one.

use std::time::Instant;

use jiff::civil::DateTime;

use super::events::WaitingCommand;
use super::timers::earliest;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Job {
    /// Sends what the sign lacks of the newest content.
    Update,
    /// Sends all of the content that the sign has, again.
    Resend,
    Command(WaitingCommand),
    Probe,
    ReadLight,
    /// Gives a silent sign its address, in case it has forgotten that.
    RestoreAddress,
    /// Sets the sign's clock to this time, unasked by the PLC.
    SetClock(DateTime),
}

impl Job {
    /// Whether what it sends comes from the sign's demand.
    pub fn depends_on_demand(self) -> bool {
        matches!(self, Self::Update | Self::Resend | Self::Command(_) | Self::SetClock(_))
    }
}

/// The first goes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Urgent,
    Normal,
    Background,
}

/// What a sign would do with a turn now, and when that may next change by itself.
#[derive(Debug, Clone, Copy)]
pub struct Readiness {
    now: Instant,
    pub job: Option<(Priority, Job)>,
    pub next_change: Option<Instant>,
}

impl Readiness {
    pub fn at(now: Instant) -> Self {
        Self { now, job: None, next_change: None }
    }

    /// Adds a job that may run from `due` on. Of equal priorities, the first that is added wins.
    pub fn add(&mut self, priority: Priority, job: Job, due: Instant) {
        if due > self.now {
            self.changes_at(Some(due));
        } else if self.job.is_none_or(|(best, _)| priority < best) {
            self.job = Some((priority, job));
        }
    }

    /// A time that has passed is ignored.
    pub fn changes_at(&mut self, time: Option<Instant>) {
        self.next_change = earliest([self.next_change, time.filter(|&time| time > self.now)]);
    }
}
