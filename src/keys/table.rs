//! One table of the map file, which remembers the keys that it was asked for.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use toml::de::DeTable;

use super::cache::ItemCache;
use super::item::Item;
use super::problem::{Place, Problems};
use crate::content::names::{nearest, same_name};

/// One table of the map file.
pub struct Keys<'a> {
    name: &'a str,
    place: Place,
    table: &'a DeTable<'a>,
    /// The tables that `like` leads to, nearest first.
    inherited: Vec<&'a DeTable<'a>>,
    /// The keys that a reader has asked for. Any other key in the table is unknown.
    asked: RefCell<Vec<&'static str>>,
    cache: Option<Rc<ItemCache>>,
    problems: &'a Problems,
}

impl<'a> Keys<'a> {
    /// Reads `table`, which the file calls `name` at `place`.
    pub fn new(
        name: &'a str,
        place: Place,
        table: &'a DeTable<'a>,
        problems: &'a Problems,
    ) -> Self {
        Self {
            name,
            place,
            table,
            inherited: Vec::new(),
            asked: RefCell::default(),
            cache: None,
            problems,
        }
    }

    /// Makes [`get`](Self::get) fall back on the keys of `other`.
    pub fn inherit(&mut self, other: &Self) {
        self.inherited.push(other.table);
    }

    /// Makes [`once`](Self::once) and [`share`](Self::share) keep their results in `cache`.
    pub fn set_cache(&mut self, cache: Rc<ItemCache>) {
        self.cache = Some(cache);
    }

    /// Calls `read` unless another table has already read `item`. The result must depend on nothing
    /// but the item.
    pub fn once<T: Any + Clone>(&self, item: Item<'_>, read: impl FnOnce() -> T) -> T {
        let earlier = self.cache.as_ref().and_then(|cache| cache.find(item, |_| true));
        earlier.unwrap_or_else(|| self.keep(item, read()))
    }

    /// Returns an equal result that another table got from `item`, if there is one, so that the two
    /// share their memory. Otherwise it returns `result`.
    pub fn share<T: Any + Clone + PartialEq>(&self, item: Item<'_>, result: T) -> T {
        let earlier = self.cache.as_ref().and_then(|cache| cache.find(item, |it| *it == result));
        earlier.unwrap_or_else(|| self.keep(item, result))
    }

    fn keep<T: Any + Clone>(&self, item: Item<'_>, result: T) -> T {
        if let Some(cache) = &self.cache {
            cache.insert(item, Box::new(result.clone()));
        }
        result
    }

    /// The value of `key`, this table's own or an inherited one.
    pub fn get(&self, key: &'static str) -> Option<Item<'a>> {
        self.own(key).or_else(|| self.inherited.iter().find_map(|table| self.find(table, key)))
    }

    /// The value of `key` in this very table.
    pub fn own(&self, key: &'static str) -> Option<Item<'a>> {
        self.asked.borrow_mut().push(key);
        self.find(self.table, key)
    }

    /// The value of `key`, if it is there and is one of these names.
    pub fn choice<T: Copy>(&self, key: &'static str, choices: &[(&str, T)]) -> Option<T> {
        self.get(key)?.choice(choices)
    }

    /// As [`get`](Self::get), but a missing key is a problem. `example` is a value for it, in TOML.
    pub fn require(&self, key: &'static str, example: &str) -> Option<Item<'a>> {
        let item = self.get(key);
        if item.is_none() {
            self.missing(key, example);
        }
        item
    }

    /// Records that the table lacks `key`.
    pub fn missing(&self, key: &str, example: &str) {
        self.problem(format!("`{}` has no `{key}`", self.name), format!("add `{key} = {example}`"));
    }

    /// Every entry, for a table whose keys are the user's own names.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Item<'a>> + use<'a> {
        let problems = self.problems;
        self.table.iter().map(move |(key, value)| Item { key, value, problems })
    }

    /// Records a problem with the table as a whole.
    pub fn problem(&self, what: impl Into<String>, fix: impl Into<String>) {
        self.problems.add(self.place.clone(), what, fix);
    }

    /// Ends the reading of the table with [`report_unknown`](Self::report_unknown).
    pub fn finish(self) {
        self.report_unknown(|_| None);
    }

    /// Whether a reader has asked for `key`.
    pub fn knows(&self, key: &str) -> bool {
        self.asked.borrow().iter().any(|known| same_name(key, known))
    }

    /// Reports every key that was not asked for, with the nearest one that was. `misplaced` gives
    /// the fix for a key that belongs somewhere else.
    pub fn report_unknown(&self, misplaced: impl Fn(&str) -> Option<String>) {
        let mut asked = self.asked.take();
        asked.sort_unstable();
        asked.dedup();
        for item in self.entries().take_while(|_| !self.problems.is_full()) {
            if asked.iter().any(|known| same_name(item.key(), known)) {
                continue;
            }
            let fix = match (misplaced(item.key()), nearest(item.key(), asked.iter().copied())) {
                (Some(fix), _) => fix,
                (None, Some(known)) => format!("did you mean `{known}`?"),
                (None, None) => format!("the keys here are: {}", asked.join(", ")),
            };
            item.key_problem(format!("unknown key `{}`", item.key()), fix);
        }
    }

    fn find(&self, table: &'a DeTable<'a>, key: &str) -> Option<Item<'a>> {
        // No spelling of a key is longer than `key` or has another first letter, and that is
        // much quicker to see.
        let initial = |name: &str| name.bytes().next().map(|byte| byte.to_ascii_lowercase());
        let is_key = |name: &str| {
            name.len() <= key.len() && initial(name) == initial(key) && same_name(name, key)
        };
        let mut found = table
            .iter()
            .filter(|(name, _)| is_key(name.get_ref()))
            .map(|(key, value)| Item { key, value, problems: self.problems });
        let first = found.next()?;
        for again in found {
            let what = format!("`{}` and `{}` are the same key", first.key(), again.key());
            again.key_problem(what, "keep one of them");
        }
        Some(first)
    }
}

impl<'a> Item<'a> {
    /// Reads the value as a table. Returns `None` once the report is full, which ends the reading
    /// of the file.
    pub fn table(self) -> Option<Keys<'a>> {
        if self.problems.is_full() {
            return None;
        }
        match self.value.get_ref().as_table() {
            Some(table) => Some(Keys::new(self.key(), self.key.span(), table, self.problems)),
            None => self.wrong_type("a table", "write it as { key = value } or under a [heading]"),
        }
    }
}

/// Runs `read` on a table written in TOML, and returns its result with the problems in words.
#[cfg(test)]
pub fn read_str<T>(toml: &str, read: impl FnOnce(&Keys<'_>) -> T) -> (T, Vec<String>) {
    let table = DeTable::parse(toml).expect("valid TOML").into_inner();
    let problems = Problems::default();
    let keys = Keys::new("table", 0..0, &table, &problems);
    let result = read(&keys);
    keys.finish();
    (result, problems.take().iter().map(|p| format!("{}; {}", p.what, p.fix)).collect())
}
