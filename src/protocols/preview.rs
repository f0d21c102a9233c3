//! A driver joined to a simulated sign in memory, on a clock of its own.

use std::time::{Duration, Instant};

use super::driver::{Driver, Event, Job, Outcome, Step, Wait};
use super::face::Face;
use super::family::Setup;
use super::simulated::SimulatedSign;
use crate::content::Content;

const TIMEOUT: Duration = Duration::from_secs(1);

/// What a sign that is set up like this looks like with `content` on it.
pub fn preview(setup: &dyn Setup, content: &Content, now: Instant) -> Face {
    let mut dry_run = DryRun::new(setup, now);
    dry_run.run(Job::Show { content, again: false });
    dry_run.sign.face()
}

/// Plays jobs from a driver to a simulated sign, with no port and no waiting.
pub struct DryRun {
    pub driver: Box<dyn Driver>,
    pub sign: Box<dyn SimulatedSign>,
    pub now: Instant,
    /// The frames of the last job.
    pub frames: Vec<Vec<u8>>,
    /// The events of the last job.
    pub events: Vec<Event>,
}

impl DryRun {
    pub fn new(setup: &dyn Setup, now: Instant) -> Self {
        let (driver, sign) = (setup.driver(), setup.simulated());
        Self { driver, sign, now, frames: Vec::new(), events: Vec::new() }
    }

    /// Plays a job to its end.
    pub fn run(&mut self, job: Job<'_>) -> Outcome {
        let first = self.driver.begin(job);
        self.play(first)
    }

    /// Plays on from a first step.
    pub fn play(&mut self, mut step: Step) -> Outcome {
        self.frames.clear();
        self.events.clear();
        loop {
            match step {
                Step::Done(outcome) => return outcome,
                Step::Send { frame, wait } => step = self.exchange(frame, wait),
            }
        }
    }

    /// Plays one step, and returns the next.
    pub fn exchange(&mut self, frame: Vec<u8>, wait: Wait) -> Step {
        let end = match wait {
            Wait::Reply { work, .. } => self.now + TIMEOUT + work,
            Wait::Silence(silence) => self.now + silence,
        };
        let mut reply = Vec::new();
        if !frame.is_empty() {
            self.sign.hear(&frame, self.now, &mut reply);
            self.frames.push(frame);
        }
        loop {
            let heard = std::mem::take(&mut reply);
            if !heard.is_empty()
                && let Some(step) = self.driver.hear(&heard, &mut self.events)
            {
                return step;
            }
            let Some(due) = self.sign.deadline().filter(|due| *due <= end) else {
                self.now = end;
                return self.driver.expire(&mut self.events);
            };
            self.now = self.now.max(due);
            self.sign.tick(self.now, &mut reply);
        }
    }
}
