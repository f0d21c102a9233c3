//! The `[sign.NAME.values]` table.

use super::names::LONGEST_NAME;
use crate::content::names::same_name;
use crate::content::number::{self, Decimal};
use crate::content::template::BUFFERS;
use crate::keys::{Item, Keys};
use crate::registers::table::holding::VALUES;
use crate::values::StaleAfter;
use crate::values::number::{NumberType, Value};

/// A text holds the index of a value in one byte.
const MOST_VALUES: usize = 200;
const MOST_LABELS: usize = 256;
const LONGEST_LABEL: usize = 200;

/// Reads the values. One with a mistake stays in the list, so that the texts that use it report no
/// second mistake.
pub fn read(keys: &Keys<'_>) -> Vec<Value> {
    let mut values: Vec<Value> = Vec::new();
    for item in at_most(keys, MOST_VALUES, "values") {
        let name = item.key();
        let is_plain = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
        if name.is_empty() || name.len() > LONGEST_NAME || !name.chars().all(is_plain) {
            let fix = format!("use up to {LONGEST_NAME} letters, digits, _ and -");
            item.key_problem(format!("`{name}` is no name for a value"), fix);
        } else if BUFFERS
            .into_iter()
            .chain(values.iter().map(|v| &*v.name))
            .any(|v| same_name(name, v))
        {
            item.key_problem(format!("the name `{name}` is taken"), "choose another");
        }
        let value = read_one(item, &values);
        values.push(value);
    }
    values
}

fn read_one(item: Item<'_>, earlier: &[Value]) -> Value {
    let mut value = Value::plain(item.key(), 0, NumberType::U16);
    if !item.is_table() {
        let fix =
            "write it as { at = 20, type = \"u16\" }; the sign's own keys go above this heading";
        item.problem(format!("`{}` must be a table", item.key()), fix);
        return value;
    }
    let Some(keys) = item.table() else { return value };
    let kind = keys.require("type", "\"u16\"").and_then(|item| item.choice(&NumberType::NAMES));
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
    if let Some(labels) = keys.get("labels").and_then(Item::table) {
        value.labels = at_most(&labels, MOST_LABELS, "labels").filter_map(label).collect();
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

fn label(item: Item<'_>) -> Option<(Decimal, String)> {
    let (number, text) = (item.key().parse::<i64>(), item.text()?);
    if number.is_err() {
        item.key_problem(
            "a label needs a whole number",
            "write `labels = { 0 = \"STOP\", 1 = \"RUN\" }`",
        );
    } else if text.chars().count() > LONGEST_LABEL {
        item.problem("this label is too long", format!("the most is {LONGEST_LABEL} characters"));
        return None;
    }
    Some((number.ok()?.into(), text.to_owned()))
}
