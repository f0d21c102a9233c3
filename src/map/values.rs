//! The `[sign.NAME.values]` table.

use std::sync::Arc;

use super::names::LONGEST_NAME;
use super::polled;
use super::source::SourceSettings;
use super::value_keys::{self, at_most, labels};
use crate::content::names::same_name;
use crate::content::template::BUFFERS;
use crate::keys::{Item, Keys};
use crate::registers::polled::Polled;
use crate::registers::table::holding::VALUES;
use crate::values::formula::{Computed, MOST_COMPUTED};
use crate::values::number::{NumberType, Value};

/// A text holds the index of a value in one byte.
const MOST_VALUES: usize = 200;

/// The values of a sign or group. Clones share them.
#[derive(Clone, Default)]
pub struct Values {
    pub written: Arc<[Value]>,
    pub polled: Arc<[Polled]>,
    pub computed: Arc<[Computed]>,
    /// Whether any is meant to be polled, be it right or wrong.
    pub names_a_source: bool,
}

impl Values {
    /// In the order of the indices that texts and formulas hold.
    pub fn names(&self) -> Vec<&str> {
        let written = self.written.iter().map(|value| value.name.as_str());
        let polled = self.polled.iter().map(|value| value.name.as_str());
        written.chain(polled).chain(self.computed.iter().map(|value| value.name.as_str())).collect()
    }
}

/// Reads the values. One with a mistake stays in the list, so that the texts that use it report no
/// second mistake.
pub fn read(keys: &Keys<'_>, sources: &[Arc<SourceSettings>]) -> Values {
    let (mut written, mut polled, mut computed) = (Vec::new(), Vec::new(), Vec::new());
    let mut names_a_source = false;
    let mut names = BUFFERS.to_vec();
    for item in at_most(keys, MOST_VALUES, "values") {
        check_name(item, &names);
        names.push(item.key());
        if !item.is_table() {
            let fix = "write it as { at = 20, type = \"u16\" } or { is = \"a + b\" }; the sign's \
                       own keys go above this heading";
            item.problem(format!("`{}` must be a table", item.key()), fix);
            written.push(Value::plain(item.key(), 0, NumberType::U16));
            continue;
        }
        let Some(keys) = item.table() else { continue };
        match keys.get("is") {
            Some(_) if computed.len() == MOST_COMPUTED => {
                item.key_problem(
                    "too many computed values",
                    format!("the most is {MOST_COMPUTED}"),
                );
            }
            Some(formula) => computed.push(read_computed(item.key(), formula, keys)),
            None if polled::is_meant(&keys) => {
                names_a_source = true;
                match polled::read(item.key(), keys, sources) {
                    Some(value) => polled.push(value),
                    None => written.push(Value::plain(item.key(), 0, NumberType::U16)),
                }
            }
            None => written.push(read_written(item.key(), keys, &written)),
        }
    }
    Values {
        written: written.into(),
        polled: polled.into(),
        computed: computed.into(),
        names_a_source,
    }
}

fn check_name(item: Item<'_>, taken: &[&str]) {
    let name = item.key();
    let is_plain = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    if name.is_empty() || name.len() > LONGEST_NAME || !name.chars().all(is_plain) {
        let fix = format!("use up to {LONGEST_NAME} letters, digits, _ and -");
        item.key_problem(format!("`{name}` is no name for a value"), fix);
    } else if taken.iter().any(|other| same_name(name, other)) {
        item.key_problem(format!("the name `{name}` is taken"), "choose another");
    }
}

/// The formula itself is read later, when all the names that it may use are known.
fn read_computed(name: &str, formula: Item<'_>, keys: Keys<'_>) -> Computed {
    let text = formula.as_text().unwrap_or_default().to_owned();
    let computed = Computed { name: name.to_owned(), text, labels: labels(&keys) };
    keys.report_unknown(|key| {
        let is_among = |known: &[&str]| known.iter().any(|known| same_name(key, known));
        if is_among(&["at", "from", "type", "bit", "bits", "stale-after"]) {
            return Some(
                "a value with `is` lies in no register: remove this key, or `is`".to_owned(),
            );
        }
        is_among(&["scale", "offset"]).then(|| "make it a part of the formula".to_owned())
    });
    computed
}

fn read_written(name: &str, keys: Keys<'_>, earlier: &[Value]) -> Value {
    let mut value = value_keys::number(name, &keys);
    value.stale_after = value_keys::stale_after(&keys);
    let last = VALUES.range().end - value.kind.length();
    if let Some(item) = keys.require("at", "20")
        && let Some(at) = item.integer(VALUES.offset..=last)
    {
        value.at = at;
        check_overlap(item, &value, earlier);
    }
    keys.finish();
    value
}

/// Two values may lie in exactly the same registers. Any other overlap is a mistake in counting.
fn check_overlap(item: Item<'_>, value: &Value, earlier: &[Value]) {
    let own = value.range();
    let overlaps = |other: &&Value| {
        other.range() != own && other.at < own.end && own.start < other.range().end
    };
    if let Some(other) = earlier.iter().find(overlaps) {
        let (first, last) = (other.at, other.range().end - 1);
        let what =
            format!("`{}` overlaps `{}`, which takes {first} to {last}", value.name, other.name);
        item.problem(what, "a 32-bit value takes two registers and a 64-bit value four: move one");
    }
}
