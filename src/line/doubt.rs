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
    /// The exchanges whose acknowledgements may come, until `until`.
    owed: Vec<Exchange>,
    until: Option<Instant>,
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
        match self.owed.iter_mut().find(|owed| owed.0 == exchange.0) {
            Some(owed) if *owed != exchange => owed.1 = None,
            Some(_) => {}
            None => self.owed.push(exchange),
        }
        self.until = self.until.max(Some(until));
    }

    /// Whether an acknowledgement can only be for the content of this exchange.
    pub fn trusts(&self, exchange: Exchange, anonymous: bool) -> bool {
        self.owed.iter().all(|&owed| owed == exchange || (!anonymous && owed.0 != exchange.0))
    }

    /// When no acknowledgement can be owed any longer.
    pub fn until(&self) -> Option<Instant> {
        self.until
    }

    /// The seats have been renumbered, so no exchange can be told to be the same as before.
    pub fn renumber(&mut self, seats: usize) {
        if self.until.is_some() {
            self.owed = (0..seats).map(|seat| (seat, None)).collect();
        }
    }

    pub fn clear(&mut self) {
        (self.until, self.owed) = (None, Vec::new());
    }
}
