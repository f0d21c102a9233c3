//! A broadcast sign and its neighbours write to the same displays. This says what the frames of
//! each mean for the others.
//!
//! Whoever wrote last keeps a display. A covered sign takes it back for new content, and otherwise
//! only for an alarm or a broadcast's refresh, so that no two signs take it from each other for ever.

use std::time::Instant;

use super::state::{LastWriter, SignState};
use crate::line::delivery::Delivery;
use crate::line::health::Health;
use crate::line::timers::Timer;
use crate::line::wear::Level;
use crate::registers::Update;

/// What the frames of one job do to the displays that they reach.
#[derive(Debug, Clone, Copy)]
pub struct Overwrite {
    pub(super) text: NewText,
    pub(super) brightness: NewBrightness,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum NewText {
    Empty,
    Plain,
    Alarm { priority: i32 },
}

#[derive(Debug, Clone, Copy)]
pub(super) enum NewBrightness {
    Unchanged,
    Written(Level),
    Erased,
}

impl SignState {
    /// Its own frames are about to go out.
    pub fn on_own_frames(&mut self) {
        self.recent.last_writer = LastWriter::Itself;
    }

    /// Another sign's broadcast is about to reach its display.
    pub fn on_broadcast(&mut self, overwrite: Overwrite, now: Instant) {
        match overwrite.brightness {
            NewBrightness::Unchanged => {}
            NewBrightness::Erased => self.wear.brightness.on_erased(),
            NewBrightness::Written(level) => {
                self.wear.brightness.on_broadcast(level, now);
                if let Some(receipt) = &mut self.recent.receipt
                    && !self.wear.brightness.was_last_given(level)
                {
                    receipt.brightness = None;
                }
            }
        }
        let stays_covered = match (overwrite.text, self.text_of(self.demand.newest.as_ref())) {
            (NewText::Empty, _) => false,
            _ if self.is_broadcast() => true,
            (NewText::Alarm { priority }, NewText::Alarm { priority: own }) => priority > own,
            (NewText::Plain, NewText::Alarm { .. }) => false,
            _ => true,
        };
        self.note_overwritten();
        if !stays_covered {
            self.uncover();
        }
    }

    /// It is a broadcast sign, and a neighbour's own frames are about to replace it on one display.
    pub fn on_neighbours_frames(&mut self, overwrite: Overwrite) {
        if !matches!(overwrite.brightness, NewBrightness::Unchanged) {
            self.wear.brightness.on_sign_away();
        }
        self.note_overwritten();
    }

    /// No broadcast keeps its content off its display any longer.
    pub fn uncover(&mut self) {
        if self.delivery.is_covered() {
            self.invalidate();
            // The frame from which `min-interval` counts is gone from the display.
            self.recent.updated_at = None;
        }
    }

    /// Whether it is a broadcast that lets its neighbours get back their content first, since that
    /// would replace it at once. Only at the start does an urgent one wait.
    pub fn broadcast_goes_last(&self) -> bool {
        let can_wait = |newest: &Update| {
            !newest.content.is_blank() && (!newest.is_urgent || self.delivery == Delivery::Unknown)
        };
        self.is_broadcast() && self.demand.newest.as_ref().is_some_and(can_wait)
    }

    /// Whether it has an address of its own, is well, and is in the middle of getting content.
    pub fn is_getting_content(&self) -> bool {
        !self.is_broadcast()
            && matches!(self.health, Health::Unknown | Health::Online)
            && self.demand.newest.is_some()
            && self.delivery.settled().is_none()
    }

    /// Until when it may not hear a frame.
    pub fn storing_until(&self) -> Option<Instant> {
        self.timers.get(Timer::Storing)
    }

    /// Whether it is an empty broadcast that has cleared the displays, and another sign has written
    /// to one since. To send it again would only wipe that.
    pub(super) fn has_made_way(&self) -> bool {
        self.recent.last_writer == LastWriter::Another && self.is_empty_broadcast()
    }

    pub(super) fn text_of(&self, update: Option<&Update>) -> NewText {
        match update.filter(|update| !update.content.is_blank()).map(|it| it.alarm_priority) {
            None => NewText::Empty,
            Some(Some(priority)) => NewText::Alarm { priority },
            Some(None) => NewText::Plain,
        }
    }

    fn is_empty_broadcast(&self) -> bool {
        let last = self.recent.receipt.as_ref();
        self.is_broadcast() && last.is_some_and(|last| last.update.content.is_blank())
    }

    fn note_overwritten(&mut self) {
        self.driver.forget_content();
        self.recent.last_writer = LastWriter::Another;
        // An empty broadcast asks only that its last text be gone, and that stays true.
        if !self.is_empty_broadcast() {
            self.delivery.on_covered();
            self.stop_content_timers();
        }
    }
}
