//! Sending to a sign that never answers: a packet that has left counts as taken.

use std::time::Duration;

use super::frame::{self, Header, LIVE_FILE, PROPERTY};
use super::render::render;
use super::settings::Settings;
use super::style;
use crate::content::Content;
use crate::protocols::driver::{Command, Driver, Event, Job, Outcome, Step, Wait};
use crate::protocols::queue::{FrameQueue, Queued};

/// Red, green and amber, for 5 s each.
const LAMP_TEST: Duration = Duration::from_secs(15);
/// Time for a file to start, and to sound the beep at its beginning.
const BEEP: Duration = Duration::from_secs(1);

pub struct SignDriver {
    settings: Settings,
    /// The frames of the live file once the job under way has ended. `None` is unknown.
    memory: Option<Vec<u8>>,
    queue: FrameQueue,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self { settings, memory: None, queue: FrameQueue::new() }
    }

    /// Starts a job that sends one packet.
    pub fn send(&mut self, header: Header, groups: &[u8], outcome: Outcome) -> Step {
        self.queue.start([Queued::unanswered(header.packet(groups))], outcome)
    }

    fn header(&self) -> Header {
        Header { address: Some(self.settings.address), clear: false }
    }

    fn live_file(&self, frames: &[u8]) -> Queued {
        Queued::unanswered(self.header().packet(&frame::file(LIVE_FILE, frames)))
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (frames, shown) = render(content, &self.settings);
        if !again && self.memory.as_ref() == Some(&frames) {
            return Step::Done(Outcome::Shown(shown));
        }
        let packet = self.live_file(&frames);
        self.memory = Some(frames);
        self.queue.start([packet], Outcome::Shown(shown))
    }

    fn command(&mut self, command: Command) -> Step {
        let header = self.header();
        match command {
            Command::Save | Command::Restart => Step::Done(Outcome::Unsupported),
            Command::SetClock(now) => {
                let group =
                    frame::clock(now, self.settings.clock_format, self.settings.weekday_form);
                self.send(header, &group, Outcome::Finished)
            }
            Command::LampTest => {
                self.memory = None;
                self.send(header, &frame::lamp_test(), Outcome::Disturbed(LAMP_TEST))
            }
            Command::Erase => {
                self.memory = None;
                self.send(Header { clear: true, ..header }, &[], Outcome::Disturbed(Duration::ZERO))
            }
            Command::Beep => self.beep(),
        }
    }

    /// A beep exists only within a file, which repeats, so it is put in and taken out.
    fn beep(&mut self) -> Step {
        let quiet =
            self.memory.clone().unwrap_or_else(|| render(&Content::default(), &self.settings).0);
        let mut beeping = quiet.clone();
        // The first byte is the run mode.
        beeping.splice(1..1, [PROPERTY, style::FIRST_BEEP]);
        let with_beep = Queued { wait: Wait::Silence(BEEP), ..self.live_file(&beeping) };
        self.queue.start([with_beep, self.live_file(&quiet)], Outcome::Disturbed(Duration::ZERO))
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        // A job that never ended may have left anything on the sign.
        if self.queue.abandon() {
            self.forget();
        }
        match job {
            Job::Show { content, again } => self.show(content, again),
            Job::Command(command) => self.command(command),
            Job::Probe | Job::ReadLight | Job::RestoreAddress => Step::Done(Outcome::Unsupported),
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
        self.memory = None;
        self.queue.abandon();
    }
}
