//! The mistakes found in a map file.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;

/// A range of bytes in the map file.
pub type Place = Range<usize>;

/// More problems than this help nobody, and a damaged file could hold a million.
const MOST_PROBLEMS: usize = 200;
/// The most bytes that the problems' texts may add up to, with every repeat counted. A problem may
/// quote long names, finding its fix takes time, and thousands of signs may inherit the same few
/// mistakes.
const MOST_TEXT: usize = 1 << 20;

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
    text_bytes: Cell<usize>,
    closed: Cell<bool>,
}

impl Problems {
    pub fn add(&self, place: Place, what: impl Into<String>, fix: impl Into<String>) {
        if !self.is_full() {
            let problem = Problem { place, what: what.into(), fix: fix.into() };
            self.text_bytes.update(|bytes| bytes + problem.what.len() + problem.fix.len());
            self.found.borrow_mut().insert((problem.place.start, problem.what.clone()), problem);
        }
    }

    /// Stops recording. A problem must have been added before, so that the file is refused.
    pub(super) fn close(&self) {
        self.closed.set(true);
    }

    /// Whether no further problem is recorded, so that reading may stop.
    pub fn is_full(&self) -> bool {
        self.closed.get()
            || self.found.borrow().len() >= MOST_PROBLEMS
            || self.text_bytes.get() > MOST_TEXT
    }

    pub fn is_empty(&self) -> bool {
        self.found.borrow().is_empty()
    }

    /// Removes the problems and returns them in the order of the file.
    pub fn take(&self) -> Vec<Problem> {
        self.found.take().into_values().collect()
    }
}
