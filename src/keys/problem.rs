//! The mistakes found in a map file.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;

/// A range of bytes in the map file.
pub type Place = Range<usize>;

/// More problems than this help nobody, and a damaged file could hold a million.
const MOST: usize = 200;
/// In bytes, with every repeat. A problem may quote long names, finding its fix takes time, and
/// thousands of signs may inherit the same few mistakes.
const MOST_WORDING: usize = 1 << 20;

/// One mistake.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub place: Place,
    pub what: String,
    pub fix: String,
}

/// The mistakes so far. A key that several signs inherit is reported once.
#[derive(Debug, Default)]
pub struct Problems {
    found: RefCell<BTreeMap<(usize, String), Problem>>,
    wording: Cell<usize>,
    closed: Cell<bool>,
}

impl Problems {
    pub fn add(&self, place: Place, what: impl Into<String>, fix: impl Into<String>) {
        if !self.is_full() {
            let problem = Problem { place, what: what.into(), fix: fix.into() };
            self.wording.update(|bytes| bytes + problem.what.len() + problem.fix.len());
            self.found.borrow_mut().insert((problem.place.start, problem.what.clone()), problem);
        }
    }

    /// Records nothing more. For use after a problem, so that the file is refused.
    pub(super) fn close(&self) {
        self.closed.set(true);
    }

    /// Whether no further problem is recorded, so that reading may stop.
    pub fn is_full(&self) -> bool {
        self.closed.get() || self.found.borrow().len() >= MOST || self.wording.get() > MOST_WORDING
    }

    pub fn is_empty(&self) -> bool {
        self.found.borrow().is_empty()
    }

    /// Removes the problems and returns them in the order of the file.
    pub fn take(&self) -> Vec<Problem> {
        self.found.take().into_values().collect()
    }
}
