//! Transactions in Modbus RTU and ASCII, where only its time and its form tie a reply to a request.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::failure::Failure;
use super::late_replies::LateReplies;
use super::query::{Answer, Key, Query};
use super::reply_finder::ReplyFinder;
use crate::modbus_codec::pdu::LONGEST_PDU;
use crate::modbus_codec::{Frame, Framing, rtu};
use crate::port::Serial;

/// A reply may come this many timeouts after its request, and still be known for what it is.
const TIMEOUTS_UNTIL_OVERDUE: u32 = 3;
/// What an adapter or a device server has kept from before the port was opened comes in this time.
const FIRST_SILENCE: Duration = Duration::from_millis(50);
/// The wait for the true reply after one that may be a repeat, beside two round trips.
const WAIT_AFTER_REPEAT: Duration = Duration::from_millis(100);
/// Beyond this many requests, which only reloads can bring, the earlier replies are forgotten.
const MOST_REMEMBERED: usize = 4096;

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
    /// The last reply that was taken, and its round trip.
    last: Option<(Key, Frame, Duration)>,
    /// What each read gave the last time.
    earlier: HashMap<Key, Frame>,
}

struct Pending {
    query: Query,
    timeout: Duration,
    /// When its last byte has left.
    sent_at: Instant,
    deadline: Instant,
    bytes_heard: usize,
    /// What to report if no reply follows.
    failure: Failure,
    /// A reply that may be the one before, sent twice. It counts unless another follows.
    possible_repeat: Option<Frame>,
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
            last: None,
            earlier: HashMap::new(),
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
        let after_gap = end_of_run.map(|end| end + self.gap());
        self.late.ready_at(query.key).max(self.quiet_until).max(after_gap)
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
            if pending.bytes_heard == 0 {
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
        let mut pending = self.pending.take().ok_or(Failure::NoReply)?;
        if let Some(frame) = pending.possible_repeat.take() {
            return self.accept(&pending, frame, now);
        }
        // With the default keys, one lost frame then does not make a value stale.
        self.expect_late_reply(&pending, now + pending.timeout * 3 / 4, now);
        Err(match pending.failure {
            Failure::NoReply if pending.bytes_heard > 0 => Failure::Garbled,
            failure => failure,
        })
    }

    fn on_frame(&mut self, frame: Frame, now: Instant) -> Option<Answer> {
        let Some(mut pending) = self.pending.take() else {
            self.late.settle(&frame, now);
            return None;
        };
        let key = pending.query.key;
        let length = self.finder.wire_length(frame.pdu.len());
        if key.is_read() && frame == pending.query.frame {
            pending.bytes_heard = pending.bytes_heard.saturating_sub(length);
        } else if let Err(mismatch) = key.check(&frame) {
            match self.late.settle(&frame, now) {
                true => pending.bytes_heard = pending.bytes_heard.saturating_sub(length),
                false => pending.failure = mismatch.into(),
            }
        } else if pending.possible_repeat.is_none() && self.may_be_a_repeat(key, &frame) {
            let round_trip = self.last.as_ref().map_or(Duration::ZERO, |&(.., time)| time);
            pending.deadline = pending.deadline.min(now + WAIT_AFTER_REPEAT + 2 * round_trip);
            pending.possible_repeat = Some(frame);
        } else {
            return Some(self.accept(&pending, frame, now));
        }
        self.pending = Some(pending);
        None
    }

    /// A frame that equals the reply to the request before may be that one again. It is more likely
    /// to be true if this request got the same the last time.
    fn may_be_a_repeat(&self, key: Key, frame: &Frame) -> bool {
        self.last.as_ref().is_some_and(|(last_key, last, _)| *last_key != key && last == frame)
            && self.earlier.get(&key) != Some(frame)
    }

    /// Ends the transaction with a frame that has the form of its reply.
    fn accept(&mut self, pending: &Pending, frame: Frame, now: Instant) -> Answer {
        let key = pending.query.key;
        let is_ambiguous = self.late.fits_another(&frame, key);
        if self.late.settle(&frame, now) {
            // If that was the late reply, this request's own is still to come.
            self.expect_late_reply(pending, now, now);
        }
        if is_ambiguous {
            self.quiet_until = Some(now + pending.timeout / 4);
            return Err(Failure::Ambiguous);
        }
        let answer = key.answer(&frame);
        if self.earlier.len() == MOST_REMEMBERED {
            self.earlier.clear();
        }
        self.earlier.insert(key, frame.clone());
        self.last = Some((key, frame, now.saturating_duration_since(pending.sent_at)));
        answer
    }

    fn expect_late_reply(&mut self, pending: &Pending, quiet_until: Instant, now: Instant) {
        let key = pending.query.key;
        let on_wire = self.serial.wire_time(self.finder.wire_length(key.reply_length()));
        let overdue_at = pending.sent_at + pending.timeout * TIMEOUTS_UNTIL_OVERDUE + on_wire;
        self.late.add(key, quiet_until, overdue_at, now);
    }

    /// The silence between two frames.
    fn gap(&self) -> Duration {
        self.serial.frame_gap().max(rtu::SHORTEST_GAP)
    }
}
