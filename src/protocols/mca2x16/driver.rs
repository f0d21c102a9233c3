//! The dialogue with one controller: one exchange at a time, until the job's script is done.

use std::time::Duration;

use super::frames::{self, FULL_PWM, GLYPH_BYTES, Setting};
use super::held::Held;
use super::keys::{Kind, Settings};
use super::maintenance;
use super::render::{Rendered, render};
use super::replies::{self, BANNER, Expect, Progress, Verdict};
use super::script::{Purpose, Script};
use crate::content::Percent;
use crate::protocols::maintenance::{Host, Maintenance};
use crate::protocols::{Command, Driver, Event, Failure, Job, Outcome, Reply, Shown, Step, Wait};

/// More than the longest answer: whatever sends this much is not answering.
const MOST_HEARD: usize = GLYPH_BYTES + 8;
/// The same for all answers but long data.
const MOST_NOISE: usize = 64;
/// The job itself puts the lamps out again, since a row of eights must not stay as a count.
const LAMP_TEST: Duration = Duration::from_secs(2);

pub struct Controller {
    settings: Settings,
    held: Option<Held>,
    /// For each line, the wrong character buffer that it reported after being given the right one.
    /// Storing that once more would only wear out its memory.
    stubborn: [Option<Vec<u8>>; 2],
    script: Script,
    /// What follows the script.
    sequel: Sequel,
    awaited: Option<Awaited>,
    heard: Vec<u8>,
}

enum Sequel {
    /// The controller has been checked for a power cut, and is to be made ready if need be.
    Prepare {
        wanted: Rendered,
        again: bool,
    },
    Write {
        wanted: Rendered,
        again: bool,
    },
    End(Outcome),
}

struct Awaited {
    expect: Expect,
    purpose: Purpose,
    /// The wait for the answer, while a silence comes before it.
    then: Option<Wait>,
    /// The command and its first parameter, by which an adapter's echo is known.
    sent: Vec<u8>,
}

impl Controller {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            held: None,
            stubborn: [None, None],
            script: Script::default(),
            sequel: Sequel::End(Outcome::Finished),
            awaited: None,
            heard: Vec::new(),
        }
    }

    /// Starts a script with a look at a lit byte, if there is one, and tells whether there is.
    fn check_power(&mut self) -> bool {
        let Some(witness) = self.held.as_ref().and_then(Held::witness) else { return false };
        let read = frames::read(&(witness.at..witness.at + 1));
        self.script.on(witness.line).ask(read, Purpose::Witness(witness.value));
        true
    }

    fn command(&mut self, command: Command) -> Outcome {
        let lines = self.settings.lines();
        match command {
            Command::Beep | Command::SetClock(_) => return Outcome::Unsupported,
            Command::Save => {
                self.script.on(lines).push(frames::save());
                return Outcome::Finished;
            }
            Command::LampTest => {
                self.script.on(lines).push(frames::fill(0xFF));
                self.script.push(frames::pause(LAMP_TEST));
                self.script.push(frames::fill(0));
            }
            Command::Erase => self.script.on(0b11).push(frames::fill(0)),
            // On RS-232 the test is the only proof that anything is there.
            Command::Restart => {
                self.script.push(frames::test());
                self.script.push(frames::restart());
            }
        }
        self.held = None;
        Outcome::Disturbed(Duration::ZERO)
    }

    /// The next exchange, or the end of the job.
    fn advance(&mut self) -> Step {
        self.heard.clear();
        loop {
            if let Some((exchange, purpose)) = self.script.pop() {
                let (wait, then) = exchange.waits();
                let sent = exchange.frame.iter().copied().take(3).collect();
                self.awaited = Some(Awaited { expect: exchange.expect, purpose, then, sent });
                return Step::Send { wait, frame: exchange.frame };
            }
            match std::mem::replace(&mut self.sequel, Sequel::End(Outcome::Finished)) {
                Sequel::Prepare { wanted, again } => {
                    let again = again && self.held.is_some();
                    if self.held.is_none() {
                        self.prepare();
                    }
                    self.sequel = Sequel::Write { wanted, again };
                }
                Sequel::Write { wanted, again } => {
                    let held = self.held.get_or_insert_with(|| Held::dark(&self.settings));
                    let shown = shown(&wanted, held);
                    held.change(&self.settings, wanted, again, &mut self.script);
                    self.sequel = Sequel::End(shown);
                }
                Sequel::End(outcome) => return Step::Done(outcome),
            }
        }
    }

    /// Brings a controller in any state to dark, with the character buffers of the map.
    fn prepare(&mut self) {
        for line in [1, 2] {
            if self.settings.on_line(line).any(|region| region.shows_text()) {
                let question = frames::ask(Setting::CharacterBuffer);
                self.script.on(line).ask(question, Purpose::Stored(line));
            }
        }
        self.script.on(self.settings.lines()).push(frames::fill(0));
    }

    /// Ends an exchange, with all of its answer in `heard`.
    fn conclude(&mut self, events: &mut Vec<Event>) -> Step {
        let heard = std::mem::take(&mut self.heard);
        let Some(Awaited { expect, purpose, sent, .. }) = self.awaited.take() else {
            return Step::Done(Outcome::Failed(Failure::NoReply));
        };
        let failure = match expect.verdict(&heard) {
            _ if sent.starts_with(&[frames::ESC]) && heard.starts_with(&sent) => {
                events.push(Event::echo_advice());
                Failure::Garbled
            }
            Verdict::Good(answer) => {
                let mut learnt = Vec::new();
                let result = self.take(purpose, answer, &mut learnt);
                if result.is_ok() && !answer.is_empty() {
                    events.push(Event::Reply(Reply::Ack, answer.to_vec()));
                }
                events.append(&mut learnt);
                match result {
                    Ok(()) => return self.advance(),
                    Err(failure) => failure,
                }
            }
            Verdict::DeviceError => Failure::Refused,
            Verdict::Banner => {
                self.restarted(events);
                Failure::Garbled
            }
            Verdict::Garbled => Failure::Garbled,
            Verdict::Silence => Failure::NoReply,
        };
        match failure {
            Failure::Refused => events.push(Event::Reply(Reply::DeviceError, heard)),
            Failure::Garbled => events.push(Event::Stray(heard)),
            Failure::NoReply => {}
        }
        if matches!(self.sequel, Sequel::End(Outcome::Disturbed(_))) {
            self.restarted(events);
        }
        self.abandon();
        Step::Done(Outcome::Failed(failure))
    }

    /// Acts on a well-formed answer.
    fn take(
        &mut self,
        purpose: Purpose,
        answer: &[u8],
        events: &mut Vec<Event>,
    ) -> Result<(), Failure> {
        let is_error = answer.len() == 1 && replies::is_error(answer);
        let wrong = if is_error { Failure::Refused } else { Failure::Garbled };
        match purpose {
            Purpose::None => {}
            Purpose::Witness(value) if answer == [value] => {}
            Purpose::Witness(_) if is_error => return Err(wrong),
            // The job that is under way sends everything, and needs no reminder.
            Purpose::Witness(_) if matches!(self.sequel, Sequel::Prepare { .. }) => {
                self.held = None
            }
            Purpose::Witness(_) => self.restarted(events),
            Purpose::Stored(line) => self.check_characters(line, answer, false, events)?,
            Purpose::Defined(line) => self.check_characters(line, answer, true, events)?,
            Purpose::ReadBack(region) => {
                let held = self.held.as_mut().ok_or(wrong)?;
                if !held.confirm(&self.settings, region, answer) {
                    return Err(wrong);
                }
            }
            Purpose::Light => {
                self.settings.light_format.report(answer.try_into().map_err(|_| wrong)?, events);
            }
            Purpose::Report(report) => {
                events.push(Event::Output(report.output(answer, &mut self.script)));
            }
        }
        Ok(())
    }

    /// Compares a line's character buffer with the map, and stores it anew only if it differs.
    fn check_characters(
        &mut self,
        line: u8,
        answer: &[u8],
        just_stored: bool,
        events: &mut Vec<Event>,
    ) -> Result<(), Failure> {
        let &[first, last, mode @ 0..=3] = answer else { return Err(Failure::Garbled) };
        let stored = usize::from(first)..usize::from(last) + 1;
        let wanted = self.settings.on_line(line).find_map(|region| match region.kind {
            Kind::Characters(segments) => Some((region.addresses(), segments)),
            _ => None,
        });
        let suits = match &wanted {
            // The manual's "end address" may be the last byte, the one after, or the last pair's.
            Some((addresses, segments)) => {
                (addresses.start, *segments as u8) == (stored.start, mode)
                    && addresses.end.abs_diff(stored.end) <= 1
            }
            None => mode == 0 || !self.settings.on_line(line).any(|other| other.overlaps(&stored)),
        };
        let stubborn = &mut self.stubborn[usize::from(line - 1)];
        if suits {
            return Ok(());
        }
        if just_stored || stubborn.as_deref() == Some(answer) {
            *stubborn = Some(answer.to_vec());
            events.push(Event::Advice(format!(
                "line {line} keeps its characters at {first} to {last} in mode {mode}; \
                 make `regions` agree with that"
            )));
            return Err(Failure::Refused);
        }
        // The restart takes the selection and STATUS with it.
        let mut afterwards = Script::new(&self.settings);
        afterwards.on(line);
        self.script.prepend(afterwards);
        self.script.interject(frames::define_characters(wanted), Purpose::Defined(line));
        Ok(())
    }

    fn restarted(&mut self, events: &mut Vec<Event>) {
        self.held = None;
        events.push(Event::Restarted);
    }

    /// Drops the job. Only one that was writing leaves the controller's state in doubt.
    fn abandon(&mut self) {
        let sequel = std::mem::replace(&mut self.sequel, Sequel::End(Outcome::Finished));
        if matches!(sequel, Sequel::End(Outcome::Shown(_))) {
            self.held = None;
        }
        self.awaited = None;
        self.heard.clear();
        self.script = Script::new(&self.settings);
    }

    /// Listens for a banner between jobs.
    fn overhear(&mut self, bytes: &[u8], events: &mut Vec<Event>) {
        events.push(Event::Stray(bytes.to_vec()));
        self.heard.extend_from_slice(bytes);
        if replies::find(&self.heard, BANNER).is_some() {
            self.restarted(events);
        }
        self.heard.drain(..self.heard.len().saturating_sub(BANNER.len() - 1));
    }
}

fn shown(wanted: &Rendered, held: &Held) -> Outcome {
    let full = u16::from(FULL_PWM);
    let percent = |pwm| Percent::nearest((u16::from(pwm) * 100 + full / 2) / full);
    Outcome::Shown(Shown {
        text: wanted.text.clone(),
        adjusted: wanted.adjusted,
        brightness: wanted.pwm.or(held.pwm).map(percent),
        ..Shown::default()
    })
}

impl Driver for Controller {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.abandon();
        match job {
            Job::Show { content, again } => {
                let wanted = render(&self.settings, content);
                if let Some(held) = self.held.as_ref().filter(|held| !again && held.is(&wanted)) {
                    return Step::Done(shown(&wanted, held));
                }
                self.check_power();
                self.sequel = Sequel::Prepare { wanted, again };
            }
            Job::Probe => {
                if !self.check_power() {
                    self.script.push(frames::test());
                }
            }
            // A sign whose light is read often is never idle, and so never probed.
            Job::ReadLight => {
                self.check_power();
                self.script.ask(frames::measure_light(), Purpose::Light);
            }
            Job::Command(command) => match self.command(command) {
                Outcome::Unsupported => return Step::Done(Outcome::Unsupported),
                outcome => self.sequel = Sequel::End(outcome),
            },
        }
        self.advance()
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        let Some(Awaited { expect, then, .. }) = self.awaited else {
            self.overhear(bytes, events);
            return None;
        };
        self.heard.extend(bytes.iter().take(MOST_HEARD - self.heard.len()));
        // A fixed wait is the controller's to use, whatever is heard.
        let longest = expect.longest().filter(|_| then.is_none())?;
        let babbling = self.heard.len() >= (longest + MOST_NOISE).min(MOST_HEARD);
        match expect.progress(&self.heard) {
            _ if babbling => Some(self.conclude(events)),
            Progress::Complete => Some(self.conclude(events)),
            Progress::Likely(silence) => {
                Some(Step::Send { frame: Vec::new(), wait: Wait::Silence(silence) })
            }
            Progress::Incomplete => None,
        }
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        match self.awaited.as_mut().and_then(|awaited| awaited.then.take()) {
            Some(wait) => self.hear(&[], events).unwrap_or(Step::Send { frame: Vec::new(), wait }),
            None => self.conclude(events),
        }
    }

    fn forget(&mut self) {
        self.abandon();
        self.held = None;
    }

    fn maintain(
        &mut self,
        name: &str,
        args: &clap::ArgMatches,
        host: &dyn Host,
    ) -> Result<Maintenance, String> {
        self.forget();
        let warning = maintenance::plan(name, args, host, &self.settings, &mut self.script)?;
        Ok(Maintenance { warning, first: self.advance() })
    }
}
