//! A group's side of its members. They are to a group what its line is to a sign: they take its
//! content, and their reports become its status.

use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::Block;
use crate::registers::composed::{Cause, Composed};
use crate::registers::group::{MemberReport, Offer};
use crate::registers::ids::UpdateId;
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::TRIGGER;
use crate::registers::update::Receipt;

impl Block {
    /// Makes this a group's block. Each member then joins it.
    pub fn set_member_count(&mut self, count: usize) {
        self.members = vec![MemberReport::default(); count];
        self.refuse_commands();
    }

    pub(super) fn is_group(&self) -> bool {
        !self.members.is_empty()
    }

    pub(super) fn make_offer(&mut self, composed: Composed) {
        let trigger = self.holding.image.committed[TRIGGER.offset];
        let last = self.offer.as_deref();
        if last.is_some_and(|last| last.trigger == trigger && last.composed == composed) {
            return;
        }
        let id = last.map_or(UpdateId::default(), |last| last.id.next());
        let is_new_cause = last.is_none_or(|last| last.composed.cause != composed.cause);
        self.offer = Some(Arc::new(Offer { id, composed, trigger }));
        self.wake_members(is_new_cause);
    }

    /// Unless the change `cannot_wait`, it leaves alone the lines that will read anyway.
    pub(super) fn wake_members(&mut self, cannot_wait: bool) {
        for member in self.members.iter_mut().filter(|it| cannot_wait || !it.line_will_read) {
            member.line_will_read = true;
            member.waker.iter().for_each(Waker::wake_by_ref);
        }
    }

    pub(super) fn on_report(&mut self, index: usize, report: MemberReport, now: Instant) {
        let trigger = report.trigger.filter(|&trigger| trigger != self.trigger_echo);
        self.members[index] = report;
        if let Some(trigger) = trigger
            && self.members.iter().all(|member| member.trigger == Some(trigger))
        {
            self.set_trigger_echo(trigger);
        }
        if let Some(Cause::Alarm(number)) = self.offer.as_ref().map(|offer| offer.composed.cause)
            && !self.rotation.is_shown()
            && let Some(reading_time) = self.time_to_read(Cause::Alarm(number))
        {
            self.rotation.shown(number, now, self.plan.rotate.max(reading_time));
            // Each line must learn when the next alarm is due.
            self.wake_members(true);
        }
    }

    /// The longest that a member needs to show this once. `None` until each has it that can get it.
    fn time_to_read(&self, cause: Cause) -> Option<Duration> {
        let offer = self.offer.as_ref().map(|offer| offer.id);
        let mut longest = Duration::ZERO;
        for member in self.members.iter().filter(|member| member.fault.is_none()) {
            match &member.receipt {
                Some(receipt) if receipt.update.cause == cause => {
                    longest = longest.max(receipt.reading_time);
                }
                _ if member.is_covered || member.offer != offer => return None,
                _ => {}
            }
        }
        Some(longest)
    }

    /// Online, delivered and confirmed, each if it holds for every member.
    pub(super) fn bits_of_members(&self) -> Status {
        let offer = self.offer.as_ref().map(|offer| offer.id);
        let bits_of = |member: &MemberReport| match member.offer == offer {
            true => member.status,
            false => member.status & Status::ONLINE,
        };
        let all = Status::ONLINE | Status::DELIVERED | Status::CONFIRMED;
        self.members.iter().map(bits_of).fold(all, Status::intersection)
    }

    /// The error with the lowest code that keeps content from any member.
    pub(super) fn fault_of_members(&self) -> Option<Fault> {
        self.members.iter().filter_map(|member| member.fault).min_by_key(|&fault| fault as u16)
    }

    /// What the members last got, of those that answer and for which that was this group's content.
    pub(super) fn receipts_of_members(&self) -> impl Iterator<Item = &Receipt> {
        let answering = self.members.iter().filter(|member| member.fault.is_none());
        answering.filter_map(|member| member.receipt.as_deref())
    }

    /// A group has no display to run a command on. Its echo keeps ladder logic from waiting.
    pub(super) fn refuse_commands(&mut self) {
        while let Some(command) = self.commands.next() {
            self.commands.finish(command, false);
        }
    }
}
