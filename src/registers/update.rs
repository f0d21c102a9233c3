//! Content on its way to a sign, and what the line reports once it is there.

use std::sync::Arc;
use std::time::Duration;

use super::composed::{Cause, Covering};
use super::ids::UpdateId;
use crate::content::{Content, Percent};

#[derive(Debug, Clone)]
pub struct Update {
    pub id: UpdateId,
    pub content: Arc<Content>,
    pub cause: Cause,
    /// `None` unless the cause is an alarm.
    pub alarm_priority: Option<i32>,
    /// The index of the rule in force.
    pub rule: Option<usize>,
    /// The group whose content this is. The cause and the rule are then the group's.
    pub group: Option<Covering>,
    /// It is to be sent in full, even if the sign has it.
    pub force_full: bool,
    /// It goes before other signs' turns, and waits for no interval.
    pub is_urgent: bool,
    /// The trigger register, which is echoed once the sign has this update.
    pub(super) trigger: u16,
    /// A number had to be shown as dashes, or a text was cut.
    pub(super) is_adjusted: bool,
    /// How many of its numbers show as dashes because they are unknown.
    pub(super) unknown_numbers: usize,
}

/// An update that a sign has, and what it became there.
#[derive(Debug, Clone)]
pub struct Receipt {
    pub update: Update,
    /// Its characters after cutting and replacing.
    pub text: String,
    pub is_adjusted: bool,
    /// The brightness in effect, where the family can set one.
    pub brightness: Option<Percent>,
    /// For content that scrolls or has pages, about how long it takes to pass once.
    pub reading_time: Duration,
}

impl Update {
    /// Whether `other` would tell the sign and the PLC nothing new.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.content == other.content
            && (self.cause, self.rule, &self.group) == (other.cause, other.rule, &other.group)
            && self.alarm_priority == other.alarm_priority
            && self.trigger == other.trigger
            && self.is_adjusted == other.is_adjusted
    }

    /// Whether both show the same alarm, message or the like, of the sign or of the same group.
    pub fn has_cause_of(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|it| it.group.as_ref().map(|group| &group.name));
        self.cause == other.cause && own == others
    }

    /// Whether the sign's trigger has changed from `other` to this, or that of the group on it.
    fn is_triggered_since(&self, other: &Self) -> bool {
        let groups = self.group.as_ref().zip(other.group.as_ref());
        self.trigger != other.trigger
            || groups.is_some_and(|(new, old)| new.name == old.name && new.trigger != old.trigger)
    }

    /// Makes this the update after `last`. If the sign does not have that yet, this one takes over
    /// its urgency, and its need to be sent in full.
    pub(super) fn follow(&mut self, last: Option<&Self>) {
        let is_alert = matches!(self.cause, Cause::Watchdog | Cause::Blank | Cause::Alarm(_));
        let Some(last) = last else {
            self.is_urgent = is_alert;
            return;
        };
        let is_new_alert = is_alert && (last.is_urgent || !self.has_cause_of(last));
        let removes_a_number = self.unknown_numbers > last.unknown_numbers
            || (last.is_urgent && self.unknown_numbers > 0);
        let is_first_content = last.cause == Cause::Startup && last.content.is_blank();
        self.id = last.id.next();
        self.force_full = last.force_full || self.is_triggered_since(last);
        self.is_urgent = is_new_alert || removes_a_number || is_first_content;
    }

    /// The sign has `delivered`, which is this update or an earlier one.
    pub(super) fn discount(&mut self, delivered: &Self) {
        if !self.is_triggered_since(delivered) {
            self.force_full = false;
        }
        if self.has_cause_of(delivered) && self.unknown_numbers <= delivered.unknown_numbers {
            self.is_urgent = false;
        }
    }
}
