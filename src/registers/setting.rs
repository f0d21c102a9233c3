//! `NAME=VALUE` in a person's words, as the Modbus write that a PLC would make for it.

use std::collections::BTreeMap;

use super::plan::{Message, Plan};
use super::table::holding::{self as at, TEXTS, VALUES};
use super::table::{ALARM_COILS, Kind, Register};
use crate::content::names::{self, Mistake, same_name};
use crate::content::number::Decimal;
use crate::content::{Align, Colour, Effect, Font, Named};
use crate::values::number::{NumberType, Value};

/// The names of the codes of `command`.
pub const COMMANDS: [&str; 10] = [
    "none",
    "resend",
    "lamp-test",
    "set-clock",
    "set-clock-from-plc",
    "beep",
    "erase",
    "save",
    "restart",
    "zero-counters",
];
/// The names of the codes of `mode`.
pub const MODES: [&str; 7] = ["show", "text", "int", "uint", "dint", "udint", "real"];
const SWITCH: [(&str, bool); 6] =
    [("on", true), ("off", false), ("1", true), ("0", false), ("true", true), ("false", false)];
/// The coils of `control`.
const BITS: [&str; 2] = ["blank", "blink"];

/// Offsets are within the sign's block.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Write {
    Registers(usize, Vec<u16>),
    Coil(usize, bool),
}

/// Reads settings in turn. `holding` is what the registers up to the last value's hold now, since a
/// value may have only some bits of its registers.
pub fn parse_all<'a>(
    plan: &Plan,
    settings: impl IntoIterator<Item = (&'a str, &'a str)>,
    holding: &[u16],
) -> Result<Vec<Write>, Mistake> {
    let (mut holding, mut writes) = (holding.to_vec(), Vec::new());
    for (name, typed) in settings {
        for write in parse(plan, name.trim(), typed, &holding)? {
            if let Write::Registers(offset, words) = &write {
                holding.iter_mut().skip(*offset).zip(words).for_each(|(old, &new)| *old = new);
            }
            writes.push(write);
        }
    }
    Ok(writes)
}

/// Reads one setting. A name is one of the map's values, a holding register's name or offset,
/// `blank`, `blink`, `alarm1` to `alarm64`, or `int`, `uint`, `dint`, `udint` or `real`.
fn parse(plan: &Plan, name: &str, typed: &str, holding: &[u16]) -> Result<Vec<Write>, Mistake> {
    let one = |offset, words| Ok(vec![Write::Registers(offset, words)]);
    let out_of_range = |size: String| Mistake::new(format!("{typed} does not fit `{name}`"), size);
    let of_type = |kind: NumberType| format!("it is of type {}", kind.name());
    if let Some(value) = plan.values.iter().find(|value| same_name(name, &value.name)) {
        let raw = raw_number(value, typed)?;
        let words = raw.and_then(|raw| value.encode(raw, holding, plan.number_order));
        let size = match value.bits.clone().map(Iterator::count) {
            Some(1) => "it is one bit".to_owned(),
            Some(count) => format!("it has {count} bits"),
            None => of_type(value.kind),
        };
        return one(value.at, words.ok_or_else(|| out_of_range(size))?);
    }
    if let Some(value) = plan.polled.iter().find(|value| same_name(name, &value.name)) {
        let fix = format!("the gateway only reads it, from {}", value.location);
        return Err(Mistake::new(format!("`{name}` is polled"), fix));
    }
    if let Some(value) = plan.computed().iter().find(|value| same_name(name, &value.name)) {
        let fix = format!("write the values in its formula, `{}`", value.text);
        return Err(Mistake::new(format!("`{name}` is computed"), fix));
    }
    let mode = MODES.iter().position(|mode| same_name(name, mode)).unwrap_or(0) as u16;
    if let Some(kind) = NumberType::of_mode(mode) {
        let number = decimal(typed)?;
        let words = kind
            .encode(number, plan.number_order)
            .filter(|_| kind.is_float() || number.fract().is_zero());
        let number =
            Write::Registers(VALUES.offset, words.ok_or_else(|| out_of_range(of_type(kind)))?);
        return Ok(vec![number, Write::Registers(at::MODE.offset, vec![mode])]);
    }
    if let Some(coil) = coil(plan, name, typed)? {
        return Ok(vec![coil]);
    }
    if let Ok(offset) = name.parse() {
        return one(offset, raw(offset, typed)?);
    }
    let single =
        at::ALL.iter().filter(|register| register.length == 1 || register.kind == Kind::Text);
    let wanted = if same_name(name, "text") { TEXTS[0].name } else { name };
    match single.clone().find(|register| same_name(wanted, register.name)) {
        Some(register) if register.kind == Kind::Text => one(register.offset, text(plan, typed)?),
        Some(&register) => one(register.offset, vec![code(plan, register, typed)?]),
        None => {
            let values = plan.values.iter().map(|value| value.name.as_str());
            let known =
                values.chain(single.map(|register| register.name)).chain(BITS).chain(["alarm1"]);
            Err(names::unknown("name", name, known.chain(MODES[2..].iter().copied())))
        }
    }
}

/// The raw number for a label, or for a number as the sign should show it. `None` if there is none.
fn raw_number(value: &Value, typed: &str) -> Result<Option<Decimal>, Mistake> {
    if let Some(raw) = value.labels.raw_number_for(typed) {
        return Ok(Some(raw));
    }
    let is_one_bit = value.bits.clone().is_some_and(|bits| bits.count() == 1);
    let number = match (decimal(typed), names::choose("state", typed, SWITCH)) {
        (Ok(number), _) => number,
        (_, Ok(is_on)) if is_one_bit => return Ok(Some(u8::from(is_on).into())),
        _ if value.labels.numbers_for(typed).is_some() => {
            let what = format!("the label `{typed}` has no number of its own");
            return Err(Mistake::new(what, "write a number"));
        }
        (Err(mistake), _) if value.labels.0.is_empty() => return Err(mistake),
        _ => return Err(names::unknown("label", typed, value.labels.texts())),
    };
    // A scaled value takes the nearest step, but a plain count has no fraction.
    let is_count = !value.kind.is_float() && value.scale == Decimal::ONE;
    let is_whole = number.fract().is_zero() || !value.offset.fract().is_zero();
    Ok(value.unscaled(number).filter(|_| is_whole || !is_count))
}

fn coil(plan: &Plan, name: &str, typed: &str) -> Result<Option<Write>, Mistake> {
    let name = name.to_lowercase();
    if name == "alarm" {
        return Err(Mistake::new("`alarm` needs its number", "write alarm1=on or alarm1=off"));
    }
    let state = || names::choose("state", typed, SWITCH);
    let offset = match name.strip_prefix("alarm").and_then(|number| number.parse().ok()) {
        Some(number) => {
            // A bit that the PLC has set by mistake can still be cleared.
            if state()? || !(1..=ALARM_COILS.len()).contains(&usize::from(number)) {
                numbered("alarm", number, &plan.alarms)?;
            }
            Some(ALARM_COILS.start + usize::from(number) - 1)
        }
        None => BITS.iter().position(|bit| same_name(&name, bit)),
    };
    offset.map(|offset| Ok(Write::Coil(offset, state()?))).transpose()
}

/// The number of a message or an alarm that the map has.
fn numbered(kind: &str, number: u16, known: &BTreeMap<u16, Message>) -> Result<u16, Mistake> {
    const MOST_LISTED: usize = 64;
    if known.contains_key(&number) {
        return Ok(number);
    }
    let numbers: Vec<_> = known.keys().take(MOST_LISTED).map(u16::to_string).collect();
    let fix = match numbers.is_empty() {
        true => format!("add it to the sign's `{kind}s` in the map"),
        false => format!("use one of: {}", numbers.join(", ")),
    };
    Err(Mistake::new(format!("this sign has no {kind} {number}"), fix))
}

fn raw(offset: usize, typed: &str) -> Result<Vec<u16>, Mistake> {
    let words: Vec<u16> = typed.split(',').map(word).collect::<Result<_, _>>()?;
    if offset.saturating_add(words.len()) <= at::STORED {
        return Ok(words);
    }
    let what = format!("only offsets 0 to {} can be written", at::STORED - 1);
    Err(Mistake::new(what, "count from 0 within the sign's block: 40021 is offset 20"))
}

fn text(plan: &Plan, typed: &str) -> Result<Vec<u16>, Mistake> {
    let (words, is_whole) = plan.text.encode(typed);
    let fix = format!(
        "a text buffer holds {} bytes of {}",
        plan.text.format.capacity(),
        plan.text.encoding.name()
    );
    is_whole
        .then_some(words)
        .ok_or_else(|| Mistake::new("this text does not fit the sign's buffer", fix))
}

/// A register's value from a number, or from a name where its values have names.
fn code(plan: &Plan, register: Register, typed: &str) -> Result<u16, Mistake> {
    fn styled<T: Named>(plan: &Plan, typed: &str) -> Result<u16, Mistake> {
        names::choose(
            T::KIND,
            typed,
            T::choices(plan.vocabulary).map(|(name, code, _)| (name, code)),
        )
    }
    let listed =
        |names: &[&str]| names::choose(register.name, typed, names.iter().copied().zip(0..));
    if let (at::MESSAGE, Ok(number @ 1..)) = (register, word(typed)) {
        return numbered("message", number, &plan.messages);
    }
    word(typed).or_else(|not_a_number| match register {
        at::EFFECT | at::EXIT_EFFECT => styled::<Effect>(plan, typed),
        at::COLOUR => styled::<Colour>(plan, typed),
        at::FONT => styled::<Font>(plan, typed),
        at::ALIGN => styled::<Align>(plan, typed),
        at::MODE => listed(&MODES),
        at::COMMAND => listed(&COMMANDS),
        at::STAY => {
            u16::try_from(names::duration(typed)?.as_millis() / 100).map_err(|_| not_a_number)
        }
        _ => Err(not_a_number),
    })
}

fn word(typed: &str) -> Result<u16, Mistake> {
    let typed = typed.trim();
    let word =
        typed.strip_prefix("0x").map_or_else(|| typed.parse(), |hex| u16::from_str_radix(hex, 16));
    word.map_err(|_| {
        Mistake::new(
            format!("`{typed}` does not fit a register"),
            "write 0 to 65535, or 0x0 to 0xFFFF",
        )
    })
}

fn decimal(typed: &str) -> Result<Decimal, Mistake> {
    let fix = "write it like 1234 or 87.5, with a point";
    typed.trim().parse().map_err(|_| Mistake::new(format!("`{typed}` is not a number"), fix))
}
