//! One source while it is polled: its next request, and what has come of the earlier ones.
//!
//! ```text
//! Waiting ── due ──▶ Reading ── all read, or no answer ──▶ Read ── handed over ──▶ Writing ──▶ Waiting
//! ```

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio_modbus::ExceptionCode;

use super::block_read::{BlockRead, Progress};
use super::heartbeat::HeartbeatWatch;
use super::planner::{self, Read};
use super::record::{Failures, Record, Trouble};
use super::status_writes::StatusWrites;
use super::wanted::Wanted;
use crate::map::source::SourceSettings;
use crate::modbus_client::{Answer, Failure, Query};
use crate::modbus_codec::Addresses;
use crate::registers::poll::{Heartbeat, Polling};

/// However long `every` is, a poll that got no answer is tried again within this time.
const LONGEST_RETRY: Duration = Duration::from_secs(5);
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
    pub counters: Counters,
    pub last_exception: Option<(ExceptionCode, Action, Instant)>,
    /// When the last good reply came, and its round trip.
    pub last_reply: Option<(Instant, Duration)>,
    /// The requests of a poll are these, and then those of each block.
    reads: Vec<Read>,
    block_reads: Vec<BlockRead>,
    /// The position among those of the next request. A poll that gets no answer ends, and the next
    /// goes on from there, so that one request that is never answered does not keep out the rest.
    position: usize,
    phase: Phase,
    /// The time that the poll under way, or else the next, is due.
    due_at: Instant,
    heartbeat_watch: Option<(usize, HeartbeatWatch)>,
}

enum Phase {
    Waiting,
    /// So many positions are left.
    Reading(usize),
    Read {
        has_answered: bool,
    },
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
        let block_read = |(block, numbers): &(Addresses, Vec<_>)| {
            BlockRead::new(*block, planner::parts(*block, settings.limits, numbers))
        };
        let heartbeat_watch = settings.heartbeat.and_then(|heartbeat| {
            let watch = HeartbeatWatch::new(heartbeat.after, settings.stale_after);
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
            counters: Counters::default(),
            last_exception: None,
            last_reply: None,
            reads: planner::reads(&wanted.values, settings.limits),
            block_reads: wanted.blocks.iter().map(block_read).collect(),
            position: 0,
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
        if (&self.wanted, self.settings.limits) == (&old.wanted, old.settings.limits) {
            (self.reads, self.position) = (old.reads, old.position);
            (self.values, self.blocks) = (old.values, old.blocks);
        }
        if let (Some((_, watch)), Some((_, old_watch))) =
            (&mut self.heartbeat_watch, old.heartbeat_watch)
            && self.settings.heartbeat == old.settings.heartbeat
        {
            (*watch, self.heartbeat) = (old_watch, old.heartbeat);
        }
        self.records_mut().for_each(|record| record.is_new = false);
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
        self.reads.len() + self.block_reads.iter().map(BlockRead::part_count).sum::<usize>()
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
        let left = match self.phase {
            Phase::Writing => {
                self.statuses.on_answer(answer.map(drop));
                return self.write_or_wait(true, now);
            }
            Phase::Reading(left) => left,
            Phase::Waiting | Phase::Read { .. } => self.positions(),
        };
        let left = match self.position.checked_sub(self.reads.len()) {
            None => self.on_values(answer, asked_at, left),
            Some(index) => self.on_block(index, answer, asked_at, left),
        };
        // What has been read must not grow old while a request waits for an answer that never comes.
        if left == 0 || silence.is_some() || self.expects_silence() {
            self.end_reading(silence.is_none(), now);
        } else {
            self.phase = Phase::Reading(left);
        }
    }

    /// `trouble` is why the port is not open.
    pub fn on_no_port(&mut self, trouble: &str, now: Instant) {
        self.health = Health::NoPort(trouble.to_owned());
        self.block_reads.iter_mut().for_each(BlockRead::abandon);
        self.statuses.abandon();
        self.end_reading(false, now);
    }

    /// What the poll has made of a value or a block.
    pub fn polling<'a>(&self, record: &'a Record) -> Polling<'a> {
        let read = record.asked_at.filter(|_| record.is_new).map(|time| (&record.words[..], time));
        Polling { read, is_failing: self.is_offline() || record.failures.trouble().is_some() }
    }

    pub fn is_offline(&self) -> bool {
        matches!(self.health, Health::Offline(_) | Health::NoPort(_))
    }

    /// `statuses` are what is to be in the source, each with its first address.
    pub fn on_handed_over(&mut self, statuses: Vec<(u16, Vec<u16>)>, now: Instant) {
        let has_answered = matches!(self.phase, Phase::Read { has_answered: true });
        self.records_mut().for_each(|record| record.is_new = false);
        for (first, words) in statuses.into_iter().filter(|_| has_answered) {
            self.statuses.add(first, &words, self.settings.limits.max_registers);
        }
        self.write_or_wait(has_answered, now);
    }

    /// Puts the next poll off until then.
    pub fn back_off(&mut self, until: Instant) {
        self.due_at = self.due_at.max(until);
    }

    fn positions(&self) -> usize {
        self.reads.len() + self.block_reads.len()
    }

    fn action(&self) -> Action {
        if let Some(write) = self.statuses.next() {
            return Action::WriteStatus(write.addresses());
        }
        match self.position.checked_sub(self.reads.len()) {
            None => Action::ReadValues(self.reads[self.position].addresses),
            Some(index) => Action::ReadBlock(self.block_reads[index].next_part()),
        }
    }

    /// Whether the next request has gone unanswered again and again.
    fn expects_silence(&self) -> bool {
        let record = match self.position.checked_sub(self.reads.len()) {
            None => &self.values[self.reads[self.position].values.start],
            Some(index) if self.block_reads[index].has_begun() => return false,
            Some(index) => &self.blocks[index],
        };
        matches!(record.failures.trouble(), Some(Trouble::Request(it)) if it.is_silence())
    }

    fn records_mut(&mut self) -> impl Iterator<Item = &mut Record> {
        self.values.iter_mut().chain(&mut self.blocks)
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
        if silence.is_none() && self.is_offline() {
            // They were failures of the whole source, and say nothing of its addresses.
            self.records_mut().for_each(|record| record.failures = Failures::None);
        }
        self.health = match (silence, &self.health) {
            (None, _) => Health::Online,
            (Some(_), Health::Unknown | Health::Online) => Health::Retrying,
            (Some(failure), Health::Retrying | Health::NoPort(_)) => Health::Offline(failure),
            (Some(_), Health::Offline(first)) => Health::Offline(*first),
        };
    }

    /// Returns how many positions are left after this.
    fn on_values(&mut self, answer: Answer, asked_at: Instant, left: usize) -> usize {
        let Read { addresses, values } = self.reads[self.position].clone();
        if values.len() > 1 && answer.as_ref().is_err_and(|failure| failure.is_about_addresses()) {
            let singles = values.clone().map(|index| planner::alone(&self.wanted.values, index));
            self.reads.splice(self.position..=self.position, singles);
            return left + values.len() - 1;
        }
        for index in values {
            let (record, place) = (&mut self.values[index], self.wanted.values[index]);
            match &answer {
                Ok(words) => record.on_words(&words[addresses.position_of(place)], asked_at),
                Err(failure) => record.failures.add(Trouble::Request(*failure)),
            }
        }
        self.move_on(left)
    }

    fn on_block(&mut self, index: usize, answer: Answer, asked_at: Instant, left: usize) -> usize {
        let (read, record) = (&mut self.block_reads[index], &mut self.blocks[index]);
        match answer.map(|words| read.on_words(&words, asked_at)) {
            Ok(Progress::More) => return left,
            Ok(Progress::Whole(words, asked_at)) => record.on_words(words, asked_at),
            Ok(Progress::Unsteady) => record.failures.add(Trouble::Unsteady),
            Err(failure) => record.failures.add(Trouble::Request(failure)),
        }
        read.abandon();
        self.move_on(left)
    }

    fn move_on(&mut self, left: usize) -> usize {
        self.position = (self.position + 1) % self.positions();
        left - 1
    }

    fn end_reading(&mut self, has_answered: bool, now: Instant) {
        self.counters.polls += 1;
        self.phase = Phase::Read { has_answered };
        if let Some((index, watch)) = &mut self.heartbeat_watch {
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
