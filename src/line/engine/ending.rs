//! The end of a turn: what its outcome means for the line as a whole.

use std::time::Instant;

use super::{Engine, Turn};
use crate::line::doubt::{DRAIN, Exchange};
use crate::line::seat::Need;
use crate::protocols::{Failure, Outcome, Shown};
use crate::registers::Parcel;
use crate::registers::status::Fault;

/// After a failed try, signs that are down leave the line alone for this many times as long. That
/// keeps them under a tenth of it.
const RATION: u32 = 10;
/// A reply is reckoned with for this many timeouts after its own has run out.
const LATE: u32 = 2;

impl Turn {
    fn exchange(&self) -> Exchange {
        (self.seat, self.parcel.as_ref().map(|parcel| parcel.serial))
    }
}

impl Engine {
    pub(super) fn end(&mut self, turn: &Turn, outcome: Outcome, now: Instant) {
        let (supported, has_failed) =
            (outcome != Outcome::Unsupported, matches!(outcome, Outcome::Failed(_)));
        let is_over = match (outcome, &turn.parcel) {
            (Outcome::Failed(failure), _) => self.end_failed(turn, failure, now),
            (Outcome::Shown(shown), Some(parcel)) => self.end_shown(turn, parcel, shown, now),
            (outcome, _) => {
                let seat = &mut self.seats[turn.seat];
                if turn.began.is_some() {
                    seat.succeeded(matches!(turn.need, Need::Order(_)));
                }
                if let Outcome::Disturbed(time) = outcome {
                    seat.lose();
                    seat.times.rest = Some(now + time);
                }
                true
            }
        };
        if !has_failed && turn.began.is_some() && turn.need != Need::Probe {
            self.let_catch_up(turn, now);
        }
        let seat = &mut self.seats[turn.seat];
        let settings = &seat.member.settings;
        match turn.need {
            _ if !is_over => {}
            Need::Order(order) => {
                seat.order_follows = false;
                seat.member.block.lock().finish(order, supported);
            }
            Need::Content | Need::Resend => seat.order_follows = turn.has_order,
            Need::Probe => seat.times.probe = seat.next_probe(now),
            Need::Light => seat.times.light = settings.setup.light_poll().map(|poll| now + poll),
        }
    }

    /// Returns whether the job is given up: it waits for a sign that is away, but not for one that
    /// will not have it.
    fn end_failed(&mut self, turn: &Turn, failure: Failure, now: Instant) -> bool {
        let seat = &mut self.seats[turn.seat];
        let (began, window) = (turn.began.unwrap_or(now), self.line.timeout * LATE);
        // The frames before the one that failed may have been taken on another's acknowledgement.
        let is_trusted = self.doubt.trusts(turn.exchange(), seat.is_anonymous(), began);
        seat.again |= turn.parcel.as_ref().is_some_and(|parcel| parcel.again || !is_trusted);
        if matches!(turn.need, Need::Order(_)) {
            // Half a command may have left anything on the sign, such as a ringing bell.
            seat.lose();
        }
        seat.failed(failure, now);
        if seat.down.is_some() {
            self.ration = now + (now.max(self.pacer.free_at()) - began) * RATION;
        }
        let timed_out = failure == Failure::NoReply;
        if timed_out {
            let earlier = seat.unanswered.filter(|&(_, until)| began < until);
            seat.unanswered = Some((earlier.map_or(began, |(first, _)| first), now + window));
        } else {
            self.pacer.pause(DRAIN, now);
        }
        let exchange = (turn.need != Need::Probe).then(|| turn.exchange());
        // A wrong reply ends the wait early, so the true one has its whole timeout still to run.
        let window = if timed_out { window } else { window + self.line.timeout };
        self.doubt.failed(exchange, timed_out, window, now);
        seat.down == Some(Fault::Refused)
    }

    /// Returns whether the content counts as delivered.
    fn end_shown(&mut self, turn: &Turn, parcel: &Parcel, shown: Shown, now: Instant) -> bool {
        let seat = &mut self.seats[turn.seat];

        seat.unsure = turn.began.is_some()
            && !self.doubt.trusts(turn.exchange(), seat.is_anonymous(), turn.began.unwrap_or(now));
        if seat.unsure {
            (seat.times.updated, seat.failures) = (turn.began, 0);
            seat.lose();
        } else {
            seat.shown(parcel.clone(), shown, turn.began, now);
        }
        !seat.unsure
    }

    /// A sign that answers after a timeout has lost a frame, or else is late and one reply behind.
    /// It is left alone for as long as it might be late by, so that the two come back into step.
    fn let_catch_up(&mut self, turn: &Turn, now: Instant) {
        let seat = &mut self.seats[turn.seat];
        if let Some((first, _)) =
            seat.unanswered.take().filter(|&(_, until)| turn.began < Some(until))
        {
            let until = now + (now - first).min(self.line.timeout * (LATE + 1)) + DRAIN;
            seat.unanswered = Some((first, until));
            seat.times.rest = seat.times.rest.max(Some(until));
            self.doubt.may_be_behind(turn.exchange(), until);
        }
    }
}
