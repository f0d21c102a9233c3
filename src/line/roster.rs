//! The signs of a line, and those that stay on it only until they have their last content.

use std::time::{Duration, Instant};

use tracing::warn;

use super::seat::RunningSign;
use crate::registers::status::Fault;

/// The longest that a stop or a reload spends on giving signs their last content.
pub const TIME_TO_LEAVE: Duration = Duration::from_secs(15);
/// A sign that is offline gets about one more try, so that a dead one does not hold up every stop.
const TIME_FOR_OFFLINE: Duration = Duration::from_secs(2);

#[derive(Clone, Default)]
pub struct Roster {
    pub members: Vec<RunningSign>,
    pub leaving: Vec<Leaving>,
    /// For a line that is to close once the leaving have left: the latest time for that.
    pub close_by: Option<Instant>,
}

#[derive(Clone)]
pub struct Leaving {
    pub member: RunningSign,
    pub since: Instant,
}

impl Roster {
    pub fn everyone(&self) -> Vec<RunningSign> {
        let leaving = self.leaving.iter().map(|leaving| &leaving.member);
        self.members.iter().chain(leaving).cloned().collect()
    }

    /// Drops the leaving signs that have their content or cannot get it, and logs the latter.
    /// Returns whether it dropped any.
    pub fn dismiss(&mut self, now: Instant) -> bool {
        let count = self.leaving.len();
        self.leaving.retain(|leaving| {
            if !leaving.member.block.lock().is_owed(now) {
                return false;
            }
            let cause = leaving.cause_to_give_up(now);
            if let Some(cause) = &cause {
                let name = &leaving.member.settings.name;
                warn!("{name}: did not get its last text ({cause}), and may still show a count");
            }
            cause.is_none()
        });
        self.leaving.len() < count
    }

    /// When to call [`dismiss`](Self::dismiss) again, if nothing happens on the line before.
    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        let limits = |it: &Leaving| [it.since + TIME_FOR_OFFLINE, it.since + TIME_TO_LEAVE];
        self.leaving.iter().flat_map(limits).filter(|&limit| limit > now).min()
    }
}

impl Leaving {
    pub fn has_time_left(&self, now: Instant) -> bool {
        now < self.since + TIME_TO_LEAVE
    }

    fn cause_to_give_up(&self, now: Instant) -> Option<String> {
        let waited = now.saturating_duration_since(self.since);
        match self.member.block.lock().link.fault {
            Some(fault) if fault == Fault::PortUnavailable || waited >= TIME_FOR_OFFLINE => {
                Some(fault.to_string())
            }
            _ if !self.has_time_left(now) => {
                Some(format!("the line took more than {} s", TIME_TO_LEAVE.as_secs()))
            }
            _ => None,
        }
    }
}
