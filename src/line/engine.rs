//! The scheduler of one line. Bytes and the time go in; frames and deadlines come out.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::civil::DateTime;

use super::doubt::Doubt;
use super::pacing::Pacer;
use super::seat::{Bid, Need, RunningSign, Seat};
use crate::map::LineSettings;
use crate::protocols::{Command, Event, Job, Outcome, Replies, Step, Wait};
use crate::registers::status::Fault;
use crate::registers::{Order, Parcel};

mod ending;

/// A line counts as having other work while a sign that is up was updated within this time.
const BUSY: Duration = Duration::from_secs(60);

#[derive(Debug, PartialEq, Eq)]
pub enum Action {
    Send(Vec<u8>),
    /// Until then, or until bytes arrive or a block rings.
    Wait(Option<Instant>),
}

pub struct Engine {
    line: Arc<LineSettings>,
    /// The gateway's local time, for setting the signs' clocks.
    local_time: fn() -> DateTime,
    seats: Vec<Seat>,
    /// New members, who take their seats between two turns.
    roster: Option<Vec<RunningSign>>,
    /// `None` until the first try to open the port.
    is_open: Option<bool>,
    pacer: Pacer,
    turn: Option<Turn>,
    tickets: u64,
    /// The seat that had the last turn.
    last: Option<usize>,
    /// When a sign that is down may next take a busy line.
    ration: Instant,
    doubt: Doubt,
}

struct Turn {
    seat: usize,
    need: Need,
    parcel: Option<Parcel>,
    /// Whether a command was waiting when the turn began.
    has_order: bool,
    /// When its first frame went out.
    began: Option<Instant>,
    phase: Phase,
}

enum Phase {
    Sending(Vec<u8>, Wait),
    Waiting { since: Instant, until: Instant },
}

impl Engine {
    pub fn new(line: Arc<LineSettings>, local_time: fn() -> DateTime, now: Instant) -> Self {
        Self {
            pacer: Pacer::new(line.clone(), now),
            line,
            local_time,
            seats: Vec::new(),
            roster: None,
            is_open: None,
            turn: None,
            tickets: 0,
            last: None,
            ration: now,
            doubt: Doubt::default(),
        }
    }

    /// Sets the line's signs. One whose block and setup stay the same is not disturbed.
    pub fn set_members(&mut self, members: Vec<RunningSign>) {
        self.roster = Some(members);
        self.take_seats();
    }

    /// The port has opened, or is lost.
    pub fn set_open(&mut self, is_open: bool) {
        if self.is_open.replace(is_open) != Some(is_open) {
            // The sign does not know that the turn is over, and may still be waiting or answering.
            if let Some(Turn { phase: Phase::Waiting { until, .. }, .. }) = self.turn.take() {
                self.pacer.pause(Duration::ZERO, until);
            }
            self.take_seats();
            self.seats.iter_mut().for_each(|seat| seat.reset(is_open));
        }
    }

    /// Whether no turn is under way, and every sign has stopped answering.
    pub fn is_silent(&self) -> bool {
        let is_silent = |seat: &Seat| seat.down == Some(Fault::NoReply);
        self.turn.is_none() && !self.seats.is_empty() && self.seats.iter().all(is_silent)
    }

    /// When the port can pass to another engine, which must not hear replies that are owed to this
    /// one. `None` while a turn is under way.
    pub fn quiet_at(&self) -> Option<Instant> {
        let free_at = self.pacer.free_at();
        self.turn
            .is_none()
            .then(|| self.doubt.last_reply_by().map_or(free_at, |it| it.max(free_at)))
    }

    /// What to do next. Call it again after every action.
    pub fn poll(&mut self, now: Instant) -> Action {
        loop {
            let Some(turn) = &mut self.turn else {
                match self.next_turn(now) {
                    Ok(()) => continue,
                    Err(wake) => return Action::Wait(wake),
                }
            };
            match &mut turn.phase {
                Phase::Sending(..) if now < self.pacer.free_at() => {
                    return Action::Wait(Some(self.pacer.free_at()));
                }
                Phase::Sending(frame, wait) => {
                    let (frame, wait) = (std::mem::take(frame), *wait);
                    turn.phase = Phase::Waiting {
                        since: now,
                        until: self.pacer.send(frame.len(), wait, now),
                    };
                    turn.began.get_or_insert(now);
                    self.seats[turn.seat].member.block.lock().link.counters.frames += 1;
                    return Action::Send(frame);
                }
                Phase::Waiting { until, .. } if now < *until => return Action::Wait(Some(*until)),
                Phase::Waiting { .. } => {
                    let (index, mut events) = (turn.seat, Vec::new());
                    let step = self.seats[index].driver.expire(&mut events);
                    self.go_on(step, now);
                    events.into_iter().for_each(|event| self.seats[index].learn(event, now));
                }
            }
        }
    }

    /// Takes bytes from the port.
    pub fn hear(&mut self, bytes: &[u8], now: Instant) {
        for index in 0..self.seats.len() {
            let phase =
                self.turn.as_ref().filter(|turn| turn.seat == index).map(|turn| &turn.phase);
            let since = match phase {
                Some(&Phase::Waiting { since, .. }) => Some(since),
                // What comes before a frame is sent cannot be its reply.
                Some(Phase::Sending(..)) => continue,
                None if self.last == Some(index) => None,
                None if self.seats[index].replies() == Replies::Unasked => None,
                None => continue,
            };
            let mut events = Vec::new();
            self.seats[index].standing = None;
            let step = self.seats[index].driver.hear(bytes, &mut events);
            if let Some((step, since)) = step.zip(since) {
                if events.iter().any(|event| matches!(event, Event::Reply(..))) {
                    self.seats[index].member.block.lock().link.round_trip = now - since;
                    self.doubt.note_round_trip(now - since);
                }
                self.pacer.pause(Duration::ZERO, now);
                self.go_on(step, now);
            }
            events.into_iter().for_each(|event| self.seats[index].learn(event, now));
        }
    }

    fn take_seats(&mut self) {
        let Some(members) = self.roster.take_if(|_| self.turn.is_none()) else { return };
        let mut old = std::mem::take(&mut self.seats);
        for member in members {
            let is_same = |seat: &Seat| {
                seat.member.block.is(&member.block)
                    && seat.member.settings.drives_like(&member.settings)
            };
            let mut seat = match old.iter().position(is_same) {
                Some(index) => old.swap_remove(index),
                None => {
                    let mut seat = Seat::new(member.clone());
                    self.is_open.into_iter().for_each(|is_open| seat.reset(is_open));
                    seat
                }
            };
            (seat.member, seat.standing) = (member, None);
            self.seats.push(seat);
        }
        self.last = None;
        self.doubt.renumber(self.seats.len());
    }

    /// Begins the turn of whoever is next, or says when to look again.
    fn next_turn(&mut self, now: Instant) -> Result<(), Option<Instant>> {
        self.take_seats();
        let free_at = self.pacer.free_at();
        if self.is_open != Some(true) {
            return Err(None);
        } else if now < free_at {
            return Err(Some(free_at));
        } else if self.doubt.until().is_some_and(|until| until <= now) {
            // Replies may have slipped by one frame. A silence puts them back in step.
            let drained = free_at + self.doubt.drain(self.line.timeout);
            if now < drained {
                return Err(Some(drained));
            }
            self.doubt.clear();
        }
        loop {
            let (index, need) = self.choose(now)?;
            // An older bid is good enough to queue with, but the content may have moved on since.
            if self.seats[index].standing.take().is_some_and(|standing| standing.made == now) {
                self.tickets += 1;
                self.seats[index].ticket = self.tickets;
                self.last = Some(index);
                self.begin(index, need, now);
                return Ok(());
            }
        }
    }

    /// The seat with the best bid, or when to look again.
    fn choose(&mut self, now: Instant) -> Result<(usize, Need), Option<Instant>> {
        let has_work = |seat: &Seat| {
            seat.is_answering() && seat.times.updated.is_some_and(|then| now < then + BUSY)
        };
        let is_rationed = now < self.ration && self.seats.iter().any(has_work);
        let (mut all, mut best) = (Bid { ready: None, wake: self.doubt.until() }, None);
        for (index, seat) in self.seats.iter_mut().enumerate() {
            let bid = seat.bid(self.doubt.affects(index, seat.is_anonymous(), now), now);
            all.wake_by(bid.wake);
            let Some((rank, need)) = bid.ready else { continue };
            if !seat.is_answering() && is_rationed {
                all.wake_by(Some(self.ration));
                continue;
            }
            if best.is_none_or(|(order, _, _)| (rank, seat.ticket) < order) {
                best = Some(((rank, seat.ticket), index, need));
            }
        }
        best.map(|(_, index, need)| (index, need)).ok_or(all.wake)
    }

    /// Renders now that the turn has come, so that the frame has the newest values.
    fn begin(&mut self, index: usize, need: Need, now: Instant) {
        let seat = &mut self.seats[index];
        let mut block = seat.member.block.lock();
        let has_order = block.order().is_some();
        let mut parcel = match need {
            Need::Content => block.waiting(now).cloned(),
            Need::Resend | Need::Order(Order::Resend) => block.resend(now),
            _ => None,
        };
        drop(block);
        if let Some(parcel) = &mut parcel {
            parcel.again |=
                seat.again || seat.unsure || seat.times.refresh.is_some_and(|due| due <= now);
            seat.note_sending(parcel, now);
        }
        let job = match (&parcel, need) {
            (Some(parcel), _) => Some(Job::Show { content: &parcel.content, again: parcel.again }),
            (_, Need::Order(order)) => command(order, self.local_time, now).map(Job::Command),
            (_, Need::Probe) => Some(Job::Probe),
            (_, Need::Light) => Some(Job::ReadLight),
            (_, Need::Content | Need::Resend) => None,
        };
        let step = job.map_or(Step::Done(Outcome::Finished), |job| seat.driver.begin(job));
        let phase = Phase::Waiting { since: now, until: now };
        self.turn = Some(Turn { seat: index, need, parcel, has_order, began: None, phase });
        self.go_on(step, now);
    }

    fn go_on(&mut self, step: Step, now: Instant) {
        match (step, self.turn.take()) {
            // The sign may be in the middle of its answer, so listening goes on without a break.
            (Step::Send { frame, wait }, Some(turn)) if frame.is_empty() => {
                let since = if let Phase::Waiting { since, .. } = turn.phase { since } else { now };
                let phase = Phase::Waiting { since, until: self.pacer.end_of(wait, now) };
                self.turn = Some(Turn { phase, ..turn });
            }
            (Step::Send { frame, wait }, Some(turn)) => {
                self.turn = Some(Turn { phase: Phase::Sending(frame, wait), ..turn });
            }
            (Step::Done(outcome), Some(turn)) => self.end(&turn, outcome, now),
            (_, None) => {}
        }
    }
}

fn command(order: Order, local_time: fn() -> DateTime, now: Instant) -> Option<Command> {
    Some(match order {
        Order::Resend => return None,
        Order::LampTest => Command::LampTest,
        Order::SetClock => Command::SetClock(local_time()),
        // The sign may have been away for hours since the PLC asked.
        Order::SetClockTo(time, then) => Command::SetClock(time.saturating_add(now - then)),
        Order::Beep => Command::Beep,
        Order::Erase => Command::Erase,
        Order::Save => Command::Save,
        Order::Restart => Command::Restart,
    })
}
