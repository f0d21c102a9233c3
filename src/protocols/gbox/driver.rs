//! Sending to one board. It never answers, so a frame counts as taken once it is on the wire.

use super::settings::Settings;
use super::{frame, render, style};
use crate::content::Content;
use crate::protocols::driver::{Command, Driver, Event, Job, Outcome, Step};
use crate::protocols::queue::{FrameQueue, Queued};

/// What the board holds once the job under way has ended. `None` is unknown.
#[derive(Debug, Default)]
struct SignMemory {
    text: Option<String>,
    level: Option<u8>,
}

pub struct SignDriver {
    settings: Settings,
    memory: SignMemory,
    /// The data of the last content asked for, which is what [`Command::Save`] keeps.
    newest: Option<String>,
    queue: FrameQueue,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self { settings, memory: SignMemory::default(), newest: None, queue: FrameQueue::new() }
    }

    /// Starts a job that sends one frame.
    pub fn send(&mut self, frame: Vec<u8>) -> Step {
        self.queue.start([Queued::unanswered(frame)], Outcome::Finished)
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (data, mut shown) = render::render(content, &self.settings);
        let mut frames = Vec::new();
        if again || self.memory.text.as_ref() != Some(&data) {
            frames.push(Queued::unanswered(frame::show(self.settings.id, &data)));
            self.memory.text = Some(data.clone());
        }
        if let Some(level) = content.brightness.map(style::brightness_level)
            && (again || self.memory.level != Some(level))
        {
            frames.push(Queued::unanswered(frame::brightness(self.settings.id, level)));
            self.memory.level = Some(level);
        }
        self.newest = Some(data);
        shown.brightness = self.memory.level.map(style::brightness_of);
        self.queue.start(frames, Outcome::Shown(shown))
    }

    fn save(&mut self) -> Step {
        let Some(data) = &self.newest else { return Step::Done(Outcome::Unsupported) };
        self.memory.text = Some(data.clone());
        self.send(frame::save(self.settings.id, data))
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        // A job that never ended may have left anything on the board.
        if self.queue.abandon() {
            self.forget();
        }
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

    fn expire(&mut self, _events: &mut Vec<Event>) -> Step {
        self.queue.advance()
    }

    fn forget(&mut self) {
        self.memory = SignMemory::default();
        self.queue.abandon();
    }
}
