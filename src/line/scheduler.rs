//! Which sign has the next turn. It is a pure choice: by priority, and then in rotation.

use std::time::Instant;

use super::job::{Job, Priority, Readiness};
use super::timers::earliest;
use crate::registers::Cause;

/// What the scheduler knows of one sign.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub readiness: Readiness,
    /// The number of its last turn. Among equals, the lowest goes next.
    pub last_served: u64,
    pub is_presumed_up: bool,
    /// Why its newest content is what it is.
    pub cause: Option<Cause>,
    /// Its text is playing on a display that it shares with the other signs.
    pub occupies_display: bool,
    pub has_display_time_left: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    /// The candidate with this index is to do this job.
    Serve(usize, Job),
    /// Nobody is to be served before this time, unless something happens.
    Wait(Option<Instant>),
}

/// `offline_backoff`: until when the signs that do not answer must leave the line to the others.
pub fn choose(candidates: &[Candidate], offline_backoff: Option<Instant>) -> Choice {
    let mut wake = None;
    let mut ready = Vec::new();
    for (index, candidate) in candidates.iter().enumerate() {
        wake = earliest([wake, candidate.readiness.next_change]);
        let Some((priority, job)) = candidate.readiness.job else { continue };
        if !candidate.is_presumed_up && offline_backoff.is_some() {
            wake = earliest([wake, offline_backoff]);
        } else {
            ready.push((priority, index, job));
        }
    }
    if let Some(playing) = candidates.iter().position(|candidate| candidate.occupies_display) {
        let occupant = &candidates[playing];
        // Any frame cuts the playing text short. Its own sign may replace it only for a time, or a
        // changing count would keep the display for ever. After that an outdated text makes way.
        let is_outdated = ready.iter().any(|&(_, index, _)| index == playing);
        if occupant.has_display_time_left || !is_outdated {
            ready.retain(|&(priority, index, _)| {
                index == playing
                    || (priority == Priority::Urgent && displaces(&candidates[index], occupant))
            });
        }
    }
    let order =
        |&(priority, index, _): &(Priority, usize, Job)| (priority, candidates[index].last_served);
    match ready.into_iter().min_by_key(order) {
        Some((_, index, job)) => Choice::Serve(index, job),
        None => Choice::Wait(wake),
    }
}

/// Whether an urgent update of `waiting` takes a shared display from `occupant`. A slot that waits
/// shows nothing, so it has no number to take down in a hurry.
fn displaces(waiting: &Candidate, occupant: &Candidate) -> bool {
    match waiting.cause {
        Some(Cause::Alarm(_)) => true,
        Some(Cause::Watchdog | Cause::Blank) => !matches!(occupant.cause, Some(Cause::Alarm(_))),
        _ => false,
    }
}
