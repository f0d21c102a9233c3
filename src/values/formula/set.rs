//! All the formulas of one sign, and what follows from how they use each other.

use std::collections::HashSet;
use std::sync::Arc;

use super::expr::{Expr, Operand, Timer};
use super::fingerprint::Fingerprints;
use crate::content::number::DEFAULT_DECIMALS;
use crate::values::labels::Labels;
use crate::values::number::{NumberOrder, Value};
use crate::values::polled::PolledNumber;
use crate::values::words::Words;

/// The input registers have room for this many.
pub const MOST_COMPUTED: usize = 100;

/// A value with `is`.
#[derive(Debug, Clone, PartialEq)]
pub struct Computed {
    pub name: String,
    /// The formula as the map has it.
    pub text: String,
    pub labels: Labels,
}

/// The `when` of a rule or an alarm.
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    pub text: String,
    pub expr: Expr,
}

/// The values and formulas of a sign, each read by itself.
#[derive(Debug, Default, PartialEq)]
pub struct Parsed {
    pub written: Arc<[Value]>,
    pub order: NumberOrder,
    /// `None` for a text, which no formula can read.
    pub polled: Vec<Option<Arc<PolledNumber>>>,
    pub computed: Arc<[Computed]>,
    /// The formula of each of `computed`.
    pub definitions: Vec<Expr>,
    pub timers: Vec<Timer>,
    pub rules: Vec<Condition>,
    /// By the alarm's number.
    pub alarms: Vec<(u16, Condition)>,
}

/// The indices of computed values of which each uses the next, and the last the first.
#[derive(Debug, PartialEq, Eq)]
pub struct Circle(pub Vec<usize>);

#[derive(Debug, Default, PartialEq)]
pub struct Formulas {
    pub parsed: Parsed,
    /// What the timers need and then the rest, each after all that it reads.
    sequence: Vec<Operand>,
    /// How many at the start of `sequence` are timers, or are read by one.
    timed: usize,
    /// For each computed value, the decimals that it shows with at least.
    pub decimals: Vec<u32>,
    /// For each timer, a number that stays the same under another map if the timer means the same.
    pub timer_fingerprints: Vec<u64>,
    /// The same for the condition of each alarm.
    pub alarm_fingerprints: Vec<u64>,
    /// The bits of the registers that any formula reads.
    pub inputs: Words,
    /// Those that a timer reads.
    pub timer_inputs: Words,
}

impl Formulas {
    pub fn new(parsed: Parsed) -> Result<Self, Circle> {
        let mut sorter = Sorter::new(&parsed);
        (0..parsed.timers.len()).try_for_each(|index| sorter.add(Operand::Timer(index)))?;
        let timed = sorter.sequence.len();
        let conditions = parsed.rules.iter().chain(parsed.alarms.iter().map(|(_, when)| when));
        let mut others = (0..parsed.computed.len())
            .map(Operand::Computed)
            .chain(conditions.flat_map(|when| when.expr.operands()));
        others.try_for_each(|operand| sorter.add(operand))?;
        drop(others);
        let sequence = sorter.sequence;
        let fingerprints = parsed.fingerprints(&sequence);
        let timers = (0..parsed.timers.len()).map(|index| Expr::Operand(Operand::Timer(index)));
        Ok(Self {
            decimals: parsed.decimals(&sequence),
            timer_fingerprints: timers.map(|timer| fingerprints.of(&timer)).collect(),
            alarm_fingerprints: parsed
                .alarms
                .iter()
                .map(|(_, when)| fingerprints.of(&when.expr))
                .collect(),
            inputs: parsed.bits_of(&sequence),
            timer_inputs: parsed.bits_of(&sequence[..timed]),
            parsed,
            sequence,
            timed,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.sequence.is_empty() && self.parsed.rules.is_empty() && self.parsed.alarms.is_empty()
    }

    /// The bytes of all its formulas, as a measure of the work of evaluating them.
    pub fn text_length(&self) -> usize {
        let Parsed { computed, rules, alarms, .. } = &self.parsed;
        let conditions = rules.iter().chain(alarms.iter().map(|(_, when)| when));
        let texts = computed.iter().map(|it| &it.text).chain(conditions.map(|it| &it.text));
        texts.map(String::len).sum()
    }

    pub fn has_timers(&self) -> bool {
        !self.parsed.timers.is_empty()
    }

    /// Everything that formulas read, each after all that it reads itself.
    pub fn sequence(&self) -> &[Operand] {
        &self.sequence
    }

    /// The part of [`sequence`](Self::sequence) that the timers need.
    pub fn sequence_for_timers(&self) -> &[Operand] {
        &self.sequence[..self.timed]
    }

    /// The written values that any formula reads.
    pub fn written_inputs(&self) -> impl Iterator<Item = &Value> {
        self.parsed.written_among(&self.sequence)
    }

    pub fn written_inputs_of_timers(&self) -> impl Iterator<Item = &Value> {
        self.parsed.written_among(self.sequence_for_timers())
    }

    /// Whether any formula reads the polled value with this index.
    pub fn reads_polled(&self, index: usize) -> bool {
        self.sequence.contains(&Operand::Polled(index))
    }

    pub fn when_of_alarm(&self, number: u16) -> Option<&Condition> {
        self.parsed.alarms.iter().find(|(alarm, _)| *alarm == number).map(|(_, when)| when)
    }
}

impl Parsed {
    fn formula_of(&self, operand: Operand) -> Option<&Expr> {
        match operand {
            Operand::Written(_) | Operand::Polled(_) => None,
            Operand::Computed(index) => Some(&self.definitions[index]),
            Operand::Timer(index) => Some(&self.timers[index].argument),
        }
    }

    fn written_among(&self, operands: &[Operand]) -> impl Iterator<Item = &Value> {
        operands.iter().filter_map(|operand| match *operand {
            Operand::Written(index) => Some(&self.written[index]),
            _ => None,
        })
    }

    fn bits_of(&self, operands: &[Operand]) -> Words {
        let mut bits = Words::default();
        for value in self.written_among(operands) {
            let words = bits.0.iter_mut().skip(value.at);
            words.zip(value.mask(self.order)).for_each(|(word, mask)| *word |= mask);
        }
        bits
    }

    fn decimals(&self, sequence: &[Operand]) -> Vec<u32> {
        let mut decimals = vec![0; self.computed.len()];
        for &operand in sequence {
            let Operand::Computed(index) = operand else { continue };
            let own = self.definitions[index].decimals(&|read| match read {
                Operand::Written(other) => self.written[other].decimals(),
                Operand::Polled(other) => {
                    self.polled[other].as_ref().map_or(0, |number| number.value.decimals())
                }
                Operand::Computed(other) => decimals[other],
                Operand::Timer(_) => 0,
            });
            decimals[index] = own.min(DEFAULT_DECIMALS.into());
        }
        decimals
    }

    fn fingerprints(&self, sequence: &[Operand]) -> Fingerprints {
        let mut known = Fingerprints::default();
        for &operand in sequence {
            match operand {
                Operand::Written(index) => {
                    known.add_written(operand, &self.written[index], self.order)
                }
                Operand::Polled(index) => {
                    self.polled[index].iter().for_each(|it| known.add_polled(operand, it));
                }
                Operand::Computed(index) => known.add_computed(operand, &self.definitions[index]),
                Operand::Timer(index) => known.add_timer(operand, &self.timers[index]),
            }
        }
        known
    }
}

/// Lists operands depth first, so that each comes after all that it reads.
struct Sorter<'a> {
    parsed: &'a Parsed,
    sequence: Vec<Operand>,
    listed: HashSet<Operand>,
    /// The operands that wait for the one in hand.
    path: Vec<Operand>,
}

impl<'a> Sorter<'a> {
    fn new(parsed: &'a Parsed) -> Self {
        Self { parsed, sequence: Vec::new(), listed: HashSet::new(), path: Vec::new() }
    }

    fn add(&mut self, operand: Operand) -> Result<(), Circle> {
        if self.listed.contains(&operand) {
            return Ok(());
        }
        if let Some(start) = self.path.iter().position(|&waiting| waiting == operand) {
            let computed = self.path[start..].iter().filter_map(|operand| match *operand {
                Operand::Computed(index) => Some(index),
                _ => None,
            });
            return Err(Circle(computed.collect()));
        }
        self.path.push(operand);
        for read in self.parsed.formula_of(operand).map(Expr::operands).unwrap_or_default() {
            self.add(read)?;
        }
        self.path.pop();
        self.listed.insert(operand);
        self.sequence.push(operand);
        Ok(())
    }
}
