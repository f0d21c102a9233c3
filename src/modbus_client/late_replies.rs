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

struct Unanswered {
    key: Key,
    /// Its unit is asked nothing until then, since the reply would collide with the request.
    quiet_until: Instant,
    /// Its reply is not expected after this.
    overdue_at: Instant,
}

impl LateReplies {
    pub fn add(&mut self, key: Key, quiet_until: Instant, overdue_at: Instant, now: Instant) {
        self.unanswered.retain(|it| it.key != key || now < it.overdue_at);
        if self.unanswered.len() == MOST_KEPT {
            let first_overdue = self.unanswered.iter().position(|it| it.overdue_at <= now);
            self.unanswered.remove(first_overdue.unwrap_or(0));
        }
        self.unanswered.push(Unanswered { key, quiet_until, overdue_at });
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

    /// Whether the frame could be the reply to another request than `key`.
    pub fn fits_another(&self, frame: &Frame, key: Key) -> bool {
        self.unanswered.iter().any(|it| it.key != key && it.key.check(frame).is_ok())
    }

    /// Counts the frame as the reply to the oldest request that it fits and that is not overdue.
    /// Returns whether there was one.
    pub fn settle(&mut self, frame: &Frame, now: Instant) -> bool {
        let fits = |it: &Unanswered| it.key.check(frame).is_ok();
        self.unanswered.retain(|it| now < it.overdue_at || !fits(it));
        let oldest = self.unanswered.iter().position(fits);
        oldest.map(|index| self.unanswered.remove(index)).is_some()
    }
}
