//! Notices a unit's serial replies that may be out of step because an earlier one was sent twice.
//!
//! A repeat equals the reply before it, whether that was taken or skipped. But so do the true replies
//! for two values that are equal. Only waiting for a further reply tells them apart, so that is done
//! where it matters: when taking the reply would change a value. A unit that has lately sent a repeat
//! is waited for after every reply.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use super::query::Key;
use crate::modbus_codec::Frame;

/// The wait for a further reply, beside two round trips.
const WAIT: Duration = Duration::from_millis(100);
/// How long a unit is expected to send more repeats after one.
const CAUTION: Duration = Duration::from_secs(30);
/// Beyond this many requests, the earlier replies are forgotten.
const MOST_REMEMBERED: usize = 1024;
/// More replies than can be on their way at once, which is three late ones and the awaited one.
const MOST_SKIPPED: usize = 8;

#[derive(Default)]
pub struct Repeats {
    last: Option<Taken>,
    /// What each request got the last time.
    replies: HashMap<Key, Frame>,
    /// The latest replies that were not taken, each with its time. The oldest is first.
    skipped: VecDeque<(Frame, Instant)>,
    cautious_until: Option<Instant>,
}

/// The reply that was taken last.
#[derive(Clone, Copy)]
struct Taken {
    key: Key,
    at: Instant,
    /// The time in which a further reply would follow.
    wait: Duration,
    /// It may have been out of step, and nothing has shown that it was not.
    is_unchecked: bool,
}

impl Repeats {
    /// How long to wait for a further reply before this one counts, if at all.
    pub fn wait_for(&self, key: Key, frame: &Frame, now: Instant) -> Option<Duration> {
        let is_change = self.replies.get(&key) != Some(frame);
        let wait = self.last.map_or(WAIT, |last| last.wait);
        (is_change && self.may_be_out_of_step(key, frame, now)).then_some(wait)
    }

    /// Whether the frame equals the reply that has just been taken.
    pub fn is_last(&self, frame: &Frame, now: Instant) -> bool {
        let last = self.last.filter(|last| now < last.at + last.wait);
        last.is_some_and(|last| self.replies.get(&last.key) == Some(frame))
    }

    /// The earliest time for the next request.
    pub fn ready_at(&self) -> Option<Instant> {
        let last =
            self.last.filter(|last| self.cautious_until.is_some_and(|until| last.at < until))?;
        Some(last.at + last.wait)
    }

    pub fn on_taken(
        &mut self,
        key: Key,
        frame: Frame,
        round_trip: Duration,
        has_waited: bool,
        now: Instant,
    ) {
        let is_unchecked = !has_waited && self.may_be_out_of_step(key, &frame, now);
        if self.replies.len() == MOST_REMEMBERED {
            self.replies.clear();
        }
        self.replies.insert(key, frame);
        self.last = Some(Taken { key, at: now, wait: WAIT + 2 * round_trip, is_unchecked });
    }

    /// A reply that counts for no request may be sent twice, too.
    pub fn on_skipped(&mut self, frame: Frame, now: Instant) {
        if self.skipped.len() == MOST_SKIPPED {
            self.skipped.pop_front();
        }
        self.skipped.push_back((frame, now));
    }

    /// The unit has sent a reply too many.
    pub fn on_repeat(&mut self, now: Instant) {
        self.cautious_until = Some(now + CAUTION);
    }

    fn may_be_out_of_step(&self, key: Key, frame: &Frame, now: Instant) -> bool {
        if self.skipped.iter().any(|(skipped, at)| skipped == frame && now < *at + CAUTION) {
            return true;
        }
        let Some(last) = self.last else { return false };
        let (is_equal, is_soon) =
            (self.replies.get(&last.key) == Some(frame), now < last.at + last.wait);
        match last.key == key {
            true => is_soon && (is_equal || last.is_unchecked),
            false => {
                is_equal || (is_soon && last.is_unchecked && last.key.can_be_confused_with(key))
            }
        }
    }
}
