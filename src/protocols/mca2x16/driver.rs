//! The dialogue with one controller: one exchange at a time, until the job's script is done.

use super::character_buffer::{CharacterBuffer, Decision};
use super::command;
use super::frame::{self, GLYPH_BYTES, Setting};
use super::memory::SignMemory;
use super::read_back::Finding;
use super::render::{Rendered, render};
use super::reply::{self, BANNER, Expect, Progress, Verdict};
use super::script::{Purpose, Script};
use super::settings::Settings;
use crate::protocols::driver::{Driver, Event, Failure, Job, Outcome, Reply, Step, Wait};

/// More than the longest answer: whatever sends this much is not answering.
const MOST_HEARD: usize = GLYPH_BYTES + 8;
/// The same for all answers but long data.
const MOST_NOISE: usize = 64;

const READ_BACK_ADVICE: &str = "the bytes read back do not fit the text; if this goes on \
                                although the text shows, set `read-back = false`";

pub struct SignDriver {
    settings: Settings,
    memory: Option<SignMemory>,
    /// Those of lines 1 and 2.
    character_buffers: [CharacterBuffer; 2],
    script: Script,
    /// What follows the script.
    phase: Phase,
    pending: Option<PendingReply>,
    heard: Vec<u8>,
}

enum Phase {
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

struct PendingReply {
    expect: Expect,
    purpose: Purpose,
    /// The wait for the answer, while a silence comes before it.
    then: Option<Wait>,
    /// The command and its first parameter, by which an adapter's echo is known.
    sent: Vec<u8>,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            memory: None,
            character_buffers: [1, 2].map(CharacterBuffer::new),
            script: Script::default(),
            phase: Phase::End(Outcome::Finished),
            pending: None,
            heard: Vec::new(),
        }
    }

    /// Starts a job that is this script.
    pub fn play(&mut self, script: Script) -> Step {
        self.forget();
        self.script = script;
        self.advance()
    }

    /// Starts a script with a look at a lit byte, if there is one, and tells whether there is.
    fn check_power(&mut self) -> bool {
        let memory = self.memory.as_ref().filter(|_| self.settings.read_back);
        let Some(lit) = memory.and_then(SignMemory::lit_byte) else { return false };
        let read = frame::read(&(lit.at..lit.at + 1));
        self.script.on(lit.line).ask(read, Purpose::PowerCheck(lit.value));
        true
    }

    /// The next exchange, or the end of the job.
    fn advance(&mut self) -> Step {
        self.heard.clear();
        loop {
            if let Some((exchange, purpose)) = self.script.pop() {
                let (wait, then) = exchange.waits();
                let sent = exchange.frame.iter().copied().take(3).collect();
                self.pending = Some(PendingReply { expect: exchange.expect, purpose, then, sent });
                return Step::Send { wait, frame: exchange.frame };
            }
            match std::mem::replace(&mut self.phase, Phase::End(Outcome::Finished)) {
                Phase::Prepare { wanted, again } => {
                    let again = again && self.memory.is_some();
                    if self.memory.is_none() {
                        self.prepare();
                    }
                    self.phase = Phase::Write { wanted, again };
                }
                Phase::Write { wanted, again } => {
                    let memory =
                        self.memory.get_or_insert_with(|| SignMemory::dark(&self.settings));
                    let shown = wanted.shown(memory.pwm);
                    memory.change(&self.settings, wanted, again, &mut self.script);
                    self.phase = Phase::End(Outcome::Shown(shown));
                }
                Phase::End(outcome) => return Step::Done(outcome),
            }
        }
    }

    /// Brings a controller in any state to dark, with the character buffers of the map.
    fn prepare(&mut self) {
        for line in [1, 2] {
            if self.settings.on_line(line).any(|region| region.shows_text()) {
                let question = frame::ask(Setting::CharacterBuffer);
                self.script.on(line).ask(question, Purpose::Stored(line));
            }
        }
        self.script.on(self.settings.lines()).push(frame::fill(0));
    }

    /// Ends an exchange, with all of its answer in `heard`.
    fn conclude(&mut self, events: &mut Vec<Event>) -> Step {
        let heard = std::mem::take(&mut self.heard);
        let Some(PendingReply { expect, purpose, sent, .. }) = self.pending.take() else {
            return Step::Done(Outcome::Failed(Failure::NoReply));
        };
        let failure = match expect.verdict(&heard) {
            _ if sent.starts_with(&[frame::ESC]) && heard.starts_with(&sent) => {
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
            Verdict::DeviceError => match purpose {
                Purpose::CharacterPointer { start } if reply::is_wrong_value(&heard) => {
                    return self.try_absolute_pointer(start);
                }
                Purpose::Defined(line) => {
                    self.character_buffers[usize::from(line - 1)].on_store_refused();
                    Failure::Refused
                }
                _ => Failure::Refused,
            },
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
        if matches!(self.phase, Phase::End(Outcome::Disturbed(_))) {
            self.restarted(events);
        }
        self.abandon();
        Step::Done(Outcome::Failed(failure))
    }

    fn try_absolute_pointer(&mut self, start: u8) -> Step {
        if let Some(memory) = &mut self.memory {
            memory.pointer_is_absolute = true;
        }
        self.script.push_front(frame::set(Setting::CharacterPointer, start), Purpose::None);
        self.advance()
    }

    /// Acts on a well-formed answer.
    fn take(
        &mut self,
        purpose: Purpose,
        answer: &[u8],
        events: &mut Vec<Event>,
    ) -> Result<(), Failure> {
        let is_error = answer.len() == 1 && reply::is_error(answer);
        let wrong = if is_error { Failure::Refused } else { Failure::Garbled };
        match purpose {
            Purpose::None | Purpose::CharacterPointer { .. } => {}
            Purpose::PowerCheck(value) if answer == [value] => {}
            Purpose::PowerCheck(_) if is_error => return Err(wrong),
            // The job that is under way sends everything, and needs no reminder.
            Purpose::PowerCheck(_) if matches!(self.phase, Phase::Prepare { .. }) => {
                self.memory = None
            }
            Purpose::PowerCheck(_) => self.restarted(events),
            Purpose::Stored(line) | Purpose::Defined(line) => {
                let answer = answer.try_into().map_err(|_| wrong)?;
                let buffer = &mut self.character_buffers[usize::from(line - 1)];
                let decision = match purpose {
                    Purpose::Stored(_) => buffer.on_asked(&self.settings, answer),
                    _ => buffer.on_stored(&self.settings, answer),
                };
                self.follow_decision(line, decision, events)?;
            }
            Purpose::ReadBack { region, is_new_number } => {
                let memory = self.memory.as_mut().ok_or(wrong)?;
                match memory.on_read_back(&self.settings, region, is_new_number, answer) {
                    Finding::Fits => {}
                    Finding::FitsOneLayout => {
                        self.script.prepend(memory.repeat_characters(&self.settings, region));
                    }
                    Finding::DoesNotFit => {
                        events.push(Event::Advice(READ_BACK_ADVICE.into()));
                        return Err(wrong);
                    }
                }
            }
            Purpose::SecondReadBack(region) => {
                let memory = self.memory.as_ref().ok_or(wrong)?;
                if !memory.holds(&self.settings.regions[region], answer) {
                    return Err(wrong);
                }
            }
            Purpose::Light => {
                self.settings.light.report(answer.try_into().map_err(|_| wrong)?, events);
            }
            Purpose::Report(report) => {
                if let Some((setting, next)) = report.follow_up(answer) {
                    self.script.push_front(frame::ask(setting), Purpose::Report(next));
                }
                events.push(Event::Output(report.output(answer)));
            }
        }
        Ok(())
    }

    fn follow_decision(
        &mut self,
        line: u8,
        decision: Decision,
        events: &mut Vec<Event>,
    ) -> Result<(), Failure> {
        match decision {
            Decision::Proceed => {}
            Decision::Store(wanted) => {
                // The restart that follows a store takes the selection and STATUS with it.
                let mut afterwards = Script::new(&self.settings);
                afterwards.on(line);
                self.script.prepend(afterwards);
                self.script.push_front(frame::define_characters(wanted), Purpose::Defined(line));
            }
            Decision::Refuse(advice) => {
                events.push(Event::Advice(advice));
                return Err(Failure::Refused);
            }
        }
        Ok(())
    }

    fn restarted(&mut self, events: &mut Vec<Event>) {
        self.memory = None;
        events.push(Event::Restarted);
    }

    /// Drops the job. Only one that was writing leaves the controller's state in doubt.
    fn abandon(&mut self) {
        let phase = std::mem::replace(&mut self.phase, Phase::End(Outcome::Finished));
        if matches!(phase, Phase::End(Outcome::Shown(_))) {
            self.memory = None;
        }
        self.pending = None;
        self.heard.clear();
        self.script = Script::new(&self.settings);
    }

    /// Listens for a banner between jobs.
    fn hear_while_idle(&mut self, bytes: &[u8], events: &mut Vec<Event>) {
        events.push(Event::Stray(bytes.to_vec()));
        self.heard.extend_from_slice(bytes);
        if reply::find(&self.heard, BANNER).is_some() {
            self.restarted(events);
        }
        self.heard.drain(..self.heard.len().saturating_sub(BANNER.len() - 1));
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.abandon();
        match job {
            Job::Show { content, again } => {
                let wanted = render(&self.settings, content);
                if let Some(memory) =
                    self.memory.as_ref().filter(|memory| !again && memory.is(&wanted))
                {
                    return Step::Done(Outcome::Shown(wanted.shown(memory.pwm)));
                }
                self.check_power();
                self.phase = Phase::Prepare { wanted, again };
            }
            Job::Probe => {
                if !self.check_power() {
                    self.script.push(frame::test());
                }
            }
            // A sign whose light is read often is never idle, and so never probed.
            Job::ReadLight => {
                self.check_power();
                self.script.ask(frame::measure_light(), Purpose::Light);
            }
            Job::RestoreAddress => return Step::Done(Outcome::Unsupported),
            Job::Command(command) => {
                let outcome = command::plan(command, self.settings.lines(), &mut self.script);
                match outcome {
                    Outcome::Unsupported => return Step::Done(outcome),
                    Outcome::Disturbed(_) => self.memory = None,
                    _ => {}
                }
                self.phase = Phase::End(outcome);
            }
        }
        self.advance()
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        let Some(PendingReply { expect, then, .. }) = self.pending else {
            self.hear_while_idle(bytes, events);
            return None;
        };
        self.heard.extend(bytes.iter().take(MOST_HEARD - self.heard.len()));
        // A fixed wait is the controller's to use, whatever is heard.
        let longest = expect.longest().filter(|_| then.is_none())?;
        let too_long = self.heard.len() >= (longest + MOST_NOISE).min(MOST_HEARD);
        match expect.progress(&self.heard) {
            _ if too_long => Some(self.conclude(events)),
            Progress::Complete => Some(self.conclude(events)),
            Progress::Likely(silence) => {
                Some(Step::Send { frame: Vec::new(), wait: Wait::Silence(silence) })
            }
            Progress::Incomplete => None,
        }
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        match self.pending.as_mut().and_then(|pending| pending.then.take()) {
            Some(wait) => self.hear(&[], events).unwrap_or(Step::Send { frame: Vec::new(), wait }),
            None => self.conclude(events),
        }
    }

    fn forget(&mut self) {
        self.abandon();
        self.memory = None;
    }
}
