//! What a sign needs next, and when. It is worked out afresh from the sign's state each time.

use std::time::{Duration, Instant};

use super::state::{LastWriter, SignState};
use crate::line::events::WaitingCommand;
use crate::line::health::Health;
use crate::line::job::{Job, Priority, Readiness};
use crate::line::timers::Timer;
use crate::line::wear::Level;
use crate::protocols::Command;
use crate::registers::status::Fault;
use crate::registers::{Receipt, Update};

/// A block does not wake its line for changes to an update that waits already. So while one is
/// held back, the block is read this often, in case the reason has gone.
const RECHECK: Duration = Duration::from_millis(100);
/// After this many urgent turns, each within [`CHATTER`] of the last, a sign's alarms take their
/// turn like any content, or they would starve the other signs.
const MOST_URGENT_TURNS: u32 = 4;
const CHATTER: Duration = Duration::from_secs(2);

impl SignState {
    /// `is_reply_owed`: a late acknowledgement may come that this sign could take for its own.
    pub fn readiness(&self, is_reply_owed: bool, now: Instant) -> Readiness {
        let mut readiness = Readiness::at(now);
        readiness.changes_at(self.timers.get(Timer::EndReportDue));
        readiness.changes_at(self.health.probation_end());
        if let Some(stored) = self.timers.get(Timer::Storing).filter(|&stored| stored > now) {
            readiness.changes_at(Some(stored));
            return readiness;
        }
        let free_at = self.free_at(now);

        let is_silent = self.health == Health::Offline { fault: Fault::NoReply };
        if is_silent && self.settings().setup.restores_address() {
            let due = self.wear.address.due(now);
            readiness.add(Priority::Normal, Job::RestoreAddress, due.max(free_at));
        }
        // A probe finds out more cheaply whether a sign is back, and its late reply does no harm.
        if matches!(self.health, Health::Offline { .. }) && self.settings().pace.probe.is_some() {
            readiness.add(Priority::Normal, Job::Probe, free_at);
            return readiness;
        }
        self.add_poll(&mut readiness, Job::Probe, Timer::Probe, self.settings().pace.probe, now);
        self.add_poll(&mut readiness, Job::ReadLight, Timer::LightPoll, self.light_poll, now);

        let waiting = self.waiting_update();
        if self.health.probation_end().is_some() {
            // Another frame would hide whether the sign rejects the last one.
            if let Some(update) = waiting.filter(|update| update.is_urgent) {
                self.add_update(&mut readiness, update, is_reply_owed, now);
            }
            return readiness;
        }
        // A command cannot be repeated as content can, so it waits until its reply is sure to be its own.
        if let Some(command) = self.demand.command.filter(|_| !is_reply_owed)
            && (waiting.is_none() || self.recent.is_commands_turn)
        {
            readiness.add(Priority::Normal, Job::Command(command), self.command_due(command, now));
        }
        if !is_reply_owed {
            self.add_clock(&mut readiness, now);
        }
        match waiting {
            Some(update) => self.add_update(&mut readiness, update, is_reply_owed, now),
            None => self.add_upkeep(&mut readiness, now),
        }
        readiness
    }

    /// How many urgent turns the sign has just had in quick succession.
    pub(super) fn urgent_turns(&self, now: Instant) -> u32 {
        match self.recent.urgent_turns {
            Some((turns, last)) if now < last + CHATTER => turns,
            _ => 0,
        }
    }

    /// The brightness that an update asks for, if this sign stores it in memory that wears.
    pub(super) fn stored_level(&self, update: &Update) -> Option<Level> {
        let percent = update.content.brightness?;
        Some(Level { percent, step: self.settings().setup.stored_brightness(percent)? })
    }

    /// When the sign may have its next turn, unless that is urgent.
    fn free_at(&self, now: Instant) -> Instant {
        let retry = self.timers.get(Timer::Retry).filter(|_| self.health.fault().is_some());
        retry.max(self.timers.get(Timer::HoldOff)).unwrap_or(now)
    }

    /// A poll gives way to content, until it is a whole interval late.
    fn add_poll(
        &self,
        readiness: &mut Readiness,
        job: Job,
        timer: Timer,
        interval: Option<Duration>,
        now: Instant,
    ) {
        let Some(interval) = interval else { return };
        let due = self.timers.get(timer);
        let is_starved = match due {
            Some(due) => due + interval <= now,
            None => self.delivery.last_sent().is_some(),
        };
        let priority = if is_starved { Priority::Normal } else { Priority::Background };
        readiness.add(priority, job, due.unwrap_or(now).max(self.free_at(now)));
    }

    /// The clock goes before a count that keeps changing, but never before an urgent update, or
    /// before content that the sign has lost: it may be showing an old number.
    fn add_clock(&self, readiness: &mut Readiness, now: Instant) {
        let Some((time, (priority, due))) = self.demand.local_time.zip(self.clock.due(now)) else {
            return;
        };
        let can_wait = |update: &Update| !update.is_urgent && self.delivery.settled().is_some();
        let is_well = matches!(self.health, Health::Unknown | Health::Online);
        if is_well && self.waiting_update().is_none_or(can_wait) {
            readiness.add(priority, Job::SetClock(time), due.max(self.free_at(now)));
        }
    }

    fn command_due(&self, command: WaitingCommand, now: Instant) -> Instant {
        match command.for_driver {
            Some(Command::Save) => self.wear.saves.next_write(0, now).max(self.free_at(now)),
            _ => self.free_at(now),
        }
    }

    fn add_update(
        &self,
        readiness: &mut Readiness,
        update: &Update,
        is_reply_owed: bool,
        now: Instant,
    ) {
        let is_new = self.delivery.last_sent() != Some(update.id);
        let recheck = self.demand_read_at.map_or(now, |then| then + RECHECK);
        if !is_new && self.delivery.is_ambiguous() && is_reply_owed {
            // The next acknowledgement of this update would prove no more than the last.
            return readiness.add(Priority::Normal, Job::Update, recheck);
        }
        // Urgent updates that each cut short the wait for a late reply would keep one owed for good.
        let must_wait = !is_new || (self.recent.was_urgent && self.delivery.is_ambiguous());
        if update.is_urgent && self.health.allows_urgency(is_new) {
            let is_chattering = self.urgent_turns(now) >= MOST_URGENT_TURNS;
            let priority = if is_chattering { Priority::Normal } else { Priority::Urgent };
            let due = self.timers.get(Timer::HoldOff).filter(|_| must_wait);
            return readiness.add(priority, Job::Update, due.unwrap_or(now));
        }
        let min_interval = self.settings().pace.min_interval;
        let spaced = self.recent.updated_at.map_or(now, |then| then + min_interval);
        let mut due = spaced.max(self.free_at(now));
        if let Some(read) = self.timers.get(Timer::ReadTime).filter(|&read| read > now)
            && self.demand.command.is_none()
            && self.changes_only_numbers(update)
        {
            due = due.max(read.min(recheck));
        }
        readiness.add(Priority::Normal, Job::Update, due);
    }

    /// What a sign needs that has its newest content: that again, or a brightness that had to wait.
    fn add_upkeep(&self, readiness: &mut Readiness, now: Instant) {
        let Some(newest) = &self.demand.newest else { return };
        if self.delivery.is_covered() && !self.is_broadcast() {
            return;
        }
        let free_at = self.free_at(now);
        let after_first_pass =
            self.timers.get(Timer::FirstPass).map_or(free_at, |it| it.max(free_at));
        if let Some(repeat) = self.timers.get(Timer::Repeat) {
            readiness.add(Priority::Normal, Job::Resend, repeat.max(free_at));
        }
        if let Some(refresh) = self.timers.get(Timer::Refresh).filter(|_| !self.has_made_way()) {
            readiness.add(Priority::Normal, Job::Resend, refresh.max(after_first_pass));
        }
        // A broadcast does not repeat its brightness just because a neighbour has set its own.
        let is_replaced = |level: Level| {
            self.recent.last_writer == LastWriter::Another
                && self.wear.brightness.was_last_given(level)
        };
        let level = self.stored_level(newest).filter(|&level| !is_replaced(level));
        if let Some(due) = level.and_then(|level| self.wear.brightness.due(level, now)) {
            readiness.add(Priority::Normal, Job::Update, due.max(free_at));
        }
    }

    fn changes_only_numbers(&self, update: &Update) -> bool {
        self.recent.receipt.as_ref().is_some_and(|Receipt { update: shown, .. }| {
            shown.has_cause_of(update) && shown.content.differs_only_in_numbers(&update.content)
        })
    }
}
