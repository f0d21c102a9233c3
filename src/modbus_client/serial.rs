//! Transactions in Modbus RTU and ASCII, where only its time and its form tie a reply to a request.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::failure::Failure;
use super::late_replies::{LateReplies, Unanswered};
use super::query::{Answer, Query};
use super::repeats::Repeats;
use super::reply_finder::ReplyFinder;
use crate::modbus_codec::pdu::LONGEST_PDU;
use crate::modbus_codec::{Frame, Framing, rtu};
use crate::port::Serial;

/// A reply may come this many timeouts after its request, and still be known for what it is.
const TIMEOUTS_UNTIL_OVERDUE: u32 = 3;
/// What an adapter or a device server has kept from before the port was opened comes in this time.
const FIRST_SILENCE: Duration = Duration::from_millis(50);

pub struct SerialSession {
    serial: Serial,
    finder: ReplyFinder,
    late: LateReplies,
    /// The last request, as on the wire.
    sent: Vec<u8>,
    pending: Option<Pending>,
    /// Nothing is sent before this.
    quiet_until: Option<Instant>,
    /// When the last run of bytes without a pause began, and when its last byte came.
    last_run: Option<(Instant, Instant)>,
    /// By unit.
    repeats: HashMap<u8, Repeats>,
}

struct Pending {
    query: Query,
    timeout: Duration,
    /// When its last byte has left.
    sent_at: Instant,
    deadline: Instant,
    has_heard_anything: bool,
    /// Less those of its echo and of late replies.
    bytes_heard: usize,
    /// What to report if no reply follows.
    failure: Failure,
    /// A reply that may be out of step, and when it came. It counts unless another follows.
    possible_repeat: Option<(Frame, Instant)>,
}

impl SerialSession {
    pub fn new(framing: Framing, serial: Serial) -> Self {
        Self {
            serial,
            finder: ReplyFinder::new(framing),
            late: LateReplies::default(),
            sent: Vec::new(),
            pending: None,
            quiet_until: None,
            last_run: None,
            repeats: HashMap::new(),
        }
    }

    pub fn on_connected(&mut self, now: Instant) {
        self.finder.clear();
        self.quiet_until = Some(now + FIRST_SILENCE);
    }

    pub fn ready_at(&self, query: &Query) -> Option<Instant> {
        // A line that is never silent still gets requests, so that they fail and the user hears.
        let longest_frame = self.serial.wire_time(self.finder.wire_length(LONGEST_PDU));
        let end_of_run = self.last_run.map(|(first, last)| last.min(first + longest_frame));
        let after_repeat = self.repeats.get(&query.key.unit).and_then(Repeats::ready_at);
        let after_gap = end_of_run.map(|end| end + self.gap());
        self.late.ready_at(query.key).max(self.quiet_until).max(after_gap).max(after_repeat)
    }

    pub fn all_overdue_at(&self) -> Option<Instant> {
        self.late.all_overdue_at()
    }

    pub fn begin(&mut self, query: &Query, timeout: Duration, now: Instant) -> Vec<u8> {
        self.sent = self.finder.encode(&query.frame);
        self.finder.clear();
        let sent_at = now + self.serial.send_time(self.sent.len());
        self.pending = Some(Pending {
            query: query.clone(),
            timeout,
            sent_at,
            deadline: sent_at + timeout,
            has_heard_anything: false,
            bytes_heard: 0,
            failure: Failure::NoReply,
            possible_repeat: None,
        });
        self.sent.clone()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.pending.as_ref().map(|pending| pending.deadline)
    }

    pub fn on_bytes(&mut self, bytes: &[u8], now: Instant) -> Option<Answer> {
        if let Some(pending) = &mut self.pending {
            if !std::mem::replace(&mut pending.has_heard_anything, true) {
                // The timeout is for a reply to begin. At a low baud rate it then takes long.
                let length = self.finder.wire_length(pending.query.key.reply_length());
                pending.deadline += self.serial.wire_time(length);
            }
            pending.bytes_heard = pending.bytes_heard.saturating_add(bytes.len());
        }
        let mut answer = None;
        for frame in self.finder.push(bytes, &self.sent) {
            answer = answer.or(self.on_frame(frame, now));
        }
        let run = self.last_run.filter(|&(_, last)| now < last + self.gap());
        self.last_run = Some((run.map_or(now, |(first, _)| first), now));
        answer
    }

    /// The deadline has passed, or the port is lost.
    pub fn on_timeout(&mut self, now: Instant) -> Answer {
        let pending = self.pending.take().ok_or(Failure::NoReply)?;
        if let Some((frame, replied_at)) = pending.possible_repeat.clone() {
            return self.accept(&pending, frame, replied_at, now);
        }
        // A whole timeout would make a value stale for one lost frame, with the default keys.
        let quiet_until = now + pending.timeout * 3 / 4;
        let unanswered = self.unanswered(&pending, now);
        self.late.add(Unanswered { has_timed_out: true, quiet_until, ..unanswered }, now);
        Err(match pending.failure {
            Failure::NoReply if pending.bytes_heard > 0 => Failure::Garbled,
            failure => failure,
        })
    }

    fn on_frame(&mut self, frame: Frame, now: Instant) -> Option<Answer> {
        let Some(mut pending) = self.pending.take() else {
            self.on_unawaited(&frame, now);
            return None;
        };
        let key = pending.query.key;
        let is_echo = key.is_read() && frame == pending.query.frame;
        let check = key.check(&frame);
        if is_echo || (check.is_err() && self.on_unawaited(&frame, now)) {
            let length = self.finder.wire_length(frame.pdu.len());
            pending.bytes_heard = pending.bytes_heard.saturating_sub(length);
        } else if let Err(mismatch) = check {
            pending.failure = mismatch.into();
        } else if let Some((repeat, _)) = &pending.possible_repeat {
            self.on_reply_too_many(&frame, now);
            if frame != *repeat {
                return Some(self.accept(&pending, frame, now, now));
            }
        } else if let Some(wait) = self.repeats_of(key.unit).wait_for(key, &frame, now) {
            pending.deadline = pending.deadline.min(now + wait);
            pending.possible_repeat = Some((frame, now));
        } else {
            return Some(self.accept(&pending, frame, now, now));
        }
        self.pending = Some(pending);
        None
    }

    /// Takes a frame that is not the awaited reply. Returns whether it is a late one, or a repeat.
    fn on_unawaited(&mut self, frame: &Frame, now: Instant) -> bool {
        let repeats = self.repeats_of(frame.unit);
        if !repeats.is_last(frame, now) {
            repeats.on_skipped(frame.clone(), now);
            return self.late.on_unawaited(frame, now);
        }
        self.on_reply_too_many(frame, now);
        true
    }

    /// One that may be either shows neither that a late reply has come nor that the unit repeats.
    fn on_reply_too_many(&mut self, frame: &Frame, now: Instant) {
        if !self.late.expects(frame) {
            self.repeats_of(frame.unit).on_repeat(now);
        }
    }

    fn repeats_of(&mut self, unit: u8) -> &mut Repeats {
        self.repeats.entry(unit).or_default()
    }

    /// Ends the transaction with a frame that has the form of its reply.
    fn accept(
        &mut self,
        pending: &Pending,
        frame: Frame,
        replied_at: Instant,
        now: Instant,
    ) -> Answer {
        let key = pending.query.key;
        let verdict = self.late.on_awaited(&frame, key, now);
        if verdict.may_be_late {
            self.late.add(self.unanswered(pending, now), now);
        }
        if verdict.is_ambiguous {
            self.repeats_of(key.unit).on_skipped(frame, now);
            self.quiet_until = Some(now + pending.timeout / 4);
            return Err(Failure::Ambiguous);
        }
        let answer = key.answer(&frame);
        let round_trip = replied_at.saturating_duration_since(pending.sent_at);
        let has_waited = pending.possible_repeat.is_some();
        self.repeats_of(key.unit).on_taken(key, frame, round_trip, has_waited, now);
        answer
    }

    fn unanswered(&self, pending: &Pending, now: Instant) -> Unanswered {
        let key = pending.query.key;
        let on_wire = self.serial.wire_time(self.finder.wire_length(key.reply_length()));
        let overdue_at = pending.sent_at + pending.timeout * TIMEOUTS_UNTIL_OVERDUE + on_wire;
        Unanswered { key, has_timed_out: false, quiet_until: now, overdue_at }
    }

    /// The silence between two frames.
    fn gap(&self) -> Duration {
        self.serial.frame_gap().max(rtu::SHORTEST_GAP)
    }
}
