//! The frames that a job has yet to send, and the outcome that follows the last of them.

use std::collections::VecDeque;

use super::driver::{Failure, Outcome, Step, Wait};

/// A frame and the wait after it.
#[derive(Debug)]
pub struct Queued<T = ()> {
    pub frame: Vec<u8>,
    pub wait: Wait,
    /// What the driver needs to know about the frame while it waits.
    pub purpose: T,
}

impl Queued {
    /// A frame that gets no reply, and may be followed at once by another.
    pub fn unanswered(frame: Vec<u8>) -> Self {
        Self { frame, wait: Wait::NONE, purpose: () }
    }
}

/// Serves a driver that knows all frames of a job when the job begins.
#[derive(Debug)]
pub struct FrameQueue<T = ()> {
    job: Option<ActiveJob<T>>,
}

#[derive(Debug)]
struct ActiveJob<T> {
    /// The purpose of the frame whose wait is running.
    current: T,
    remaining: VecDeque<Queued<T>>,
    outcome: Outcome,
}

impl<T> FrameQueue<T> {
    pub fn new() -> Self {
        Self { job: None }
    }

    /// Replaces any job under way, and returns the first step. With no frames, that is the outcome.
    pub fn start(&mut self, frames: impl Into<VecDeque<Queued<T>>>, outcome: Outcome) -> Step {
        let mut remaining = frames.into();
        let Some(Queued { frame, wait, purpose }) = remaining.pop_front() else {
            self.job = None;
            return Step::Done(outcome);
        };
        self.job = Some(ActiveJob { current: purpose, remaining, outcome });
        Step::Send { frame, wait }
    }

    /// Counts the current frame as taken, and returns the next step.
    pub fn advance(&mut self) -> Step {
        match self.job.take() {
            Some(job) => self.start(job.remaining, job.outcome),
            None => Step::Done(Outcome::Failed(Failure::NoReply)),
        }
    }

    /// The purpose of the frame whose wait is running, or `None` between jobs.
    pub fn current(&self) -> Option<&T> {
        self.job.as_ref().map(|job| &job.current)
    }

    /// Drops the job under way, and returns whether there was one.
    pub fn abandon(&mut self) -> bool {
        self.job.take().is_some()
    }
}
