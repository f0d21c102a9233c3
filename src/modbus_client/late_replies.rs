//! The requests on a serial line whose replies may still come. An RTU or ASCII reply does not name
//! its request, so nothing is asked whose reply could be confused with one of those.

use std::time::Instant;

use super::query::Key;
use crate::modbus_codec::Frame;

/// Enough for one request to each unit of a bus that is switched off.
const MOST_KEPT: usize = 256;

#[derive(Default)]
pub struct LateReplies {
    /// The oldest first. One that is overdue stays until a frame comes that fits it.
    unanswered: Vec<Unanswered>,
}

#[derive(Clone, Copy)]
pub struct Unanswered {
    pub key: Key,
    /// Otherwise it has had a reply, which may have been that of an earlier request.
    pub has_timed_out: bool,
    /// Its unit is asked nothing until then, since the reply would collide with the request.
    pub quiet_until: Instant,
    /// Its reply is not expected after this.
    pub overdue_at: Instant,
}

/// What to make of a frame that has the form of the awaited reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Verdict {
    /// It may hold the data of another request.
    pub is_ambiguous: bool,
    /// If it was a late one, the request's own reply is still to come.
    pub may_be_late: bool,
}

impl Unanswered {
    fn fits(&self, frame: &Frame) -> bool {
        self.key.check(frame).is_ok()
    }
}

impl LateReplies {
    pub fn add(&mut self, new: Unanswered, now: Instant) {
        self.unanswered.retain(|it| it.key != new.key || now < it.overdue_at);
        if self.unanswered.len() == MOST_KEPT {
            let first_overdue = self.unanswered.iter().position(|it| it.overdue_at <= now);
            self.unanswered.remove(first_overdue.unwrap_or(0));
        }
        self.unanswered.push(new);
    }

    /// The earliest time to send this request.
    pub fn ready_at(&self, key: Key) -> Option<Instant> {
        let of_unit = self.unanswered.iter().filter(|it| it.key.unit == key.unit);
        let until = |it: &Unanswered| match key.can_be_confused_with(it.key) {
            true => it.overdue_at,
            false => it.quiet_until,
        };
        of_unit.map(until).max()
    }

    /// When the last reply is overdue.
    pub fn all_overdue_at(&self) -> Option<Instant> {
        self.unanswered.iter().map(|it| it.overdue_at).max()
    }

    /// Takes a frame that fits the request under way, whose key this is.
    pub fn on_awaited(&mut self, frame: &Frame, key: Key, now: Instant) -> Verdict {
        let mut others = self.unanswered.iter().filter(|it| it.key != key && it.fits(frame));
        if !frame.is_exception() {
            let is_ambiguous = others.next().is_some();
            return Verdict { is_ambiguous, may_be_late: self.settle(|it| it.fits(frame), now) };
        }
        // An exception holds no data, and fits every request with its function. So it can be taken,
        // but does not show that another request has had its reply.
        let may_be_anothers = others.any(|it| it.has_timed_out && now < it.overdue_at);
        let may_be_late = self.settle(|it| it.key == key, now) || may_be_anothers;
        Verdict { is_ambiguous: false, may_be_late }
    }

    pub fn expects(&self, frame: &Frame) -> bool {
        self.unanswered.iter().any(|it| it.fits(frame))
    }

    /// Takes any other frame. Returns whether it may be a late reply.
    pub fn on_unawaited(&mut self, frame: &Frame, now: Instant) -> bool {
        let mut keys = self.unanswered.iter().filter(|it| it.fits(frame)).map(|it| it.key);
        let Some(first) = keys.next() else { return false };
        if !frame.is_exception() || keys.all(|key| key == first) {
            self.settle(|it| it.fits(frame), now);
        }
        true
    }

    /// Of the requests that a reply may be for, forgets those that are overdue and the oldest of the
    /// rest. Returns whether there was such a one.
    fn settle(&mut self, is_candidate: impl Fn(&Unanswered) -> bool, now: Instant) -> bool {
        self.unanswered.retain(|it| now < it.overdue_at || !is_candidate(it));
        let oldest = self.unanswered.iter().position(is_candidate);
        oldest.map(|index| self.unanswered.remove(index)).is_some()
    }
}
