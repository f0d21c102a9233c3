//! The signs of a line, and the queue of what they have to report.

use std::collections::VecDeque;
use std::ops::Deref;

use super::events::{Report, SignConfig};
use super::sign::SignState;
use crate::registers::HandleId;

/// It can be read as a slice. The only way to change a sign is [`change`](Self::change), so no
/// change of its status can go unreported.
#[derive(Default)]
pub struct Signs {
    states: Vec<SignState>,
    /// A sign that the map no longer has, and that stays until its transaction ends.
    removed: Option<HandleId>,
    reports: VecDeque<(HandleId, Report)>,
}

impl Signs {
    /// Takes the signs of a new map. Those whose id stays keep their state, and so does `busy`.
    /// Returns the indices of the new ones.
    pub fn replace(&mut self, configs: Vec<SignConfig>, busy: Option<HandleId>) -> Vec<usize> {
        let mut old = std::mem::take(&mut self.states);
        let mut added = Vec::new();
        for config in configs {
            if let Some(index) = old.iter().position(|sign| sign.id() == config.id) {
                let mut sign = old.swap_remove(index);
                sign.on_settings(config.settings);
                self.states.push(sign);
            } else {
                added.push(self.states.len());
                self.states.push(SignState::new(config));
            }
        }
        let removed = old.into_iter().find(|sign| Some(sign.id()) == busy);
        self.removed = removed.as_ref().map(SignState::id);
        self.states.extend(removed);
        added
    }

    /// Lets go of the sign that stayed only for its transaction.
    pub fn drop_removed(&mut self) {
        if let Some(id) = self.removed.take() {
            self.states.retain(|sign| sign.id() != id);
        }
    }

    pub fn index_of(&self, id: HandleId) -> Option<usize> {
        self.states.iter().position(|sign| sign.id() == id)
    }

    pub fn change<T>(&mut self, index: usize, change: impl FnOnce(&mut SignState) -> T) -> T {
        let sign = &mut self.states[index];
        let (id, before) = (sign.id(), sign.status());
        let result = change(sign);
        self.reports.extend(sign.take_reports().into_iter().map(|report| (id, report)));
        if sign.status() != before {
            self.reports.push_back((id, Report::Status(sign.status())));
        }
        result
    }

    pub fn report(&mut self, id: HandleId, report: Report) {
        self.reports.push_back((id, report));
    }

    pub fn has_reports(&self) -> bool {
        !self.reports.is_empty()
    }

    pub fn next_report(&mut self) -> Option<(HandleId, Report)> {
        self.reports.pop_front()
    }
}

impl Deref for Signs {
    type Target = [SignState];

    fn deref(&self) -> &[SignState] {
        &self.states
    }
}
