//! One source while it is polled: its next request, and what has come of the earlier ones.
//!
//! ```text
//! Waiting ── due ──▶ Reading ── all read, or no answer ──▶ Read ── handed over ──▶ Writing ──▶ Waiting
//! ```

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio_modbus::ExceptionCode;

use super::block_read::{BlockRead, Progress};
use super::cycle::{Cycle, Step};
use super::heartbeat::HeartbeatWatch;
use super::planner;
use super::record::{Failures, Record, Trouble};
use super::status_writes::StatusWrites;
use super::wanted::Wanted;
use crate::map::source::SourceSettings;
use crate::modbus_client::{Answer, Failure, Query};
use crate::modbus_codec::Addresses;
use crate::registers::poll::{Heartbeat, Polling};

/// However long `every` is, a poll that got no answer is tried again within this time.
const LONGEST_RETRY: Duration = Duration::from_secs(5);
const TIMEOUTS_BETWEEN_PROBES: u32 = 2;
/// A device that hangs up at once must not get a new connection in every poll.
const PAUSE_AFTER_HANG_UP: Duration = Duration::from_millis(500);

pub struct Source {
    pub settings: Arc<SourceSettings>,
    pub wanted: Wanted,
    /// One for each of the wanted values, and of the wanted blocks.
    pub values: Vec<Record>,
    pub blocks: Vec<Record>,
    pub statuses: StatusWrites,
    pub health: Health,
    pub heartbeat: Heartbeat,
    /// It answers, but its last two polls were so far apart that a value has gone stale.
    pub is_too_slow: bool,
    pub counters: Counters,
    pub last_exception: Option<(ExceptionCode, Action, Instant)>,
    /// When the last good reply came, and its round trip.
    pub last_reply: Option<(Instant, Duration)>,
    cycle: Cycle,
    phase: Phase,
    /// The time that the poll under way, or else the next, is due.
    due_at: Instant,
    /// `None` if it got no answer.
    last_poll_ended: Option<Instant>,
    heartbeat_watch: Option<(usize, HeartbeatWatch)>,
}

enum Phase {
    Waiting,
    Reading,
    Read { has_answered: bool },
    Writing,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Health {
    Unknown,
    Online,
    /// One request has gone unanswered.
    Retrying,
    /// With the failure that it began with.
    Offline(Failure),
    /// With the cause and the cure.
    NoPort(String),
}

/// What a request does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    ReadValues(Addresses),
    ReadBlock(Addresses),
    WriteStatus(Addresses),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters {
    pub polls: u64,
    pub skipped_polls: u64,
    pub requests: u64,
    pub exceptions: u64,
    pub timeouts: u64,
    pub bad_replies: u64,
}

impl Source {
    /// Something must be wanted. Its first poll is due at once.
    pub fn new(settings: Arc<SourceSettings>, wanted: Wanted, now: Instant) -> Self {
        let reads = planner::reads(&wanted.values, settings.limits).into_iter().map(Step::Values);
        let block_reads = wanted.blocks.iter().enumerate().map(|(index, (block, numbers))| {
            let parts = planner::parts(*block, settings.limits, numbers);
            Step::Block(index, BlockRead::new(*block, parts))
        });
        let cycle = Cycle::new(reads.chain(block_reads));
        let heartbeat_watch = settings.heartbeat.and_then(|heartbeat| {
            let watch = HeartbeatWatch::new(heartbeat.after, settings.stale_after, now);
            Some((wanted.index_of_value(heartbeat.addresses)?, watch))
        });
        Self {
            values: vec![Record::default(); wanted.values.len()],
            blocks: vec![Record::default(); wanted.blocks.len()],
            statuses: StatusWrites::default(),
            health: Health::Unknown,
            heartbeat: if heartbeat_watch.is_some() {
                Heartbeat::Awaited
            } else {
                Heartbeat::Unused
            },
            is_too_slow: false,
            last_poll_ended: None,
            counters: Counters::default(),
            last_exception: None,
            last_reply: None,
            cycle,
            phase: Phase::Waiting,
            due_at: now,
            heartbeat_watch,
            settings,
            wanted,
        }
    }

    /// Takes from the same device under the map before all that still holds.
    pub fn succeed(&mut self, old: Self) {
        (self.counters, self.last_exception) = (old.counters, old.last_exception);
        if self.settings.port == old.settings.port {
            (self.health, self.last_reply) = (old.health, old.last_reply);
        }
        if self.wanted.has_addresses_of(&old.wanted) && self.settings.limits == old.settings.limits
        {
            self.cycle = old.cycle;
            self.cycle.begin(self.due_at);
            (self.values, self.blocks) = (old.values, old.blocks);
        }
        if let (Some((_, watch)), Some((_, old_watch))) =
            (&mut self.heartbeat_watch, old.heartbeat_watch)
            && self.settings.heartbeat == old.settings.heartbeat
        {
            (*watch, self.heartbeat) = (old_watch, old.heartbeat);
        }
        self.forget_poll();
    }

    /// When its next request is due.
    pub fn due_at(&self) -> Instant {
        self.due_at
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.phase, Phase::Waiting)
    }

    /// Whether a poll waits to be handed over. Call [`on_handed_over`](Self::on_handed_over) then.
    pub fn has_read(&self) -> bool {
        matches!(self.phase, Phase::Read { .. })
    }

    pub fn requests_in_a_poll(&self) -> usize {
        self.cycle.request_count()
    }

    /// Whether its next request is likely to cost a timeout.
    pub fn may_not_answer(&self) -> bool {
        self.health != Health::Online || self.cycle.is_probe()
    }

    pub fn query(&self) -> Query {
        match self.statuses.next() {
            Some(write) => Query::write_registers(self.settings.unit, write.first, &write.words),
            None => Query::read(self.settings.unit, self.action().addresses()),
        }
    }

    /// Takes the answer to the [`query`](Self::query).
    pub fn on_answer(&mut self, answer: Answer, asked_at: Instant, now: Instant) {
        self.count(&answer, asked_at, now);
        if answer == Err(Failure::Ambiguous) {
            return;
        }
        let silence = answer.as_ref().err().copied().filter(|failure| failure.is_silence());
        self.note_health(silence);
        if silence == Some(Failure::Closed) {
            self.back_off(now + PAUSE_AFTER_HANG_UP);
        }
        if let Phase::Writing = self.phase {
            self.statuses.on_answer(answer.map(drop));
            return self.write_or_wait(true, now);
        }
        match silence {
            Some(failure) => self.on_silence(failure, now),
            None => self.on_read(answer, asked_at),
        }
        self.phase = Phase::Reading;
        if self.cycle.has_ended() {
            self.end_reading(silence.is_none(), now);
        }
    }

    /// `trouble` is why the port is not open.
    pub fn on_no_port(&mut self, trouble: &str, now: Instant) {
        self.health = Health::NoPort(trouble.to_owned());
        self.statuses.abandon();
        self.end_reading(false, now);
    }

    /// What the poll has made of a value or a block.
    pub fn polling<'a>(&self, record: &'a Record) -> Polling<'a> {
        // A poll's values arrive together, with its last good reply. The limit is for a gateway that
        // has been suspended in the middle of a poll.
        let longest = self.wanted.stale_after.unwrap_or(self.settings.stale_after);
        let times = record.asked_at.zip(self.last_reply).filter(|_| record.is_new);
        let read_at = times.map(|(asked_at, (last, _))| last.min(asked_at + longest));
        let read = read_at.map(|time| (&record.words[..], time));
        Polling { read, is_failing: self.is_offline() || record.failures.trouble().is_some() }
    }

    pub fn is_offline(&self) -> bool {
        matches!(self.health, Health::Offline(_) | Health::NoPort(_))
    }

    /// `statuses` are what is to be in the source, each with its first address.
    pub fn on_handed_over(&mut self, statuses: Vec<(u16, Vec<u16>)>, now: Instant) {
        let has_answered = matches!(self.phase, Phase::Read { has_answered: true });
        self.forget_poll();
        for (first, words) in statuses.into_iter().filter(|_| has_answered) {
            self.statuses.add(first, &words, self.settings.limits.max_registers);
        }
        self.write_or_wait(has_answered, now);
    }

    /// Puts the next poll off until then.
    pub fn back_off(&mut self, until: Instant) {
        self.due_at = self.due_at.max(until);
    }

    fn action(&self) -> Action {
        match (self.statuses.next(), self.cycle.step()) {
            (Some(write), _) => Action::WriteStatus(write.addresses()),
            (None, Step::Values(read)) => Action::ReadValues(read.addresses),
            (None, Step::Block(_, read)) => Action::ReadBlock(read.next_part()),
        }
    }

    fn forget_poll(&mut self) {
        self.values.iter_mut().chain(&mut self.blocks).for_each(|record| record.is_new = false);
    }

    fn count(&mut self, answer: &Answer, asked_at: Instant, now: Instant) {
        self.counters.requests += 1;
        match *answer {
            Ok(_) => self.last_reply = Some((now, now - asked_at)),
            Err(Failure::NoReply | Failure::Closed) => self.counters.timeouts += 1,
            Err(Failure::Exception(code)) => {
                self.counters.exceptions += 1;
                self.last_exception = Some((code, self.action(), now));
            }
            Err(_) => self.counters.bad_replies += 1,
        }
    }

    fn note_health(&mut self, silence: Option<Failure>) {
        // Silence for a step that has been set aside says nothing of the source.
        if silence.is_some() && self.cycle.is_probe() && self.statuses.next().is_none() {
            return;
        }
        self.health = match (silence, &self.health) {
            (None, _) => Health::Online,
            (Some(_), Health::Unknown | Health::Online) => Health::Retrying,
            (Some(failure), Health::Retrying | Health::NoPort(_)) => Health::Offline(failure),
            (Some(_), Health::Offline(first)) => Health::Offline(*first),
        };
    }

    fn on_silence(&mut self, failure: Failure, now: Instant) {
        let is_ignored = self.cycle.is_step_ignored();
        let records = match self.cycle.step_mut() {
            Step::Values(read) => &mut self.values[read.values.clone()],
            Step::Block(index, read) => {
                read.abandon();
                &mut self.blocks[*index..=*index]
            }
        };
        for record in records.iter_mut().filter(|_| is_ignored) {
            record.failures = Failures::Lasting(Trouble::Request(failure));
        }
        self.cycle.on_silence(now + self.settings.timeout * TIMEOUTS_BETWEEN_PROBES);
    }

    /// Takes registers, or an exception.
    fn on_read(&mut self, answer: Answer, asked_at: Instant) {
        let places = &self.wanted.values;
        match (self.cycle.step_mut(), answer) {
            (Step::Values(read), Ok(words)) => {
                for index in read.values.clone() {
                    let own = &words[read.addresses.position_of(places[index])];
                    self.values[index].on_words(own, asked_at);
                }
            }
            (Step::Values(read), Err(failure)) => {
                let values = read.values.clone();
                if values.len() > 1 && failure.is_about_addresses() {
                    return self
                        .cycle
                        .split(values.map(|it| Step::Values(planner::alone(places, it))));
                }
                self.values[values]
                    .iter_mut()
                    .for_each(|it| it.failures.add(Trouble::Request(failure)));
            }
            (Step::Block(index, read), Ok(words)) => match read.on_words(&words, asked_at) {
                Progress::More => return,
                Progress::Whole(words, asked_at) => self.blocks[*index].on_words(words, asked_at),
                Progress::Unsteady => self.blocks[*index].failures.add(Trouble::Unsteady),
            },
            (Step::Block(index, read), Err(failure)) => {
                read.abandon();
                self.blocks[*index].failures.add(Trouble::Request(failure));
            }
        }
        self.cycle.on_answered();
    }

    fn end_reading(&mut self, has_answered: bool, now: Instant) {
        self.counters.polls += 1;
        self.phase = Phase::Read { has_answered };
        let last_end = std::mem::replace(&mut self.last_poll_ended, has_answered.then_some(now));
        let longest = self.wanted.stale_after.unwrap_or(Duration::MAX);
        self.is_too_slow = has_answered && last_end.is_some_and(|end| now - end > longest);
        let is_offline = self.is_offline();
        if let Some((index, watch)) = &mut self.heartbeat_watch {
            if is_offline {
                watch.on_outage();
            }
            let record = &self.values[*index];
            let reading = record.words.first().copied().zip(record.asked_at);
            self.heartbeat = watch.on_poll(reading.filter(|_| record.is_new), now);
        }
    }

    fn write_or_wait(&mut self, has_answered: bool, now: Instant) {
        if self.statuses.next().is_some() {
            self.phase = Phase::Writing;
            return;
        }
        self.phase = Phase::Waiting;
        // Polls keep to their times. Those that have passed meanwhile are skipped.
        if self.due_at <= now {
            let every = self.settings.every;
            let skipped = ((now - self.due_at).as_nanos() / every.as_nanos()) as u32;
            self.counters.skipped_polls += u64::from(skipped);
            self.due_at += every * skipped + every;
        }
        if !has_answered {
            self.due_at = self.due_at.min(now + LONGEST_RETRY);
        }
        self.cycle.begin(self.due_at);
    }
}

impl Action {
    pub fn addresses(self) -> Addresses {
        let (Self::ReadValues(addresses)
        | Self::ReadBlock(addresses)
        | Self::WriteStatus(addresses)) = self;
        addresses
    }
}
