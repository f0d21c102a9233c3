//! The conversation with one address: a request, its ACK, and much later the end of its text.
//!
//! Every text that is acknowledged ends with one DONE, ABORT or FAIL. None of them names its text,
//! so the driver keeps count of which one is still to be reported on.

use std::time::Duration;

use super::reply::{ParsedReply, ReplyParser};
use super::settings::Settings;
use super::{frame, render};
use crate::content::Content;
use crate::protocols::driver::{
    Command, Driver, Event, Failure, Job, Outcome, Reply, Shown, Step, Wait,
};

/// A request that waits for its ACK.
struct Request {
    frame: Vec<u8>,
    has_text: bool,
    outcome: Outcome,
}

pub struct SignDriver {
    settings: Settings,
    parser: ReplyParser,
    request: Option<Request>,
    /// The last request that the sign took, unless it is due again.
    memory: Option<Vec<u8>>,
    /// Our last text was acknowledged and has not ended.
    playing: bool,
    /// Some text may be showing, which the next request would abort.
    occupied: bool,
    /// The next ABORT is for a text that we replaced.
    abort_owed: bool,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            parser: ReplyParser::default(),
            request: None,
            memory: None,
            playing: false,
            occupied: false,
            abort_owed: false,
        }
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (frame, shown) = render::render(content, &self.settings);
        if !again && self.memory.as_ref() == Some(&frame) {
            let overdue = shown.overdue.filter(|_| self.playing);
            return Step::Done(Outcome::Shown(Shown { overdue, ..shown }));
        }
        let has_text = shown.overdue.is_some();
        self.send(Request { frame, has_text, outcome: Outcome::Shown(shown) })
    }

    fn send(&mut self, request: Request) -> Step {
        (self.memory, self.playing) = (None, false);
        self.abort_owed = self.occupied;
        self.occupied |= request.has_text;
        self.parser.requested();
        let frame = request.frame.clone();
        self.request = Some(request);
        Step::Send { frame, wait: Wait::REPLY }
    }

    /// Takes a reply from our address, and returns the outcome of the job if this decides it.
    fn answered(&mut self, heard: ParsedReply, events: &mut Vec<Event>) -> Option<Outcome> {
        let ParsedReply { reply, bytes, fresh, .. } = heard;
        let answers = fresh && matches!(reply, Reply::Ack | Reply::Fail);
        let request = self.request.take_if(|_| answers);
        if reply == Reply::Ack && request.is_none() {
            // It is too late to confirm anything.
            events.push(Event::Stray(bytes));
            return None;
        }
        events.push(Event::Reply(reply, bytes));
        match request {
            Some(request) if reply == Reply::Ack => {
                (self.playing, self.occupied) = (request.has_text, request.has_text);
                self.memory = Some(request.frame);
                Some(request.outcome)
            }
            Some(_) => Some(Outcome::Failed(Failure::Refused)),
            None => {
                events.extend(self.ended(reply));
                None
            }
        }
    }

    /// Takes a DONE, ABORT or FAIL, and tells what it means for our newest text.
    fn ended(&mut self, reply: Reply) -> Option<Event> {
        let was_replaced = std::mem::take(&mut self.abort_owed) && reply == Reply::Abort;
        // A delete plays nothing, but can fail all the same.
        let is_ours = self.playing || (reply == Reply::Fail && self.memory.is_some());
        if was_replaced || !is_ours {
            return None;
        }
        self.playing = false;
        // An ABORT that we did not expect may be for a text from before we started. Expecting one
        // more keeps such a miscount from restarting our text for ever.
        self.occupied = reply == Reply::Abort;
        if self.settings.repeat || reply == Reply::Fail {
            self.memory = None;
        }
        Some(match reply {
            Reply::Fail => Event::Rejected,
            _ => Event::Ended { repeat: self.settings.repeat },
        })
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.request = None;
        match job {
            Job::Show { content, again } => self.show(content, again),
            Job::Command(Command::Erase) => self.send(Request {
                frame: frame::delete(self.settings.address),
                has_text: false,
                outcome: Outcome::Disturbed(Duration::ZERO),
            }),
            Job::Command(_) | Job::Probe | Job::ReadLight | Job::RestoreAddress => {
                Step::Done(Outcome::Unsupported)
            }
        }
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        let mut outcome = None;
        for &byte in bytes {
            let ours =
                self.parser.hear(byte).filter(|heard| heard.address == self.settings.address);
            let Some(heard) = ours else { continue };
            outcome = self.answered(heard, events).or(outcome);
            // A FAIL in the same breath as the ACK must not leave the job counted as shown.
            if outcome.is_some() && events.pop_if(|event| *event == Event::Rejected).is_some() {
                outcome = Some(Outcome::Failed(Failure::Refused));
            }
        }
        outcome.map(Step::Done)
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        self.request = None;
        Step::timed_out(self.parser.stray(), events)
    }

    fn forget(&mut self) {
        *self = Self::new(self.settings);
    }
}
