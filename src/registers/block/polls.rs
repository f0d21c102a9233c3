//! A block's side of its sources: it takes their polls, as it takes a master's writes.

use std::time::Instant;

use super::{Block, Evaluate, Watchdog};
use crate::registers::commands::Commands;
use crate::registers::plan::Origin;
use crate::registers::poll::{Heartbeat, Poll, Polling};
use crate::registers::poll_state::{PollState, Progress};
use crate::registers::table::holding::{COMMAND, HEARTBEAT, STORED};
use crate::values::Sample;

impl Block {
    /// Takes all of one poll at once, so that no content has a part of it.
    pub fn on_poll(&mut self, poll: Poll<'_>, now: Instant) {
        let Poll { heartbeat, block, values } = poll;
        let (qualities_before, was_started) = (self.quality_changes(), self.is_started());
        let Some(polls) = self.polls.as_deref_mut() else { return };
        let (mut may_change, mut has_value) = (false, false);
        for (index, polling) in values {
            may_change |= polls.samples.take(index, polling, heartbeat);
            has_value |= polling.read.is_some();
        }
        let progress = if has_value { Progress::Answered } else { Progress::Unanswered };
        polls.progress = polls.progress.max(progress);
        let has_new_sample = may_change && polls.samples.refresh(&self.plan, now);
        let was_expired = self.is_expired();
        if let Some(polling) = block {
            self.take_registers(polling, heartbeat);
        } else if has_value && self.plan.origin == Origin::PolledValues {
            self.feed_watchdog_by_poll(heartbeat, now);
        }
        let cannot_wait = (qualities_before, was_started, was_expired)
            != (self.quality_changes(), self.is_started(), self.is_expired());
        if cannot_wait || has_new_sample || !self.is_calculated() {
            self.holding.needs_composing = true;
            // The map limits how often polls come, so formulas need not pause as they do for writes.
            self.calculate(Evaluate::AtOnce, now);
            match cannot_wait || self.calculation.is_some() {
                true => self.wake_line(),
                false => self.wake_idle_line(),
            }
        }
    }

    /// Each polled value, as of the last look at the content.
    pub fn samples(&self) -> &[Sample] {
        self.polls.as_deref().map_or(&[], |polls| polls.samples.current())
    }

    /// When the polled value with this index was last read.
    pub fn polled_at(&self, index: usize) -> Option<Instant> {
        self.polls.as_deref()?.samples.read_at(index)
    }

    /// Whether the PLC has had its say, so that the `startup` text is over. Without such a text, a
    /// poll that fails is enough: dashes say more than a dark sign.
    pub(super) fn is_started(&self) -> bool {
        let by_polls = |polls: &PollState| match polls.progress {
            Progress::NoPoll => false,
            Progress::Unanswered => self.plan.startup.is_none(),
            Progress::Answered => true,
        };
        self.holding.image.started
            || (self.plan.polled_block().is_none() && self.polls.as_deref().is_some_and(by_polls))
    }

    /// A number that changes whenever a value, written or polled, becomes known or unknown.
    pub(super) fn quality_changes(&self) -> u64 {
        let of_polled = self.polls.as_deref().map_or(0, |polls| polls.samples.quality_changes);
        self.holding.quality_changes + of_polled
    }

    pub(super) fn lacks_a_source(&self) -> bool {
        self.polls.as_deref().is_some_and(|it| it.is_block_failing || it.samples.lacks_a_source())
            || (self.plan.polled_block().is_some() && self.holding.values.has_stale())
    }

    /// Lets polled values go stale.
    pub(super) fn advance_polled(&mut self, now: Instant) {
        if let Some(PollState { samples, .. }) = self.polls.as_deref_mut()
            && samples.deadline().is_some_and(|deadline| deadline <= now)
        {
            self.holding.needs_composing |= samples.refresh(&self.plan, now);
        }
    }

    fn feed_watchdog_by_poll(&mut self, heartbeat: Heartbeat, now: Instant) {
        let needs_heartbeat = self.plan.watchdog.as_ref().is_some_and(|it| it.heartbeat);
        if !needs_heartbeat || heartbeat == Heartbeat::Changed {
            self.set_watchdog(Watchdog::Fed { at: now });
        }
    }

    fn take_registers(&mut self, polling: Polling<'_>, heartbeat: Heartbeat) {
        let Some(polls) = self.polls.as_deref_mut() else { return };
        polls.is_block_failing = polling.is_failing || heartbeat == Heartbeat::Stopped;
        self.holding.set_doubt(heartbeat.doubt());
        let Some((words, read_at)) = polling.read else { return };
        let is_first = !std::mem::replace(&mut polls.has_block, true);
        // With zeros after it, a text that fills what is read has an end, and is whole.
        let mut all = [0; STORED];
        all[..words.len()].copy_from_slice(words);
        if is_first {
            // Neither has changed, as far as is known. A command may be days old, and must not erase
            // a sign again. A heartbeat may have stood still for as long.
            for offset in [COMMAND.offset, HEARTBEAT.offset] {
                self.holding.image.written[offset] = all[offset];
            }
            self.commands = Commands::restore(all[COMMAND.offset]);
        }
        self.write(0, &all, read_at);
    }
}
