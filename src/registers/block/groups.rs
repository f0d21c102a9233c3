//! A sign's side of its groups: which of them covers it, and what it tells them of itself.
//!
//! A member's lock is always taken before its group's. A group never takes a member's: it knows its
//! members only from their reports.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use super::{Block, Evaluate, Membership};
use crate::mutex::lock;
use crate::registers::composed::{Cause, Claim, Composed, Covering, Flaws};
use crate::registers::group::{MemberOf, MemberReport, Offer};
use crate::registers::ids::UpdateId;
use crate::registers::status::Status;

impl Block {
    /// Makes the sign a member of these groups, and of no others.
    pub(in crate::registers) fn join(
        &mut self,
        groups: impl Iterator<Item = (MemberOf, Arc<Mutex<Block>>)>,
        now: Instant,
    ) {
        let membership = |(place, group): (MemberOf, _)| Membership {
            writes_log: place.index == 0,
            place,
            group,
            offer: None,
            is_offer_current: false,
            deadline: None,
            trigger: None,
        };
        self.groups = groups.map(membership).collect();
        self.holding.needs_composing = true;
        self.dimmed |= self.groups.iter().any(|it| lock(&it.group).plan.dims());
        if self.has_group_with_time_limits() {
            self.cover.get_or_insert_default();
        }
        // No status bit is to drop for the moment until the line reads the block.
        if !self.groups.is_empty() || self.calculation.is_some() {
            self.calculate(Evaluate::AtOnce, now);
            self.update(now);
            self.report_to_groups(now);
        }
    }

    /// The names and blocks of the groups whose log this sign's line writes.
    pub fn groups_to_log(&self) -> impl Iterator<Item = (&Arc<str>, MutexGuard<'_, Block>)> {
        let logged = self.groups.iter().filter(|membership| membership.writes_log);
        logged.map(|membership| (&membership.place.name, lock(&membership.group)))
    }

    pub(super) fn has_group_with_time_limits(&self) -> bool {
        self.groups.iter().any(|it| lock(&it.group).plan.has_time_limits())
    }

    /// Runs out the groups' watchdogs. A sign with one of its own gets that text instead.
    pub(super) fn stop_groups(&mut self) {
        if self.plan.watchdog.is_some() {
            self.groups.clear();
            self.holding.needs_composing = true;
        }
        for membership in &mut self.groups {
            // After a reload this is the group of the old map, and the new one runs on.
            membership.writes_log = false;
            lock(&membership.group).stop();
        }
    }

    pub(super) fn calculate_groups(&self, when: Evaluate, now: Instant) {
        for membership in &self.groups {
            lock(&membership.group).calculate(when, now);
        }
    }

    pub(super) fn read_groups(&mut self, now: Instant) {
        for membership in &mut self.groups {
            let mut group = lock(&membership.group);
            group.update(now);
            let id_of = |offer: &Option<Arc<Offer>>| offer.as_ref().map(|offer| offer.id);
            if id_of(&group.offer) != id_of(&membership.offer) {
                membership.offer.clone_from(&group.offer);
                self.holding.needs_composing = true;
            }
            membership.is_offer_current = group.is_settled();
            membership.deadline = group.deadline();
        }
    }

    /// When a group's content may next change without a write.
    pub(super) fn deadline_of_groups(&self) -> Option<Instant> {
        self.groups.iter().filter_map(|membership| membership.deadline).min()
    }

    /// Whether the sign shows a group whose content is about to change.
    pub(super) fn waits_for_its_group(&self) -> bool {
        let shown = self.newest.as_ref().and_then(|update| update.group.as_ref());
        self.groups.iter().any(|it| it.is(shown) && !it.is_offer_current)
    }

    /// Whether the sign still has what a group showed before its watchdog expired.
    pub(super) fn shows_an_expired_group(&self) -> bool {
        let delivered = self.receipt.as_ref().map(|receipt| &receipt.update);
        let mut updates = delivered.into_iter().chain(&self.newest);
        let has_expired = |it: &&Membership| {
            it.offer.as_ref().is_some_and(|it| it.composed.cause == Cause::Watchdog)
        };
        updates.any(|update| {
            update.cause != Cause::Watchdog
                && self.groups.iter().filter(has_expired).any(|it| it.is(update.group.as_ref()))
        })
    }

    /// What the sign shows: a group's content, or else its own.
    pub(super) fn under_groups(&self, own: Composed) -> Composed {
        let offers = self.groups.iter().filter_map(|it| Some((it, it.offer.as_deref()?)));
        let to_beat = own.claim.filter(|claim| matches!(claim, Claim::Alarm { .. }));
        let covering = offers.clone().filter(|(_, offer)| offer.composed.claim > to_beat);
        let mut mirrored =
            offers.filter(|(_, offer)| !self.plan.has_content() && !offer.composed.is_nothing());
        let strongest = covering.min_by_key(|(_, offer)| Reverse(offer.composed.claim));
        match strongest.or_else(|| mirrored.next()) {
            Some((membership, offer)) => self.in_its_own_way(membership, offer, own),
            None => own,
        }
    }

    /// A group's content, with this sign's style where the group leaves that open.
    fn in_its_own_way(&self, membership: &Membership, offer: &Offer, own: Composed) -> Composed {
        let (place, mut shown) = (&membership.place, offer.composed.clone());
        for page in &mut shown.pages {
            shown.page_flaws.is_adjusted |= page.remove_marks_except(&*place.has_mark);
            page.style = page.style.or(self.plan.look.style);
        }
        let (extras, extra_flaws) = match shown.cause {
            Cause::Blank => (Vec::new(), Flaws::default()),
            _ => (own.extras, own.extra_flaws),
        };
        let (name, number, trigger) = (place.name.clone(), place.number, offer.trigger);
        Composed {
            group: Some(Covering { name, number, trigger }),
            brightness: shown.brightness.or(own.brightness),
            extras,
            extra_flaws,
            ..shown
        }
    }

    /// The newest update has just been made in view of each group's offer.
    pub(super) fn note_group_triggers(&mut self) {
        let newest = self.newest.as_ref().map(|update| update.id);
        for membership in &mut self.groups {
            let trigger = membership.offer.as_ref().map(|offer| offer.trigger);
            if trigger != membership.trigger.map(|(noted, _)| noted) {
                membership.trigger = trigger.map(|trigger| (trigger, newest));
            }
        }
    }

    pub(super) fn report_to_groups(&self, now: Instant) {
        let delivered = self.receipt.as_ref().map(|receipt| receipt.update.id);
        let newest = self.newest.as_ref().and_then(|update| update.group.as_ref());
        // A sign that is out of reach may have lost what it was last given.
        let link = self.link.status;
        let is_reached = link.bits.contains(Status::ONLINE) && link.fault.is_none();
        for membership in &self.groups {
            let has_trigger =
                |&(_, first): &(u16, Option<UpdateId>)| first <= delivered && is_reached;
            let report = MemberReport {
                waker: self.waker.clone(),
                line_will_read: self.line_will_read,
                status: self.link_bits(),
                fault: self.link.status.fault,
                offer: membership.offer.as_ref().map(|offer| offer.id),
                trigger: membership.trigger.filter(has_trigger).map(|(trigger, _)| trigger),
                is_covered: membership.is(newest),
                receipt: self.receipt.clone().filter(|it| membership.is(it.update.group.as_ref())),
            };
            lock(&membership.group).on_report(membership.place.index, report, now);
        }
    }
}

impl Membership {
    fn is(&self, covering: Option<&Covering>) -> bool {
        covering.is_some_and(|covering| covering.name == self.place.name)
    }
}
