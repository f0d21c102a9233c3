//! Caches what was read from an item that several tables inherit, so that it is stored once.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;

use super::Item;

/// One item may give different results for signs with different values. Each new result is compared
/// with all that are kept, so their number has a limit.
const MOST_RESULTS: usize = 32;

/// The results of reading each item, by the item's place in the file. They are cloned for each
/// table, and so should be `Arc`s.
#[derive(Default)]
pub struct ItemCache(RefCell<HashMap<usize, Vec<Box<dyn Any>>>>);

impl ItemCache {
    /// An earlier result for `item` that is of type `T` and is wanted.
    pub(super) fn find<T: Any + Clone>(
        &self,
        item: Item<'_>,
        is_wanted: impl Fn(&T) -> bool,
    ) -> Option<T> {
        let all = self.0.borrow();
        let mut results = all.get(&item.place())?.iter().filter_map(|it| it.downcast_ref());
        results.find(|result| is_wanted(result)).cloned()
    }

    pub(super) fn insert(&self, item: Item<'_>, result: Box<dyn Any>) {
        let mut all = self.0.borrow_mut();
        let results = all.entry(item.place()).or_default();
        if results.len() == MOST_RESULTS {
            results.remove(0);
        }
        results.push(result);
    }
}
