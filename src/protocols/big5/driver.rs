//! The conversation with one address: a request, its ACK, and much later the end of its text.
//!
//! Every text that is acknowledged ends with one DONE, ABORT or FAIL, and none of them names its
//! text. A request that replaces a text therefore stays open until the old one's end is reported,
//! or for a short time. Any report after that is about the new text. The request then stays open a
//! little longer, so that a text which the sign cannot show is never reported as delivered.

use std::time::Duration;

use super::reply::{ParsedReply, ReplyParser};
use super::settings::Settings;
use super::{frame, render};
use crate::content::Content;
use crate::protocols::driver::{
    Command, Driver, Event, Failure, Job, Outcome, Reply, Shown, Step, Wait,
};

/// How long after an ACK the end of the replaced text may still be reported. It is shorter than
/// the shortest stay, so a DONE within it cannot be the new text's.
const OLD_TEXT_ENDS_WITHIN: Duration = Duration::from_millis(250);
/// How long a sign gets to report that it cannot show a text, before the text counts as shown.
const FAILS_WITHIN: Duration = Duration::from_millis(100);

struct Request {
    frame: Vec<u8>,
    has_text: bool,
    outcome: Outcome,
}

/// How far the job under way has come.
enum Phase {
    Idle,
    AwaitingAck {
        request: Request,
        /// Whether the end of a text that this request replaces is still to be reported.
        replaces_text: bool,
    },
    /// The sign has the new text, and may yet report the end of an old one.
    AwaitingOldEnd(Outcome),
    /// The old text has ended, and the sign may yet report that it cannot show the new one.
    AwaitingFail(Outcome),
}

/// What the sign is doing, as far as its replies tell.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Playback {
    Dark,
    /// Our last text was acknowledged and has not ended.
    Playing,
    /// Some text may be showing, which the next request would abort.
    Uncertain,
}

pub struct SignDriver {
    settings: Settings,
    parser: ReplyParser,
    phase: Phase,
    playback: Playback,
    /// The last request that the sign took, unless it is due again.
    memory: Option<Vec<u8>>,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            parser: ReplyParser::default(),
            phase: Phase::Idle,
            playback: Playback::Dark,
            memory: None,
        }
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (frame, shown) = render::render(content, &self.settings);
        if !again && self.memory.as_ref() == Some(&frame) {
            let overdue = shown.overdue.filter(|_| self.playback == Playback::Playing);
            return Step::Done(Outcome::Shown(Shown { overdue, ..shown }));
        }
        let has_text = shown.overdue.is_some();
        self.send(Request { frame, has_text, outcome: Outcome::Shown(shown) })
    }

    fn send(&mut self, request: Request) -> Step {
        let replaces_text = self.playback != Playback::Dark;
        if replaces_text || request.has_text {
            self.playback = Playback::Uncertain;
        }
        self.memory = None;
        self.parser.requested();
        let frame = request.frame.clone();
        self.phase = Phase::AwaitingAck { request, replaces_text };
        Step::Send { frame, wait: Wait::REPLY }
    }

    /// Takes a reply from our address, and returns the next step if this ends a wait.
    fn on_reply(&mut self, parsed: ParsedReply, events: &mut Vec<Event>) -> Option<Step> {
        let ParsedReply { reply, bytes, fresh, .. } = parsed;
        if reply == Reply::Ack && !(fresh && matches!(self.phase, Phase::AwaitingAck { .. })) {
            // It is too late to confirm anything.
            events.push(Event::Stray(bytes));
            return None;
        }
        events.push(Event::Reply(reply, bytes));
        let refused = Step::Done(Outcome::Failed(Failure::Refused));
        match (std::mem::replace(&mut self.phase, Phase::Idle), reply) {
            (Phase::AwaitingAck { request, replaces_text }, Reply::Ack) => {
                Some(self.on_ack(request, replaces_text))
            }
            (Phase::AwaitingAck { .. }, Reply::Fail) if fresh => Some(refused),
            (Phase::AwaitingAck { request, .. }, _) => {
                self.phase = Phase::AwaitingAck { request, replaces_text: false };
                None
            }
            (Phase::AwaitingOldEnd(_) | Phase::AwaitingFail(_), Reply::Fail) => {
                self.on_end(reply);
                Some(refused)
            }
            (Phase::AwaitingOldEnd(outcome), _) => {
                self.phase = Phase::AwaitingFail(outcome);
                Some(listen(FAILS_WITHIN))
            }
            (Phase::AwaitingFail(outcome), _) => {
                events.extend(self.on_end(reply));
                Some(Step::Done(outcome))
            }
            (Phase::Idle, _) => {
                events.extend(self.on_end(reply));
                None
            }
        }
    }

    fn on_ack(&mut self, request: Request, replaces_text: bool) -> Step {
        self.playback = if request.has_text { Playback::Playing } else { Playback::Dark };
        self.memory = Some(request.frame);
        if !request.has_text {
            return Step::Done(request.outcome);
        }
        // Even a sign that seems dark may be playing a text from before this driver started.
        self.phase = Phase::AwaitingOldEnd(request.outcome);
        listen(if replaces_text { OLD_TEXT_ENDS_WITHIN } else { FAILS_WITHIN })
    }

    /// Takes a DONE, ABORT or FAIL, and tells what it means for our newest text.
    fn on_end(&mut self, reply: Reply) -> Option<Event> {
        // A delete plays nothing, but can fail all the same.
        let may_be_ours = self.memory.is_some() || self.playback == Playback::Uncertain;
        let has_failed = reply == Reply::Fail && may_be_ours;
        if self.playback != Playback::Playing && !has_failed {
            return None;
        }
        // An ABORT that we did not expect may be for a text from before we started, and then ours
        // is still showing. Allowing for that keeps us from restarting our text for ever.
        self.playback = if reply == Reply::Abort { Playback::Uncertain } else { Playback::Dark };
        if self.settings.repeat || has_failed {
            self.memory = None;
        }
        Some(if has_failed {
            Event::Rejected
        } else {
            Event::Ended { repeat: self.settings.repeat }
        })
    }
}

fn listen(time: Duration) -> Step {
    Step::Send { frame: Vec::new(), wait: Wait::Silence(time) }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.phase = Phase::Idle;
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
        let mut step = None;
        for &byte in bytes {
            let Some(parsed) = self.parser.hear(byte) else { continue };
            if parsed.address != self.settings.address {
                continue;
            }
            step = self.on_reply(parsed, events).or(step);
            // A FAIL that arrives together with the ACK must not leave the job counted as shown.
            if step.is_some() && events.pop_if(|event| *event == Event::Rejected).is_some() {
                step = Some(Step::Done(Outcome::Failed(Failure::Refused)));
            }
        }
        step
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        match std::mem::replace(&mut self.phase, Phase::Idle) {
            Phase::AwaitingOldEnd(outcome) | Phase::AwaitingFail(outcome) => Step::Done(outcome),
            Phase::AwaitingAck { .. } | Phase::Idle => Step::timed_out(self.parser.stray(), events),
        }
    }

    fn forget(&mut self) {
        *self = Self::new(self.settings);
    }
}
