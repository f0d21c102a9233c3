//! What the PLC's numbers and texts read as under each layout, so that the right map key shows.

use serde::Serialize;

use crate::content::number::float_in_words;
use crate::content::template::Reading;
use crate::registers::ByteOrder;
use crate::registers::plan::Plan;
use crate::registers::table::Register;
use crate::registers::table::holding::{MODE, TEXTS, VALUES};
use crate::registers::text::{TextFormat, TextLayout};
use crate::values::number::{NumberOrder, NumberType, Value};

/// The name of a register that the PLC wrote and the map does not know.
const UNNAMED: &str = "(no name)";

/// One number or text under each layout.
#[derive(Serialize)]
pub struct Comparison {
    name: String,
    offset: usize,
    kind: &'static str,
    readings: Vec<Alternative>,
}

#[derive(Serialize)]
struct Alternative {
    /// The lines of the map that give this reading.
    keys: Vec<String>,
    text: String,
    is_current: bool,
}

/// The map's values, the number of a number mode, and whatever else is not 0, by offset.
pub fn numbers(plan: &Plan, words: &[u16]) -> Vec<Value> {
    let mut numbers = plan.values.to_vec();
    let of_mode = NumberType::of_mode(words[MODE.offset]);
    numbers.extend(of_mode.map(Value::of_mode));
    for offset in VALUES.range().filter(|&offset| words[offset] != 0) {
        if !numbers.iter().any(|number| number.range().contains(&offset)) {
            numbers.push(Value::plain(UNNAMED, offset, NumberType::U16));
        }
    }
    numbers.sort_by_key(|number| number.at);
    numbers
}

pub fn read(value: &Value, words: &[u16], order: NumberOrder) -> String {
    match value.read(words, order) {
        Reading::Number(Some(number)) if value.kind.is_float() => float_in_words(number),
        Reading::Number(Some(number)) => number.to_string(),
        Reading::Number(None) => "no number".to_owned(),
        Reading::Label(label) => label.to_owned(),
    }
}

/// Every number and text that has been written and that the layout matters to.
pub fn compare(plan: &Plan, numbers: &[Value], words: &[u16]) -> Vec<Comparison> {
    let is_written = |range: std::ops::Range<usize>| words[range].iter().any(|&word| word != 0);
    let wide = numbers.iter().filter(|it| it.kind.length() > 1 && is_written(it.range())).cloned();
    // Registers with no name may be the halves of a DINT or a REAL, which start at even offsets.
    let mut pairs: Vec<usize> =
        numbers.iter().filter(|it| it.name == UNNAMED).map(|it| it.at & !1).collect();
    pairs.dedup();
    let guesses = pairs.into_iter().flat_map(|at| {
        [NumberType::I32, NumberType::F32].map(|kind| Value::plain(UNNAMED, at, kind))
    });
    let texts = TEXTS.iter().filter(|text| is_written(text.range()));
    (wide.chain(guesses).map(|value| of_number(plan, &value, words)))
        .chain(texts.map(|text| of_text(plan.text, text, words)))
        .collect()
}

fn of_number(plan: &Plan, value: &Value, words: &[u16]) -> Comparison {
    let alternative = |(name, order)| Alternative {
        keys: vec![format!("number-order = \"{name}\"")],
        text: read(value, words, order),
        is_current: order == plan.number_order,
    };
    Comparison {
        name: value.name.clone(),
        offset: value.at,
        kind: value.kind.name(),
        readings: NumberOrder::NAMES.map(alternative).into(),
    }
}

/// Both byte orders of the map's format, and of the other formats those that make sense.
fn of_text(current: TextLayout, register: &Register, words: &[u16]) -> Comparison {
    let buffer = &words[register.range()];
    let mut readings = Vec::new();
    for (format_name, format) in TextFormat::NAMES {
        for (order_name, order) in ByteOrder::NAMES {
            let layout = TextLayout { format, order, ..current };
            let text = layout.decode(buffer);
            let mut keys = vec![format!("text-order = \"{order_name}\"")];
            if format != current.format {
                if layout.overruns(buffer) || !is_plausible(&text) {
                    continue;
                }
                keys.insert(0, format!("text-format = \"{format_name}\""));
            }
            readings.push(Alternative { keys, text, is_current: layout == current });
        }
    }
    Comparison { name: register.name.to_owned(), offset: register.offset, kind: "text", readings }
}

/// Two letters misread as one UTF-16 unit give a character far beyond the alphabets of Europe.
fn is_plausible(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c == '\n' || (!c.is_control() && c < '\u{0530}'))
}
