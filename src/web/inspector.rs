//! One block's registers as rows: address, name, raw value, meaning and age.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::readings::{self, Comparison};
use super::snapshot::Snapshot;
use super::usage::Usage;
use crate::content::number::{self, DEFAULT_DECIMALS};
use crate::content::{Align, Colour, Effect, Font, Named};
use crate::modbus_codec::Table;
use crate::port::printable;
use crate::protocols::FAMILIES;
use crate::registers::plan::Plan;
use crate::registers::setting::{COMMANDS, MODES};
use crate::registers::status::{Control, REPLIES};
use crate::registers::table::holding::{self as at, STORED, VALUES};
use crate::registers::table::{Kind, Register, input};
use crate::registers::{Image, SharedBlock, alarms};
use crate::values::formula::Condition;
use crate::values::number::Value;
use crate::values::{Truth, Unknown};

#[derive(Serialize)]
pub struct Inspection {
    holding: Vec<Row>,
    input: Vec<Row>,
    comparisons: Vec<Comparison>,
}

/// A computed value, or the condition of a rule or an alarm.
#[derive(Serialize)]
pub struct Formula {
    name: String,
    text: String,
    result: String,
    remark: Option<&'static str>,
}

#[derive(Serialize)]
struct Row {
    address: usize,
    reference: String,
    length: usize,
    name: String,
    meaning: String,
    /// The registers, without the zeros that end a buffer.
    raw: Vec<u16>,
    decoded: String,
    changed_seconds_ago: Option<u64>,
    remark: Option<&'static str>,
}

pub fn inspect(block: &SharedBlock, sign: &Snapshot, image: &Image) -> Inspection {
    let plan = sign.plan();
    let ages = {
        let (block, now) = (block.lock(), Instant::now());
        (0..STORED).map(|offset| block.changed_ago(offset, now)).collect()
    };
    let mode = image.written[at::MODE.offset];
    let inspector = Inspector { sign, plan, image, ages, usage: Usage::all(plan, mode) };
    let numbers = readings::numbers(plan, &*image.written);
    let mut holding = Vec::new();
    for register in at::ALL {
        match register.kind {
            Kind::Values => holding.extend(numbers.iter().map(|value| inspector.number(value))),
            Kind::Mirror => {}
            _ => holding.push(inspector.holding(register)),
        }
    }
    let mut inputs = sign.inputs;
    let shown = plan.text.encode(sign.text().unwrap_or_default()).0;
    inputs[input::TEXT_SHOWN.range()].copy_from_slice(&shown);
    Inspection {
        holding,
        input: input::ALL.iter().map(|register| inspector.input(register, &inputs)).collect(),
        comparisons: readings::compare(plan, &numbers, &*image.written),
    }
}

pub fn formulas(sign: &Snapshot) -> Vec<Formula> {
    let values = sign.computed().map(|(value, result)| Formula {
        name: value.name.clone(),
        text: value.text.clone(),
        result: result.map_or(String::new(), |number| match value.labels.of(number) {
            Some(label) => label.to_owned(),
            None => number::round(number, DEFAULT_DECIMALS).to_string(),
        }),
        remark: result.err().map(Unknown::name),
    });
    let condition = |name: String, when: &Condition, truth: Truth, remark| Formula {
        name,
        text: when.text.clone(),
        result: truth.words().to_owned(),
        remark,
    };
    let rules = sign.rules().enumerate().map(|(index, (when, truth))| {
        let remark = (sign.rule() == Some(index)).then_some("in force");
        condition(format!("rule {}", index + 1), when, truth, remark)
    });
    let of_alarms = sign.alarms().map(|(number, when, truth)| {
        let is_raised = alarms::has(sign.raised_alarms, number);
        condition(format!("alarm {number}"), when, truth, is_raised.then_some("raised"))
    });
    values.chain(rules).chain(of_alarms).collect()
}

struct Inspector<'a> {
    sign: &'a Snapshot,
    plan: &'a Plan,
    image: &'a Image,
    ages: Vec<Option<Duration>>,
    usage: Usage<'a>,
}

impl Inspector<'_> {
    fn holding(&self, register: &Register) -> Row {
        let words = &self.image.written[register.range()];
        let (word, plan) = (words[0], self.plan);
        let listed = |names: &[&str]| names.get(usize::from(word)).map(|&name| name.to_owned());
        let decoded = match *register {
            _ if register.kind == Kind::Text => Some(plan.text.decode(words)),
            at::ALARMS => Some(alarms_on(plan, &*self.image.written)),
            at::MODE => listed(&MODES),
            _ if word == 0 => None,
            at::CONTROL => {
                let names = Control::from_bits_truncate(word).iter_names();
                Some(names.map(|(name, _)| name.to_lowercase()).collect::<Vec<_>>().join(", "))
            }
            at::COMMAND => listed(&COMMANDS),
            at::EFFECT | at::EXIT_EFFECT => named::<Effect>(plan, word),
            at::COLOUR => named::<Colour>(plan, word),
            at::FONT => named::<Font>(plan, word),
            at::ALIGN => named::<Align>(plan, word),
            at::SPEED | at::BRIGHTNESS => Some(format!("{word} %")),
            at::STAY => Some(format!("{} s", f64::from(word) / 10.0)),
            at::CLOCK => Some(clock(words)),
            _ => plain(words),
        };
        let row = self.row(Table::Holding, register, words, decoded);
        self.with_history(row, register.range(), register.kind == Kind::Text)
    }

    fn number(&self, value: &Value) -> Row {
        let words = &*self.image.written;
        let register = Register { offset: value.at, length: value.kind.length(), ..VALUES };
        let decoded = readings::read(value, words, self.plan.number_order);
        let row = Row {
            name: value.name.clone(),
            meaning: match value.bits_in_words() {
                Some(bits) => format!("Only {bits} of a number of type {}", value.kind.name()),
                None => format!("A number of type {}", value.kind.name()),
            },
            raw: words[value.range()].to_vec(),
            ..self.row(Table::Holding, &register, &[], Some(decoded))
        };
        let row = self.with_history(row, value.range(), true);
        let unknown = self.sign.unknown.iter().find(|(unknown, _)| unknown.name == value.name);
        Row { remark: row.remark.or(unknown.map(|(_, reason)| reason.name())), ..row }
    }

    fn input(&self, register: &Register, inputs: &[u16]) -> Row {
        let words = &inputs[register.range()];
        let word = words[0];
        let decoded = match *register {
            input::STATUS => Some(self.sign.status.words().join(", ")),
            input::ERROR => Some(self.sign.fault.map_or("none".to_owned(), |it| it.to_string())),
            input::LAST_REPLY => REPLIES.get(usize::from(word)).map(|&name| name.to_owned()),
            input::PROTOCOL => {
                FAMILIES.iter().find(|family| family.code == word).map(|it| it.name.to_owned())
            }
            input::ROUND_TRIP => Some(format!("{word} ms")),
            input::SINCE_REPLY if word == u16::MAX => Some("long ago or never".to_owned()),
            input::SINCE_REPLY => Some(format!("{word} s")),
            input::RAW_REPLY => {
                let bytes = words.iter().flat_map(|word| word.to_be_bytes());
                let length = inputs[input::RAW_LENGTH.offset].into();
                Some(printable(&bytes.take(length).collect::<Vec<_>>()))
            }
            input::TEXT_SHOWN => Some(self.plan.text.decode(words)),
            _ => plain(words),
        };
        self.row(Table::Input, register, words, decoded)
    }

    fn row(
        &self,
        table: Table,
        register: &Register,
        words: &[u16],
        decoded: Option<String>,
    ) -> Row {
        let address = match table {
            Table::Holding => self.sign.holding_address(register.offset),
            _ => self.sign.owner.address(register.offset),
        };
        let used = words.iter().rposition(|&word| word != 0).unwrap_or(0);
        Row {
            address,
            reference: table.reference(address),
            length: register.length,
            name: register.name.to_owned(),
            meaning: register.meaning.to_owned(),
            raw: words.iter().copied().take(used + 1).collect(),
            decoded: decoded.unwrap_or_default(),
            changed_seconds_ago: None,
            remark: None,
        }
    }

    /// Adds when a holding register last changed, and a remark if the sign does not show it.
    fn with_history(&self, row: Row, range: Range<usize>, is_content: bool) -> Row {
        let written = &self.image.written[range.clone()];
        let remark = if self.sign.bad_offset().is_some_and(|bad| range.contains(&bad.into())) {
            Some("bad value")
        } else if *written != self.image.committed[range.clone()] {
            Some("not taken yet")
        } else {
            let is_unused = is_content && !self.usage.includes(range.start);
            (is_unused && written.iter().any(|&word| word != 0)).then_some("not shown")
        };
        let age = self.ages[range].iter().flatten().min();
        Row { remark, changed_seconds_ago: age.map(Duration::as_secs), ..row }
    }
}

fn plain(words: &[u16]) -> Option<String> {
    (words.len() == 1).then(|| words[0].to_string())
}

fn named<T: Named>(plan: &Plan, code: u16) -> Option<String> {
    T::choices(plan.vocabulary).find(|choice| choice.1 == code).map(|choice| choice.0.to_owned())
}

/// The alarms that are on, such as "1, 17".
fn alarms_on(plan: &Plan, holding: &[u16]) -> String {
    alarms::numbers(alarms::bits(plan, holding))
        .map(|number| number.to_string())
        .collect::<Vec<_>>()
        .join(", ")
}

fn clock(words: &[u16]) -> String {
    let [year, month, day, hour, minute, second] = *words else { return String::new() };
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
}
