//! Keeps a state that flaps from filling the log.

use std::time::{Duration, Instant};

const PAUSE: Duration = Duration::from_secs(10);

/// A state whose changes are logged at most once in each [`PAUSE`].
#[derive(Debug, Default)]
pub struct Throttled<T> {
    logged: T,
    quiet_until: Option<Instant>,
}

impl<T: PartialEq> Throttled<T> {
    pub fn logged(&self) -> &T {
        &self.logged
    }

    /// Lets the next change be logged at once.
    pub fn end_pause(&mut self) {
        self.quiet_until = None;
    }

    /// Logs `state` if it is new. Returns when to call again, if it has put that off.
    pub fn log(&mut self, state: T, now: Instant, write: impl FnOnce(&T)) -> Option<Instant> {
        if state == self.logged {
            return None;
        }
        if self.quiet_until.is_some_and(|until| now < until) {
            return self.quiet_until;
        }
        write(&state);
        *self = Self { logged: state, quiet_until: Some(now + PAUSE) };
        None
    }
}
