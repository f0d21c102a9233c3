//! Caches the tables of messages and alarms that have been read, for the signs that inherit them.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::texts::Styles;
use crate::content::names::same_name;
use crate::keys::Item;
use crate::registers::plan::Messages;

/// The most messages and alarms in further copies of tables. A text refers to a value by its
/// index, so signs that have the values of a table's texts at other indices cannot share it.
const MOST_COPIED: usize = 500_000;

/// A table as one sign has read it.
pub struct MessageTable<'a> {
    pub messages: Messages,
    /// What its texts count towards the limit on all texts.
    pub bytes: usize,
    /// The number and the text of each message that has markup which some signs lack.
    pub with_markup: Vec<(u16, Item<'a>)>,
}

#[derive(Default)]
pub struct MessageCache<'a> {
    /// The copies of each table, by the table's place in the file and the family's code.
    copies: HashMap<(usize, u16), Copies<'a>>,
    /// How many messages are in the second and later copies of all tables.
    copied: usize,
}

struct Copies<'a> {
    /// Each name that is in braces in any text of the table.
    names: BTreeSet<String>,
    /// One copy for each way in which those names map to the indices of a sign's values.
    by_indices: HashMap<Vec<Option<u8>>, Rc<MessageTable<'a>>>,
}

impl<'a> MessageCache<'a> {
    /// The table in `item`, if it has been read for a sign on which its texts mean the same.
    pub fn find(
        &self,
        item: Item<'_>,
        styles: Styles,
        values: &[&str],
    ) -> Option<Rc<MessageTable<'a>>> {
        let copies = self.copies.get(&(item.place(), styles.family_code))?;
        copies.by_indices.get(&copies.indices(values)).cloned()
    }

    /// Keeps the table that a sign with these values has read from `item`.
    pub fn insert(
        &mut self,
        item: Item<'_>,
        styles: Styles,
        values: &[&str],
        table: MessageTable<'a>,
    ) {
        let copies = self.copies.entry((item.place(), styles.family_code)).or_insert_with(|| {
            let names = table.messages.values().flat_map(|message| message.text.names());
            Copies { names: names.map(str::to_owned).collect(), by_indices: HashMap::new() }
        });
        if !copies.by_indices.is_empty() {
            self.copied += table.messages.len();
        }
        copies.by_indices.insert(copies.indices(values), Rc::new(table));
        if self.copied > MOST_COPIED {
            item.last_problem(
                format!("the signs need more than {MOST_COPIED} copies of messages and alarms"),
                "list the values in the same order in each sign that inherits this table",
            );
        }
    }
}

impl Copies<'_> {
    /// For each of the names, its index among `values`.
    fn indices(&self, values: &[&str]) -> Vec<Option<u8>> {
        let index = |name: &String| {
            let index = values.iter().position(|value| same_name(name, value))?;
            u8::try_from(index).ok()
        };
        self.names.iter().map(index).collect()
    }
}
