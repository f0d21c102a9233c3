//! Which of the registers that a PLC can write ever reach the sign.

use std::ops::Range;

use crate::content::Style;
use crate::content::template::{Reading, Source};
use crate::registers::plan::{ExtraSource, Plan};
use crate::registers::table::holding::{TEXT1, TEXTS, VALUES};
use crate::values::number::NumberType;

/// The numbers and texts that the map's texts ask for, found by filling those in.
pub struct Usage<'a> {
    plan: &'a Plan,
    used: Vec<Range<usize>>,
}

impl<'a> Usage<'a> {
    /// What the sign shows with this value of the mode register, and no message or alarm.
    pub fn normal(plan: &'a Plan, mode: u16) -> Self {
        let mut usage = Self { plan, used: Vec::new() };
        match NumberType::of_mode(mode) {
            Some(kind) => usage.used.push(VALUES.offset..VALUES.offset + kind.length()),
            None if mode == 1 => usage.used.push(TEXT1.range()),
            None => {
                for text in plan.shows() {
                    text.fill(Style::default(), &mut usage);
                }
            }
        }
        for extra in plan.extras.iter() {
            match extra {
                ExtraSource::Line(text) => drop(text.fill(Style::default(), &mut usage)),
                ExtraSource::Number(index) => usage.add_value(*index),
                ExtraSource::LedBuffer => {}
            }
        }
        plan.formulas.written_inputs().for_each(|value| usage.add(value.range()));
        usage
    }

    /// What the sign shows with this value of the mode register, and in any message or alarm.
    pub fn all(plan: &'a Plan, mode: u16) -> Self {
        let mut usage = Self::normal(plan, mode);
        for message in plan.messages.values().chain(plan.alarms.values()) {
            message.text.fill(Style::default(), &mut usage);
        }
        usage
    }

    pub fn includes(&self, offset: usize) -> bool {
        self.used.iter().any(|range| range.contains(&offset))
    }

    pub fn first(&self) -> Option<usize> {
        self.used.first().map(|range| range.start)
    }

    /// A polled value lies in no register, and all that formulas read counts as used anyway.
    fn add_value(&mut self, index: usize) {
        if let Some(value) = self.plan.values.get(index) {
            self.add(value.range());
        }
    }

    fn add(&mut self, range: Range<usize>) {
        if !self.used.contains(&range) {
            self.used.push(range);
        }
    }
}

impl Source for Usage<'_> {
    fn value(&mut self, index: usize) -> Reading<'_> {
        self.add_value(index);
        Reading::Label("")
    }

    fn text(&mut self, index: usize) -> String {
        self.add(TEXTS[index].range());
        String::new()
    }
}
