//! The mistakes found in a map file.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

/// A range of bytes in the map file.
pub type Place = Range<usize>;

/// More problems than this help nobody, and a damaged file could hold a million.
const MOST: usize = 200;

/// One mistake.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub place: Place,
    pub what: String,
    pub fix: String,
}

/// The mistakes so far. A key that several signs inherit is reported once.
#[derive(Debug, Default)]
pub struct Problems(RefCell<BTreeMap<(usize, String), Problem>>);

impl Problems {
    pub fn add(&self, place: Place, what: impl Into<String>, fix: impl Into<String>) {
        let mut found = self.0.borrow_mut();
        if found.len() < MOST {
            let problem = Problem { place, what: what.into(), fix: fix.into() };
            found.insert((problem.place.start, problem.what.clone()), problem);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    /// Removes the problems and returns them in the order of the file.
    pub fn take(&self) -> Vec<Problem> {
        self.0.take().into_values().collect()
    }
}
