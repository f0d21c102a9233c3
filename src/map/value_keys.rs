//! The keys that say how a value is read, wherever its registers are.

use std::ops::RangeInclusive;

use crate::content::number::{self, Decimal};
use crate::keys::{Item, Keys};
use crate::values::StaleAfter;
use crate::values::labels::{Labels, Numbers};
use crate::values::number::{NumberType, Value};

const MOST_LABELS: usize = 256;
const LONGEST_LABEL: usize = 200;
/// The names in IEC 61131-3, each with the map's.
const IEC_TYPES: [(&str, &str); 10] = [
    ("INT", "i16"),
    ("UINT", "u16"),
    ("WORD", "u16"),
    ("DINT", "i32"),
    ("UDINT", "u32"),
    ("DWORD", "u32"),
    ("LINT", "i64"),
    ("ULINT", "u64"),
    ("REAL", "f32"),
    ("LREAL", "f64"),
];

/// A number at offset 0, with its type, bits, scale, offset and labels.
pub fn number(name: &str, keys: &Keys<'_>) -> Value {
    let mut value = Value::plain(name, 0, NumberType::U16);
    let kind = keys.require("type", "\"u16\"").and_then(|item| {
        if item.is_word("bool") {
            item.problem("a register holds no single Bool", "write `type = \"u16\", bit = 0`");
            return None;
        }
        if let Some((_, own)) = IEC_TYPES.iter().find(|(name, _)| item.is_word(name)) {
            item.problem("the map has other names for types", format!("write \"{own}\""));
            return None;
        }
        item.choice(&NumberType::NAMES)
    });
    value.kind = kind.unwrap_or(value.kind);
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
    value.bits = bits(keys, value.kind);
    value.labels = labels(keys);
    value
}

pub fn stale_after(keys: &Keys<'_>) -> StaleAfter {
    let time = keys.get("stale-after").and_then(Item::duration_or_off);
    time.map_or(StaleAfter::Inherited, |time| time.map_or(StaleAfter::Off, StaleAfter::Time))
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

pub fn at_most<'a>(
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

pub fn labels(keys: &Keys<'_>) -> Labels {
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
