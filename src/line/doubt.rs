//! Whether an acknowledgement can be believed.
//!
//! A reply that misses its timeout may still come, in the middle of a later exchange, and no
//! protocol here numbers its frames. Content that is acknowledged while such a reply is owed does
//! not count as delivered, and is sent again once the doubt has passed.

use std::time::{Duration, Instant};

/// How long the line stays quiet so that a reply that is on its way belongs to no exchange.
pub const DRAIN: Duration = Duration::from_millis(100);

/// An exchange: the seat, and the serial of its parcel if it carried one.
pub type Exchange = (usize, Option<u64>);

#[derive(Debug, Default)]
pub struct Doubt {
    /// Until then a reply of some kind may come, if only to a probe.
    any_owed: Option<Instant>,
    /// The exchanges whose acknowledgements may come, and until when.
    owed: Vec<(Exchange, Instant)>,
    until: Option<Instant>,
    /// The longest wait for a reply meanwhile.
    slowest: Duration,
}

impl Doubt {
    /// An exchange has failed. `window` is how late its reply may yet be.
    pub fn failed(
        &mut self,
        exchange: Option<Exchange>,
        timed_out: bool,
        window: Duration,
        now: Instant,
    ) {
        // A wrong reply may have been someone else's late one, and then the true one is still owed.
        let is_owed = timed_out || self.any_owed.is_some_and(|until| now < until);
        if timed_out {
            self.any_owed = self.any_owed.max(Some(now + window));
        }
        if let Some(exchange) = exchange.filter(|_| is_owed) {
            self.owe(exchange, now + window);
        }
    }

    /// A sign that has lately timed out has answered. That may have been its reply to the earlier
    /// frame, and then the one to `exchange` is owed until `until`.
    pub fn may_be_behind(&mut self, exchange: Exchange, until: Instant) {
        self.any_owed = self.any_owed.max(Some(until));
        self.owe(exchange, until);
    }

    fn owe(&mut self, exchange: Exchange, until: Instant) {
        match self.owed.iter_mut().find(|((seat, _), _)| *seat == exchange.0) {
            Some(((_, serial), end)) => {
                *serial = serial.filter(|_| *serial == exchange.1);
                *end = until.max(*end);
            }
            None => self.owed.push((exchange, until)),
        }
        self.until = self.until.max(Some(until));
    }

    /// Whether an acknowledgement can only be for the content of this exchange.
    pub fn trusts(&self, exchange: Exchange, anonymous: bool, now: Instant) -> bool {
        self.hanging_over(exchange.0, anonymous, now).all(|owed| owed == exchange)
    }

    /// Whether any acknowledgement may come that this seat could take for its own.
    pub fn affects(&self, seat: usize, anonymous: bool, now: Instant) -> bool {
        self.hanging_over(seat, anonymous, now).next().is_some()
    }

    /// Anonymous replies can slip from one sign to the next, so their doubt ends only all at once.
    fn hanging_over(
        &self,
        seat: usize,
        anonymous: bool,
        now: Instant,
    ) -> impl Iterator<Item = Exchange> {
        let matters = move |&&(owed, until): &&(Exchange, Instant)| {
            anonymous || (owed.0 == seat && now < until)
        };
        self.owed.iter().filter(matters).map(|&(owed, _)| owed)
    }

    /// When no acknowledgement can be owed any longer.
    pub fn until(&self) -> Option<Instant> {
        self.until
    }

    /// When no reply of any kind can be owed any longer.
    pub fn last_reply_by(&self) -> Option<Instant> {
        self.until.max(self.any_owed)
    }

    /// The seats have been renumbered, so no exchange can be told to be the same as before.
    pub fn renumber(&mut self, seats: usize) {
        if let Some(until) = self.until {
            self.owed = (0..seats).map(|seat| ((seat, None), until)).collect();
        }
    }

    pub fn note_round_trip(&mut self, time: Duration) {
        if self.until.is_some() {
            self.slowest = self.slowest.max(time);
        }
    }

    /// The silence that puts replies back in step. A sign that is one reply behind seems to answer
    /// sooner than it does: its true time is that of two round trips.
    pub fn drain(&self, timeout: Duration) -> Duration {
        DRAIN + timeout.min(2 * self.slowest)
    }

    pub fn clear(&mut self) {
        *self = Self { any_owed: self.any_owed, ..Self::default() };
    }
}
