//! The values with `from`, which are read from a source.

use std::sync::Arc;

use super::addresses;
use super::names::find;
use super::source::SourceSettings;
use super::value_keys;
use crate::content::names::same_name;
use crate::keys::{Item, Keys};
use crate::modbus_codec::pdu::MOST_REGISTERS_READ;
use crate::modbus_codec::{Addresses, Table};
use crate::registers::polled::{Polled, Shape};
use crate::values::PolledNumber;
use crate::values::number::{NumberType, Value};

const MOST_PATTERNS: usize = 16;

/// The source that a `from` names.
pub fn source_of<'s>(
    from: Item<'_>,
    sources: &'s [Arc<SourceSettings>],
) -> Option<&'s SourceSettings> {
    let name = from.word()?;
    if sources.is_empty() {
        from.problem("the map has no source", format!("add [source.{name}] with its `port`"));
        return None;
    }
    from.accept(find("source", &name, sources.iter().map(|source| (&*source.name, &**source))))
}

/// Whether a value's keys speak of a source, even if `from` has been forgotten.
pub fn is_meant(keys: &Keys<'_>) -> bool {
    let has_address = Table::ALL.iter().any(|table| keys.get(table.key()).is_some());
    keys.get("from").is_some() || has_address
}

/// `None` if its source or its address is unknown.
pub fn read(name: &str, keys: Keys<'_>, sources: &[Arc<SourceSettings>]) -> Option<Polled> {
    let example = format!("{:?}", sources.first().map_or("NAME", |source| &source.name));
    let source = keys.require("from", &example).and_then(|from| source_of(from, sources));
    let mut number = None;
    let addresses = addresses::read(&keys, |table| {
        if keys.get("type").is_some_and(|item| item.is_word("text")) && !table.has_bits() {
            return text_length(&keys, source);
        }
        let (value, _) = number.insert(read_number(name, table, &keys));
        value.kind.length() as u16
    });
    let stale_after = value_keys::stale_after(&keys);
    let is_text = number.is_none();
    keys.report_unknown(|key| misplaced(key, is_text));
    let (source, addresses) = source.zip(addresses)?;
    check_fits_a_request(&keys, source, addresses);
    let shape = match number {
        None => Shape::Text(source.text),
        Some((value, none)) => {
            let place =
                format!("{}, {} {}", source.device(), addresses.table.key(), addresses.first);
            Shape::Number(Arc::new(PolledNumber { value, order: source.number_order, none, place }))
        }
    };
    Some(Polled { name: name.to_owned(), location: source.location(addresses), shape, stale_after })
}

/// The number, and its patterns for "no value".
fn read_number(name: &str, table: Table, keys: &Keys<'_>) -> (Value, Vec<u64>) {
    if !table.has_bits() {
        let value = value_keys::number(name, keys);
        let none = keys.get("none").map(|item| patterns(item, value.kind));
        return (value, none.unwrap_or_default());
    }
    if let Some(item) = keys.get("type").filter(|item| !item.is_word("bool")) {
        item.key_problem(format!("a {} is one bit, and has no `type`", table.name()), "remove it");
    }
    let labels = value_keys::labels(keys);
    (Value { labels, ..Value::plain(name, 0, NumberType::U16) }, Vec::new())
}

fn text_length(keys: &Keys<'_>, source: Option<&SourceSettings>) -> u16 {
    let shortest = source.map_or(0, |source| source.text.format.header()) as u16 + 1;
    let item = keys.require("length", "10");
    item.and_then(|item| item.integer(shortest..=MOST_REGISTERS_READ)).unwrap_or(shortest)
}

fn check_fits_a_request(keys: &Keys<'_>, source: &SourceSettings, addresses: Addresses) {
    let most = source.limits.max_registers;
    if addresses.count > most {
        keys.problem(
            format!(
                "this value takes {} registers, but source `{}` reads {most} at a time",
                addresses.count, source.name
            ),
            "raise its `max-registers`; a value that is read in parts could be half old",
        );
    }
}

fn patterns(item: Item<'_>, kind: NumberType) -> Vec<u64> {
    let list = item.list().unwrap_or_default();
    if let Some(extra) = list.get(MOST_PATTERNS) {
        extra.problem("too many patterns", format!("the most is {MOST_PATTERNS}"));
    }
    list.into_iter().take(MOST_PATTERNS).filter_map(|item| pattern(item, kind)).collect()
}

/// A whole number gives the bits themselves, in two's complement if it is negative. A number with
/// a point gives those of that float.
fn pattern(item: Item<'_>, kind: NumberType) -> Option<u64> {
    let all_ones = u64::MAX >> (64 - 16 * kind.length());
    match item.as_integer() {
        None if kind == NumberType::F32 => Some((item.number()? as f32).to_bits().into()),
        None if kind == NumberType::F64 => Some(item.number()?.to_bits()),
        // As the bits of a float, such a number is a NaN or next to 0, and is not what is meant.
        Some(whole @ ..0x80_0000) if kind.is_float() && whole != 0 => {
            let fix = format!("for the number, write {whole}.0");
            item.problem("a whole number here stands for the float's bits", fix);
            None
        }
        None if item.number().is_some() => {
            let fix = "write the whole number that the device gives, before `scale`";
            item.problem("this pattern has decimals", fix);
            None
        }
        None => None,
        Some(_) => {
            let lowest = -i128::from(all_ones / 2) - 1;
            Some(item.integer(lowest..=i128::from(all_ones))? as u64 & all_ones)
        }
    }
}

fn misplaced(key: &str, is_text: bool) -> Option<String> {
    let is_among = |known: &[&str]| known.iter().any(|known| same_name(key, known));
    let fix = if is_among(&["at"]) {
        "a value with `from` names its address with `holding`, `input`, `coil` or `discrete`"
    } else if is_among(&[
        "number-order",
        "text-order",
        "text-format",
        "text-encoding",
        "every",
        "unit",
    ]) {
        "it belongs under the [source]"
    } else if is_among(&["length"]) {
        "only a value with `type = \"text\"` has one"
    } else if is_among(&["scale", "offset", "bit", "bits", "labels", "none"]) {
        if is_text { "a text has no such key" } else { "a single bit has no such key" }
    } else {
        return None;
    };
    Some(fix.to_owned())
}
