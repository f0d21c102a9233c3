//! What the end of a job, and what a driver hears, mean for a sign's state and registers.

use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::seat::Seat;
use crate::map::ReadTime;
use crate::protocols::{Event, Failure, Replies, Reply, Shown};
use crate::registers::Parcel;
use crate::registers::status::{Delivery, Fault};

/// The least time between tries of a sign that is down.
const REST: Duration = Duration::from_secs(1);
/// The least time between two showings of content that a sign shows once.
const REPEAT: Duration = Duration::from_secs(1);
/// How long a sign that has been rejecting content gets to reject the next.
const PROBATION: Duration = Duration::from_secs(1);
/// No number is held back for longer than this, however long its text.
const LONGEST_READING: Duration = Duration::from_secs(60);

/// The error that the input registers give for a failure.
pub fn fault_of(failure: Failure) -> Fault {
    match failure {
        Failure::NoReply => Fault::NoReply,
        Failure::Refused => Fault::Refused,
        Failure::Garbled => Fault::Garbled,
    }
}

impl Seat {
    /// The sign has answered as it should. `with_content`: it took content or a command. While
    /// either waits, nothing less ends a fault, since a sign may answer probes and nothing else.
    pub fn succeeded(&mut self, with_content: bool) {
        let mut block = self.member.block.lock();
        let is_at_fault = self.failures > 0 || self.down.is_some();
        self.probed =
            !with_content && is_at_fault && (block.has_waiting() || block.order().is_some());
        if self.probed {
            return;
        }
        if !block.link.online || self.down.is_some() {
            info!("{}: online", self.name());
        }
        (block.link.online, block.link.fault, block.link.retrying) = (true, None, false);
        if self.down.take().is_some() {
            self.times.rest = None;
        }
        self.failures = 0;
    }

    pub fn failed(&mut self, failure: Failure, now: Instant) {
        (self.failures, self.probed) = (self.failures.saturating_add(1), false);
        let mut block = self.member.block.lock();
        block.link.retrying = true;
        block.link.counters.timeouts += u64::from(failure == Failure::NoReply);
        drop(block);
        self.again |= std::mem::take(&mut self.unsure);
        if self.down.is_some() || self.failures > self.member.settings.line.retries.into() {
            self.go_down(failure, now);
        }
    }

    fn go_down(&mut self, failure: Failure, now: Instant) {
        let fault = fault_of(failure);
        let online = fault == Fault::Refused;
        // A fault that keeps changing its kind is still one outage, and one line in the log.
        if self.down.replace(fault).is_none() {
            warn!("{}: {}{fault}", self.name(), if online { "" } else { "offline, " });
        }
        if !online {
            self.driver.forget();
            self.share_light(None, None);
        }
        self.lose();
        self.times.rest = Some(now + REST);
        let link = &mut self.member.block.lock().link;
        (link.online, link.fault) = (online, Some(fault));
    }

    /// The sign no longer has its content, and is to get all of it again.
    pub fn lose(&mut self) {
        self.member.block.lock().lose();
        self.again = true;
        (self.times.read, self.times.repeat, self.times.overdue) = (None, None, None);
    }

    /// The sign has taken a parcel, in frames that began at `began`, or had it already.
    pub fn shown(&mut self, parcel: Parcel, shown: Shown, began: Option<Instant>, now: Instant) {
        let Some(began) = began else {
            return self.deliver(&parcel, shown, now);
        };
        let settings = &self.member.settings;
        let reading = match settings.read_time {
            _ if shown.reading_time.is_zero() => Duration::ZERO,
            ReadTime::Auto => shown.reading_time.min(LONGEST_READING),
            ReadTime::Fixed(time) => time,
        };
        self.times.updated = Some(began);
        self.times.read = Some(now + reading);
        self.times.repeat = None;
        self.times.overdue = shown.overdue.map(|overdue| now + overdue);
        self.times.probe = self.next_probe(now);
        // An update sends only what changed, so it is no refresh of the rest.
        if parcel.again || self.times.refresh.is_none() {
            self.times.refresh = settings.pace.refresh.map(|refresh| now + refresh);
        }
        self.again = false;
        if self.rejecting {
            self.probation = Some((parcel, shown, now + PROBATION));
        } else {
            self.succeeded(true);
            self.deliver(&parcel, shown, now);
        }
    }

    fn deliver(&mut self, parcel: &Parcel, shown: Shown, now: Instant) {
        let delivery = Delivery {
            text: shown.text,
            adjusted: shown.adjusted,
            confirmed: self.replies() != Replies::None,
            brightness: shown.brightness.map_or(0, |percent| percent.get()),
            ..Delivery::default()
        };
        let mut block = self.member.block.lock();
        block.link.playing = self.times.overdue.is_some();
        block.deliver(parcel, delivery, shown.reading_time.min(LONGEST_READING), now);
    }

    /// Lets the seat's own timers run.
    pub fn advance(&mut self, now: Instant) {
        if let Some((parcel, shown, _)) = self.probation.take_if(|(_, _, until)| *until <= now) {
            self.rejecting = false;
            self.succeeded(true);
            self.deliver(&parcel, shown, now);
        }
        if self.times.overdue.is_some_and(|overdue| overdue <= now) {
            self.driver.forget();
            self.lose();
            self.failed(Failure::NoReply, now);
        }
    }

    pub fn learn(&mut self, event: Event, now: Instant) {
        match event {
            Event::Reply(reply, bytes) => {
                let link = &mut self.member.block.lock().link;
                match reply {
                    Reply::Ack | Reply::Done | Reply::Abort => link.counters.good_replies += 1,
                    Reply::Nack | Reply::Fail | Reply::DeviceError => link.counters.refusals += 1,
                }
                (link.last_reply, link.replied_at) = (reply as u16, Some(now));
                link.keep_raw(&bytes);
            }
            Event::Stray(bytes) => self.member.block.lock().link.keep_raw(&bytes),
            Event::Light { raw, level } => self.share_light(level, Some(raw)),
            Event::Ended { repeat } => {
                self.member.block.lock().link.playing = false;
                (self.times.read, self.times.overdue) = (None, None);
                let earliest = self.times.updated.map_or(now, |updated| updated + REPEAT);
                self.times.repeat = repeat.then_some(earliest);
            }
            Event::Rejected => {
                (self.rejecting, self.probation) = (true, None);
                self.go_down(Failure::Refused, now);
            }
            Event::Restarted => {
                info!("{}: the sign has restarted", self.name());
                self.lose();
            }
            Event::Advice(advice) if self.advice.as_ref() != Some(&advice) => {
                warn!("{}: {advice}", self.name());
                self.advice = Some(advice);
            }
            Event::Advice(_) | Event::Output(_) => {}
        }
    }
}
