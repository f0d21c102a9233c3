//! Sending to a sign that never answers: a packet that has left counts as taken.

use std::collections::VecDeque;
use std::time::Duration;

use super::frame::{self, Header, LIVE_FILE, PROPERTY};
use super::render::render;
use super::settings::Settings;
use super::{maintenance, style};
use crate::content::Content;
use crate::protocols::maintenance::{Host, Maintenance};
use crate::protocols::{Command, Driver, Event, Job, Outcome, Step, Wait};

/// Red, green and amber, for 5 s each.
const LAMP_TEST: Duration = Duration::from_secs(15);
/// Time for a file to start, and to sound the beep at its beginning.
const BEEP: Duration = Duration::from_secs(1);

pub struct SignDriver {
    settings: Settings,
    /// The frames of the live file.
    memory: Option<Vec<u8>>,
    /// What is left of the job, with its end last.
    steps: VecDeque<Step>,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self { settings, memory: None, steps: VecDeque::new() }
    }

    fn header(&self) -> Header {
        Header { address: Some(self.settings.address), clear: false }
    }

    fn send(&mut self, header: Header, groups: &[u8], wait: Wait) {
        self.steps.push_back(Step::Send { frame: header.packet(groups), wait });
    }

    fn send_live(&mut self, frames: &[u8], wait: Wait) {
        self.send(self.header(), &frame::file(LIVE_FILE, frames), wait);
    }

    fn command(&mut self, command: Command) -> Outcome {
        let header = self.header();
        match command {
            Command::Save | Command::Restart => Outcome::Unsupported,
            Command::SetClock(now) => {
                self.send(header, &frame::clock(now, self.settings.twelve_hours), Wait::NONE);
                Outcome::Finished
            }
            Command::LampTest => {
                self.send(header, &frame::lamp_test(), Wait::NONE);
                self.memory = None;
                Outcome::Disturbed(LAMP_TEST)
            }
            Command::Erase => {
                self.send(Header { clear: true, ..header }, &[], Wait::NONE);
                self.memory = None;
                Outcome::Disturbed(Duration::ZERO)
            }
            // A beep exists only within a file, which repeats: the job itself takes it out again.
            Command::Beep => {
                let quiet = self.memory.clone().unwrap_or_else(|| render(&Content::default()).0);
                let mut beeping = quiet.clone();
                beeping.splice(1..1, [PROPERTY, style::FIRST_BEEP]);
                self.send_live(&beeping, Wait::Silence(BEEP));
                self.send_live(&quiet, Wait::NONE);
                Outcome::Disturbed(Duration::ZERO)
            }
        }
    }

    fn advance(&mut self) -> Step {
        self.steps.pop_front().unwrap_or(Step::Done(Outcome::Finished))
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        // A job that never ended may have left anything on the sign.
        if !self.steps.is_empty() {
            self.forget();
        }
        let outcome = match job {
            Job::Show { content, again } => {
                let (frames, shown) = render(content);
                if again || self.memory.as_ref() != Some(&frames) {
                    self.send_live(&frames, Wait::NONE);
                    self.memory = Some(frames);
                }
                Outcome::Shown(shown)
            }
            Job::Command(command) => self.command(command),
            Job::Probe | Job::ReadLight | Job::RestoreAddress => Outcome::Unsupported,
        };
        self.steps.push_back(Step::Done(outcome));
        self.advance()
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        events.push(Event::Stray(bytes.to_vec()));
        None
    }

    fn expire(&mut self, _events: &mut Vec<Event>) -> Step {
        self.advance()
    }

    fn forget(&mut self) {
        self.memory = None;
        self.steps.clear();
    }

    fn maintain(
        &mut self,
        name: &str,
        args: &clap::ArgMatches,
        host: &dyn Host,
    ) -> Result<Maintenance, String> {
        self.forget();
        maintenance::plan(name, args, host, self.header())
    }
}
