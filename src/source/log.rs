//! What is logged about one source: each change of its problems once, and no retries. The port's
//! own state is logged where it is opened.

use std::time::Instant;

use tracing::{info, warn};

use super::advice::{self, Problem};
use super::state::{Health, Source};
use crate::throttled::Throttled;

#[derive(Default)]
pub struct SourceLog {
    has_said_something: bool,
    problems: Throttled<Vec<Problem>>,
}

impl SourceLog {
    pub fn on_poll(&mut self, source: &Source, now: Instant) {
        let name = &source.settings.name;
        let state = match source.health {
            Health::Online => "",
            Health::Offline(_) => "offline, ",
            Health::Unknown | Health::Retrying | Health::NoPort(_) => return,
        };
        let problems = advice::problems(source);
        if !std::mem::replace(&mut self.has_said_something, true) && problems.is_empty() {
            info!("source {name}: online");
        }
        // Only good news waits, so that the log never ends on that while something is wrong.
        if self.problems.logged().is_empty() {
            self.problems.end_pause();
        }
        self.problems.log(problems, now, |problems| {
            if problems.is_empty() {
                info!("source {name}: online, with no problem any more");
            }
            for Problem { what, fix } in problems {
                warn!("source {name}: {state}{what}: {fix}");
            }
        });
    }
}
