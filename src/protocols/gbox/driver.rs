//! Sending to one board. It never answers, so a frame counts as taken once it is on the wire.

use std::collections::VecDeque;

use super::settings::Settings;
use super::{frame, maintenance, render, style};
use crate::content::Content;
use crate::protocols::maintenance::{Host, Maintenance};
use crate::protocols::{Command, Driver, Event, Failure, Job, Outcome, Step, Wait};

/// What the board holds. `None` is unknown.
#[derive(Debug, Default, Clone)]
struct SignMemory {
    text: Option<String>,
    level: Option<u8>,
}

/// A job under way.
struct ActiveJob {
    frames: VecDeque<Vec<u8>>,
    /// What the board holds after the last of them.
    memory: SignMemory,
    outcome: Outcome,
}

pub struct SignDriver {
    settings: Settings,
    memory: SignMemory,
    /// The data of the last content asked for, which is what [`Command::Save`] keeps.
    newest: Option<String>,
    job: Option<ActiveJob>,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self { settings, memory: SignMemory::default(), newest: None, job: None }
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (data, mut shown) = render::render(content, &self.settings);
        let mut frames = VecDeque::new();
        if again || self.memory.text.as_ref() != Some(&data) {
            frames.push_back(frame::show(self.settings.id, &data));
        }
        let level = content.brightness.map(style::brightness_level);
        if let Some(level) = level.filter(|_| again || level != self.memory.level) {
            frames.push_back(frame::brightness(self.settings.id, level));
        }
        self.newest = Some(data);
        let memory = SignMemory { text: self.newest.clone(), level: level.or(self.memory.level) };
        shown.brightness = memory.level.map(style::brightness_of);
        self.send(ActiveJob { frames, memory, outcome: Outcome::Shown(shown) })
    }

    fn save(&mut self) -> Step {
        let Some(data) = &self.newest else { return Step::Done(Outcome::Unsupported) };
        let frames = [frame::save(self.settings.id, data)].into();
        let memory = SignMemory { text: self.newest.clone(), ..self.memory };
        self.send(ActiveJob { frames, memory, outcome: Outcome::Finished })
    }

    fn send(&mut self, mut job: ActiveJob) -> Step {
        let Some(frame) = job.frames.pop_front() else {
            self.memory = job.memory;
            return Step::Done(job.outcome);
        };
        // A job that is dropped half way leaves the board in doubt.
        self.memory = SignMemory::default();
        self.job = Some(job);
        Step::Send { frame, wait: Wait::NONE }
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.job = None;
        match job {
            Job::Show { content, again } => self.show(content, again),
            Job::Command(Command::Save) => self.save(),
            Job::Command(_) | Job::Probe | Job::ReadLight | Job::RestoreAddress => {
                Step::Done(Outcome::Unsupported)
            }
        }
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        events.push(Event::Stray(bytes.to_vec()));
        None
    }

    fn expire(&mut self, _: &mut Vec<Event>) -> Step {
        match self.job.take() {
            Some(job) => self.send(job),
            None => Step::Done(Outcome::Failed(Failure::NoReply)),
        }
    }

    fn forget(&mut self) {
        (self.memory, self.job) = (SignMemory::default(), None);
    }

    fn maintain(
        &mut self,
        name: &str,
        args: &clap::ArgMatches,
        host: &dyn Host,
    ) -> Result<Maintenance, String> {
        let (frame, warning) = maintenance::plan(name, args, host, &self.settings)?;
        let job = ActiveJob {
            frames: [frame].into(),
            memory: SignMemory::default(),
            outcome: Outcome::Finished,
        };
        Ok(Maintenance { warning, first: self.send(job) })
    }
}
