//! Which sign has the next turn. It is a pure choice: by priority, and then in rotation.

use std::time::Instant;

use super::job::{Job, Priority, Readiness};
use super::timers::earliest;

/// What the scheduler knows of one sign.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub readiness: Readiness,
    /// The number of its last turn. Among equals, the lowest goes next.
    pub last_served: u64,
    pub is_presumed_up: bool,
    /// Its text is playing on a display that it shares with the other signs.
    pub occupies_display: bool,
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
        // Any frame would cut the playing text short. Its own sign may do that only while no other
        // waits for the display, or a changing count would keep the display for ever.
        let others_wait = ready.iter().any(|&(_, index, _)| index != playing);
        ready.retain(|&(priority, ..)| priority == Priority::Urgent || !others_wait);
    }
    let order =
        |&(priority, index, _): &(Priority, usize, Job)| (priority, candidates[index].last_served);
    match ready.into_iter().min_by_key(order) {
        Some((_, index, job)) => Choice::Serve(index, job),
        None => Choice::Wait(wake),
    }
}
