//! What has been read from an item that several tables inherit, so that it is stored once.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;

use super::Item;

/// One item may read differently by a sign's values. Each further reading is compared
/// with all that are kept, so their number has a limit.
const MOST_READINGS: usize = 32;

/// The readings of each item, by its place in the file. They are meant to be `Arc`s.
#[derive(Default)]
pub struct ItemCache(RefCell<HashMap<usize, Vec<Box<dyn Any>>>>);

impl ItemCache {
    /// An earlier reading of `item` that `suits`.
    pub(super) fn find<T: Any + Clone>(
        &self,
        item: Item<'_>,
        suits: impl Fn(&T) -> bool,
    ) -> Option<T> {
        let all = self.0.borrow();
        let mut readings = all.get(&item.place())?.iter().filter_map(|it| it.downcast_ref());
        readings.find(|reading| suits(reading)).cloned()
    }

    pub(super) fn keep(&self, item: Item<'_>, reading: Box<dyn Any>) {
        let mut all = self.0.borrow_mut();
        let readings = all.entry(item.place()).or_default();
        if readings.len() == MOST_READINGS {
            readings.remove(0);
        }
        readings.push(reading);
    }
}
