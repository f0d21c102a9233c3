//! Content on its way to a sign, and what the line reports once it is there.

use std::sync::Arc;
use std::time::Duration;

use super::compose::Cause;
use super::ids::UpdateId;
use crate::content::{Content, Percent};

#[derive(Debug, Clone)]
pub struct Update {
    pub id: UpdateId,
    pub content: Arc<Content>,
    pub cause: Cause,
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
            && self.cause == other.cause
            && self.trigger == other.trigger
            && self.is_adjusted == other.is_adjusted
    }

    /// Makes this the update after `last`. If the sign does not have that yet, this one takes over
    /// its urgency, and its need to be sent in full.
    pub(super) fn follow(&mut self, last: Option<&Self>) {
        let is_alert = matches!(self.cause, Cause::Watchdog | Cause::Blank | Cause::Alarm(_));
        let Some(last) = last else {
            self.is_urgent = is_alert;
            return;
        };
        let is_new_alert = is_alert && (last.is_urgent || last.cause != self.cause);
        let removes_a_number = self.unknown_numbers > last.unknown_numbers
            || (last.is_urgent && self.unknown_numbers > 0);
        let is_first_content = last.cause == Cause::Startup && last.content.is_blank();
        self.id = last.id.next();
        self.force_full = last.force_full || last.trigger != self.trigger;
        self.is_urgent = is_new_alert || removes_a_number || is_first_content;
    }

    /// The sign has `delivered`, which is this update or an earlier one.
    pub(super) fn discount(&mut self, delivered: &Self) {
        if self.trigger == delivered.trigger {
            self.force_full = false;
        }
        if self.cause == delivered.cause && self.unknown_numbers <= delivered.unknown_numbers {
            self.is_urgent = false;
        }
    }
}
