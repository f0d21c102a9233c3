//! The `[sign.NAME.values]` table.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::names::LONGEST_NAME;
use crate::content::names::same_name;
use crate::content::number::{self, Decimal};
use crate::content::template::BUFFERS;
use crate::keys::{Item, Keys};
use crate::registers::table::holding::VALUES;
use crate::values::StaleAfter;
use crate::values::formula::{Computed, MOST_COMPUTED};
use crate::values::labels::{Labels, Numbers};
use crate::values::number::{NumberType, Value};

/// A text holds the index of a value in one byte.
const MOST_VALUES: usize = 200;
const MOST_LABELS: usize = 256;
const LONGEST_LABEL: usize = 200;

/// The values of a sign or group. Clones share them.
#[derive(Clone, Default)]
pub struct Values {
    pub written: Arc<[Value]>,
    pub computed: Arc<[Computed]>,
}

impl Values {
    /// In the order of the indices that texts and formulas hold.
    pub fn names(&self) -> Vec<&str> {
        let written = self.written.iter().map(|value| value.name.as_str());
        written.chain(self.computed.iter().map(|value| value.name.as_str())).collect()
    }
}

/// Reads the values. One with a mistake stays in the list, so that the texts that use it report no
/// second mistake.
pub fn read(keys: &Keys<'_>) -> Values {
    let (mut written, mut computed) = (Vec::new(), Vec::new());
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
            None => written.push(read_written(item.key(), keys, &written)),
        }
    }
    Values { written: written.into(), computed: computed.into() }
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
        if is_among(&["at", "type", "bit", "bits", "stale-after"]) {
            return Some(
                "a value with `is` lies in no register: remove this key, or `is`".to_owned(),
            );
        }
        is_among(&["scale", "offset"]).then(|| "make it a part of the formula".to_owned())
    });
    computed
}

fn read_written(name: &str, keys: Keys<'_>, earlier: &[Value]) -> Value {
    let mut value = Value::plain(name, 0, NumberType::U16);
    let kind = keys.require("type", "\"u16\"").and_then(|item| {
        if item.is_word("bool") {
            item.problem("a register holds no single Bool", "write `type = \"u16\", bit = 0`");
            return None;
        }
        item.choice(&NumberType::NAMES)
    });
    value.kind = kind.unwrap_or(value.kind);
    let last = VALUES.range().end - value.kind.length();
    if let Some(item) = keys.require("at", "20")
        && let Some(at) = item.integer(VALUES.offset..=last)
    {
        value.at = at;
        check_overlap(item, &value, earlier);
    }
    if let Some(item) = keys.get("scale") {
        value.scale = decimal(item).unwrap_or(value.scale);
        if value.scale.is_zero() {
            item.problem(
                "a `scale` of 0 would hide the value",
                "write the size of one step, such as 0.1",
            );
        }
    }
    value.offset = keys.get("offset").and_then(decimal).unwrap_or(value.offset);
    if let Some(time) = keys.get("stale-after").and_then(Item::duration_or_off) {
        value.stale_after = time.map_or(StaleAfter::Off, StaleAfter::Time);
    }
    value.bits = bits(&keys, value.kind);
    value.labels = labels(&keys);
    keys.finish();
    value
}

fn bits(keys: &Keys<'_>, kind: NumberType) -> Option<RangeInclusive<u32>> {
    let (one, several) = (keys.get("bit"), keys.get("bits"));
    let item = one.or(several)?;
    if one.is_some() && several.is_some() {
        item.key_problem("this value has both `bit` and `bits`", "keep one of them");
    } else if kind.is_float() || kind.is_bcd() {
        let what = format!("a value of type {} has no single bits", kind.name());
        item.key_problem(what, "use an integer type, such as \"u16\"");
    }
    let position = |item: Item<'_>| item.integer(0..=16 * kind.length() as u32 - 1);
    if one.is_some() {
        return position(item).map(|bit| bit..=bit);
    }
    let ends: Vec<u32> = item.list()?.into_iter().map(position).collect::<Option<_>>()?;
    match ends[..] {
        [low, high] if low <= high => Some(low..=high),
        _ => {
            let fix = "write the lowest bit and then the highest, as in [4, 6]";
            item.problem("`bits` is not a range of bits", fix);
            None
        }
    }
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

fn at_most<'a>(
    keys: &Keys<'a>,
    most: usize,
    kind: &str,
) -> impl Iterator<Item = Item<'a>> + use<'a> {
    if let Some(extra) = keys.entries().nth(most) {
        extra.key_problem(format!("too many {kind}"), format!("the most is {most}"));
    }
    keys.entries().take(most)
}

fn decimal(item: Item<'_>) -> Option<Decimal> {
    let decimal = number::from_float(item.number()?);
    if decimal.is_none() {
        item.problem(format!("`{}` is too large", item.key()), "the most is 28 digits");
    }
    decimal
}

fn labels(keys: &Keys<'_>) -> Labels {
    let Some(table) = keys.get("labels").and_then(Item::table) else { return Labels::default() };
    let mut labels = Vec::new();
    for item in at_most(&table, MOST_LABELS, "labels") {
        let (numbers, text) = (label_numbers(item, &labels), label_text(item));
        labels.extend(numbers.zip(text));
    }
    Labels(labels)
}

fn label_numbers(item: Item<'_>, earlier: &[(Numbers, String)]) -> Option<Numbers> {
    let numbers = Numbers::parse(item.key());
    match &numbers {
        None => item.key_problem(
            "a label needs a whole number, a range or `other`",
            "write `labels = { 0 = \"STOP\", \"1..3\" = \"RUN\", other = \"FAULT\" }`",
        ),
        Some(Numbers::Range(range)) if range.is_empty() => {
            item.key_problem("this range runs backwards", "write the lower number first");
        }
        Some(Numbers::Range(range)) => {
            let overlaps = |other: &&Numbers| matches!(other, Numbers::Range(it) if it.start() <= range.end() && range.start() <= it.end());
            if let Some(other) = earlier.iter().map(|(numbers, _)| numbers).find(overlaps) {
                let what = format!("this range overlaps that of {other}");
                item.key_problem(what, "a range includes both of its ends: shorten one");
            }
        }
        Some(_) => {}
    }
    numbers
}

fn label_text(item: Item<'_>) -> Option<String> {
    let text = item.text()?;
    if text.chars().count() > LONGEST_LABEL {
        item.problem("this label is too long", format!("the most is {LONGEST_LABEL} characters"));
        return None;
    }
    Some(text.to_owned())
}
