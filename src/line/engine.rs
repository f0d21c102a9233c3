//! The decisions of one line, with no I/O, no locks and no clock.
//!
//! Events go in through the `handle_*` methods. After each, the caller takes every event from
//! `poll_event`, and calls `handle_timeout`, until no more events come. Then `poll_transmit` gives
//! a frame to send, or `poll_timeout` the time at which to call `handle_timeout` again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::events::{Demand, Report, SignConfig};
use super::health::Health;
use super::job::Job;
use super::late_replies::{DRAIN, LateReplies, Request};
use super::pacing::Pacer;
use super::scheduler::{self, Candidate, Choice};
use super::sign::{Attempt, Ending, SignState};
use super::signs::Signs;
use super::state::{Line, Phase, Transaction};
use super::timers::earliest;
use crate::map::LineSettings;
use crate::protocols::{Event, Failure, Outcome, Replies, Reply, Step};
use crate::registers::HandleId;
use crate::registers::status::Fault;

/// A line counts as having other work while a sign that is up was updated within this time.
const RECENT_WORK: Duration = Duration::from_secs(60);
/// After a failed try, the signs at fault leave a line that has other work alone for this many
/// times as long as the try took. That keeps them under a tenth of its time.
const OFFLINE_BACKOFF: u32 = 10;

pub struct Engine {
    line: Line,
    signs: Signs,
    pacer: Pacer,
    late_replies: LateReplies,
    /// How many turns the signs have had.
    turns: u64,
    /// When a sign at fault may next take a line that has other work.
    offline_backoff: Instant,
    started_at: Instant,
}

impl Engine {
    pub fn new(settings: Arc<LineSettings>, now: Instant) -> Self {
        Self {
            line: Line::Opening,
            signs: Signs::default(),
            late_replies: LateReplies::new(settings.timeout),
            pacer: Pacer::new(settings, now),
            turns: 0,
            offline_backoff: now,
            started_at: now,
        }
    }

    /// Sets the line's signs. A transaction that is under way goes on to its end, even if its sign
    /// is no longer among them, since the sign is still listening or about to reply.
    pub fn handle_config(&mut self, configs: Vec<SignConfig>) {
        let busy = self.line.transaction().map(|transaction| transaction.sign);
        let is_removed = |sign: &SignState| configs.iter().all(|config| config.id != sign.id());
        if self.signs.iter().any(|sign| sign.is_broadcast() && is_removed(sign)) {
            for index in 0..self.signs.len() {
                self.signs.change(index, SignState::uncover);
            }
        }
        for added in self.signs.replace(configs, busy) {
            match self.line {
                Line::Opening => {}
                Line::Closed => self.signs.change(added, SignState::on_port_lost),
                _ => self.signs.change(added, SignState::on_port_opened),
            }
        }
    }

    /// The port has opened, or is lost.
    pub fn handle_port(&mut self, is_open: bool) {
        let on_port = match self.line {
            Line::Opening | Line::Closed if is_open => {
                self.line.on_port_opened();
                SignState::on_port_opened
            }
            Line::Closed => return,
            _ if is_open => return,
            _ => {
                if let Some(transaction) = self.line.on_port_lost() {
                    self.abandon(&transaction);
                }
                self.signs.drop_removed();
                SignState::on_port_lost
            }
        };
        for index in 0..self.signs.len() {
            self.signs.change(index, on_port);
        }
    }

    /// What a sign's registers ask for now.
    pub fn handle_demand(&mut self, sign: HandleId, demand: Demand, now: Instant) {
        if let Some(index) = self.signs.index_of(sign) {
            self.signs.change(index, |sign| sign.on_demand(demand, now));
        }
    }

    /// Bytes have come from the port.
    pub fn handle_bytes(&mut self, bytes: &[u8], now: Instant) {
        let busy = self.line.transaction().map(|it| (it.sign, it.waiting_since()));
        for index in 0..self.signs.len() {
            let sign = &self.signs[index];
            let waiting_since = match busy {
                // What comes before a frame is sent cannot be its reply.
                Some((id, None)) if id == sign.id() => continue,
                Some((id, since)) if id == sign.id() => since,
                _ if sign.replies() == Replies::Unasked => None,
                None if sign.last_turn() == self.turns && self.turns > 0 => None,
                _ => continue,
            };
            let mut events = Vec::new();
            let step = self.signs.change(index, |sign| sign.on_bytes(bytes, &mut events));
            if let Some((step, since)) = step.zip(waiting_since) {
                if events.iter().any(|event| matches!(event, Event::Reply(..))) {
                    self.signs.report(self.signs[index].id(), Report::RoundTrip(now - since));
                }
                self.pacer.pause(Duration::ZERO, now);
                self.take_step(index, step, &events, now);
            }
            self.advise_if_displaced(index, &events, now);
            self.pass_on(index, events, now);
        }
    }

    /// Acts on the timers that have run out, and begins a turn if the line is free.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(index) = self.sign_whose_wait_is_over(now) {
            let mut events = Vec::new();
            let step = self.signs.change(index, |sign| sign.on_wait_over(&mut events));
            self.take_step(index, step, &events, now);
            self.pass_on(index, events, now);
        }
        if self.line.transaction().is_some() {
            return;
        }
        self.signs.drop_removed();
        for index in 0..self.signs.len() {
            if self.signs[index].has_timer_due(now) {
                self.signs.change(index, |sign| sign.on_timeout(now));
            }
        }
        if matches!(self.line, Line::Idle)
            && self.late_replies.owed_until().is_some_and(|until| until <= now)
        {
            // If a late reply was taken for another frame's, that frame's own is still to come.
            let quiet_until = self.late_replies.drain_end(self.pacer.free_at());
            self.line.on_late_replies_expired(quiet_until);
        }
        if matches!(self.line, Line::Draining { until } if until <= now) {
            self.late_replies.on_drained();
            self.line.on_drained();
        }
        // What has been reported may change a demand, so the next turn waits until it is passed on.
        if matches!(self.line, Line::Idle)
            && self.pacer.free_at() <= now
            && !self.signs.has_reports()
            && let Choice::Serve(index, job) = self.choose(now)
        {
            self.begin_turn(index, job, now);
        }
    }

    /// The frame to hand to the port now, if there is one.
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Vec<u8>> {
        let transaction = self.line.transaction_mut().filter(|_| self.pacer.free_at() <= now)?;
        let Phase::Sending { frame, wait } = &mut transaction.phase else { return None };
        let frame = std::mem::take(frame);
        let until = self.pacer.send(frame.len(), *wait, now);
        transaction.on_frame_sent(until, now);
        self.signs.report(transaction.sign, Report::FrameSent);
        Some(frame)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if nothing happens before.
    pub fn poll_timeout(&self, now: Instant) -> Option<Instant> {
        match &self.line {
            Line::Opening | Line::Closed => None,
            Line::Draining { until } => Some(*until),
            Line::Busy(transaction) => match transaction.phase {
                Phase::Sending { .. } => Some(self.pacer.free_at()),
                Phase::Waiting { until, .. } => Some(until),
            },
            Line::Idle if now < self.pacer.free_at() => Some(self.pacer.free_at()),
            Line::Idle => match self.choose(now) {
                Choice::Serve(..) => Some(now),
                Choice::Wait(time) => earliest([time, self.late_replies.owed_until()]),
            },
        }
    }

    pub fn poll_event(&mut self) -> Option<(HandleId, Report)> {
        self.signs.next_report()
    }

    /// Whether no transaction is under way, and every sign has stopped answering.
    pub fn is_silent(&self) -> bool {
        let is_silent =
            |sign: &SignState| sign.health() == Health::Offline { fault: Fault::NoReply };
        self.line.transaction().is_none()
            && !self.signs.is_empty()
            && self.signs.iter().all(is_silent)
    }

    /// When the port can pass to another engine, which must not hear replies that are owed to this
    /// one. `None` while a transaction is under way.
    pub fn quiet_at(&self) -> Option<Instant> {
        if self.line.transaction().is_some() {
            return None;
        }
        self.late_replies.last_reply_by().max(Some(self.pacer.free_at()))
    }

    fn choose(&self, now: Instant) -> Choice {
        let candidate = |sign: &SignState| {
            let address = sign.settings().address;
            let is_reply_owed = self.late_replies.affects(address, sign.replies(), now);
            let mut readiness = sign.readiness(is_reply_owed, now);
            if sign.broadcast_goes_last() && self.signs.iter().any(SignState::is_getting_content) {
                readiness.job = None;
            }
            Candidate {
                readiness,
                last_served: sign.last_turn(),
                is_presumed_up: sign.is_presumed_up(),
                cause: sign.cause(),
                occupies_display: sign.is_playing() && sign.settings().setup.shares_display(),
                has_display_time_left: sign.has_display_time_left(now),
            }
        };
        let candidates: Vec<Candidate> = self.signs.iter().map(candidate).collect();
        let has_work = |sign: &SignState| {
            let was_updated = sign.updated_at().is_some_and(|then| now < then + RECENT_WORK);
            sign.is_presumed_up() && (was_updated || sign.has_unfinished_job())
        };
        let must_back_off = now < self.offline_backoff && self.signs.iter().any(has_work);
        scheduler::choose(&candidates, must_back_off.then_some(self.offline_backoff))
    }

    fn begin_turn(&mut self, index: usize, job: Job, now: Instant) {
        let id = self.signs[index].id();
        if job.depends_on_demand() && !self.signs[index].has_fresh_demand(now) {
            return self.signs.report(id, Report::NeedsDemand);
        }
        self.turns += 1;
        let (attempt, step) = self.signs.change(index, |sign| sign.on_turn(job, self.turns, now));
        if matches!(step, Step::Send { .. }) {
            self.prepare_neighbours(index, &attempt, now);
        }
        let sign = &self.signs[index];
        let request =
            Request { address: sign.settings().address, subject: sign.subject_of(&attempt) };
        self.line.on_transaction_begun(Transaction::new(id, request, attempt, now));
        self.take_step(index, step, &[], now);
    }

    /// Frames of the sign at `sender` are about to go out. Tells the signs that share a display with
    /// it, and lets a broadcast wait until all of them can hear.
    fn prepare_neighbours(&mut self, sender: usize, attempt: &Attempt, now: Instant) {
        let is_broadcast = self.signs[sender].is_broadcast();
        if is_broadcast
            && let Some(until) = self.signs.iter().filter_map(SignState::storing_until).max()
        {
            self.pacer.pause(until.saturating_duration_since(now), now);
        }
        let Some(overwrite) = self.signs[sender].overwrite_of(attempt) else { return };
        for index in 0..self.signs.len() {
            if index == sender {
                self.signs.change(index, SignState::on_own_frames);
            } else if is_broadcast {
                self.signs.change(index, |sign| sign.on_broadcast(overwrite, now));
            } else if self.signs[index].is_broadcast() {
                self.signs.change(index, |sign| sign.on_neighbours_frames(overwrite));
            }
        }
    }

    /// Does what the driver of the sign in the transaction asks for.
    fn take_step(&mut self, index: usize, step: Step, events: &[Event], now: Instant) {
        let Some(transaction) = self.line.transaction_mut() else { return };
        if events.contains(&Event::Progress) {
            transaction.attempt.on_progress();
        }
        match step {
            Step::Send { frame, wait } if frame.is_empty() => {
                transaction.on_wait_extended(self.pacer.end_of(wait, now), now);
            }
            Step::Send { frame, wait } => transaction.on_frame_ready(frame, wait),
            Step::Done(outcome) => self.end_turn(index, outcome, now),
        }
    }

    fn end_turn(&mut self, index: usize, outcome: Outcome, now: Instant) {
        let Some(transaction) = self.line.on_transaction_ended() else { return };
        let Transaction { request, attempt, began, frames_sent, .. } = *transaction;
        let failure = if let Outcome::Failed(failure) = outcome { Some(failure) } else { None };
        let replies = self.signs[index].replies();
        let answered_frames = frames_sent.saturating_sub(failure.is_some().into());
        let is_ambiguous = began.is_some_and(|began| {
            self.late_replies.is_ambiguous(request, replies, answered_frames, began)
        });
        let ending = Ending { outcome, began, is_ambiguous, probe_epoch: self.started_at };
        self.signs.change(index, |sign| sign.on_turn_ended(&attempt, ending, now));

        let Some(began) = began else { return };
        let was_reply_owed = self.late_replies.affects(request.address, replies, began);
        if was_reply_owed && failure.is_none() {
            self.late_replies.on_mistakable_reply(now);
        }
        let wait_until = if let Some(failure) = failure {
            self.back_off(index, began, now);
            if failure != Failure::NoReply {
                // The rest of a wrong reply may still be on its way.
                self.pacer.pause(DRAIN, now);
            }
            self.late_replies.on_failure(request, failure, began, now);
            // An ambiguous retry undoes the progress, so the job might never end. The retry waits
            // if an earlier frame's reply may be owed too, or if it is likely to get several replies.
            let must_wait = attempt.has_progress() && (was_reply_owed || answered_frames > 1);
            self.late_replies.owed_until().filter(|_| must_wait)
        } else {
            self.late_replies.on_answer(request, began, now)
        };
        if let Some(until) = wait_until {
            self.signs.change(index, |sign| sign.on_late_reply_possible(until));
        }
    }

    /// A try that began at `began` has failed. If its sign is at fault, the others get the line.
    fn back_off(&mut self, index: usize, began: Instant, now: Instant) {
        let sign = &self.signs[index];
        if sign.health().fault().is_none() {
            return;
        }
        let mut length = now.max(self.pacer.free_at()) - began;
        if sign.replies() == Replies::Anonymous && sign.settings().pace.probe.is_none() {
            // Each of its tries is content, and so costs the line a drain too.
            length += sign.settings().line.timeout;
        }
        self.offline_backoff = now + length * OFFLINE_BACKOFF;
    }

    /// The port is lost. The sign does not know that its turn is over, and may still answer.
    fn abandon(&mut self, transaction: &Transaction) {
        let Phase::Waiting { until, .. } = transaction.phase else { return };
        self.pacer.pause(Duration::ZERO, until);
        let sign = self.signs.index_of(transaction.sign).map(|index| &self.signs[index]);
        let has_replies = sign.is_some_and(|sign| sign.replies() != Replies::None);
        if let Some(began) = transaction.began.filter(|_| has_replies) {
            self.late_replies.on_failure(transaction.request, Failure::NoReply, began, until);
        }
    }

    /// Events follow the step that came with them, so that a restart or a rejection that is heard
    /// together with an acknowledgement has the last word.
    fn pass_on(&mut self, index: usize, events: Vec<Event>, now: Instant) {
        for event in events {
            self.signs.change(index, |sign| sign.on_driver_event(event, now));
        }
    }

    /// A sign that aborts its text just after a frame for another may be a slot of the same display.
    fn advise_if_displaced(&mut self, index: usize, events: &[Event], now: Instant) {
        let sign = &self.signs[index];
        let was_aborted =
            matches!(events, [.., Event::Reply(Reply::Abort, _), Event::Ended { .. }]);
        let follows_anothers_frame =
            sign.last_turn() != self.turns && now < self.pacer.free_at() + DRAIN;
        if was_aborted && follows_anothers_frame && !sign.settings().setup.shares_display() {
            let advice = "its text was aborted by a frame for another address: if these are slots of \
                          one display, set `slots = true` on the line";
            self.signs.report(sign.id(), Report::Advice(advice.to_owned()));
        }
    }

    fn sign_whose_wait_is_over(&self, now: Instant) -> Option<usize> {
        let transaction = self.line.transaction()?;
        match transaction.phase {
            Phase::Waiting { until, .. } if until <= now => self.signs.index_of(transaction.sign),
            _ => None,
        }
    }
}
