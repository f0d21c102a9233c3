//! What the map says about when a sign's values can be trusted.

use std::ops::Range;
use std::time::Duration;

use super::number::{NumberType, Value};
use super::register_set::{REGISTERS, RegisterSet};

/// What a value shows while others have been written and it has not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Unwritten {
    /// It shows as 0, which suits masters that never write a value whose number is 0.
    #[default]
    Zero,
    Dashes,
}

impl Unwritten {
    pub const NAMES: [(&str, Self); 2] = [("zero", Self::Zero), ("dashes", Self::Dashes)];
}

/// One of the numbers that have a quality.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Number {
    /// The map's value with this index.
    Named(usize),
    /// The number at offset 20, as a number mode reads it.
    OfMode(NumberType),
}

/// The policy of one sign.
#[derive(Debug, Clone, Copy)]
pub struct Policy<'a> {
    pub values: &'a [Value],
    pub unwritten: Unwritten,
    pub stale_after: Option<Duration>,
    /// The registers from this offset on never get a number, since no poll reads them.
    pub end: usize,
}

/// The terms of one number.
#[derive(Debug, Clone, Copy)]
pub(super) struct Terms<'a> {
    pub name: &'a str,
    pub registers: RegisterSet,
    pub stale_after: Option<Duration>,
    /// A write to any of these registers makes the number known for the first time.
    pub made_known_by: RegisterSet,
}

/// The names under which the number modes' 16-bit and 32-bit numbers are tracked. No value of a map
/// can have such a name.
pub(super) const MODE_NAMES: [&str; 2] = ["(16-bit mode)", "(32-bit mode)"];

impl<'a> Policy<'a> {
    /// The position of a number's terms. The named values come first, and then the numbers of the
    /// modes.
    pub(super) fn index(self, number: Number) -> usize {
        match number {
            Number::Named(index) => index,
            Number::OfMode(kind) => self.values.len() + usize::from(kind.length() > 1),
        }
    }

    pub(super) fn get(self, index: usize) -> Terms<'a> {
        let (name, offsets, stale_after) = match self.values.get(index) {
            Some(value) => (value.name.as_str(), value.range(), self.stale_after_of(value)),
            None => {
                let mode = index - self.values.len();
                let offsets = REGISTERS.start..REGISTERS.start + mode + 1;
                (MODE_NAMES[mode], offsets.clone(), self.stale_after_of_mode(offsets))
            }
        };
        let registers = RegisterSet::of(offsets.clone());
        let needs_own_write = self.unwritten == Unwritten::Dashes || stale_after.is_some();
        let made_known_by = match needs_own_write {
            _ if offsets.end > self.end => RegisterSet::EMPTY,
            true => registers,
            false => RegisterSet::ALL,
        };
        Terms { name, registers, stale_after, made_known_by }
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Terms<'a>> {
        (0..self.values.len() + MODE_NAMES.len()).map(move |index| self.get(index))
    }

    pub fn stale_after_of(self, value: &Value) -> Option<Duration> {
        value.stale_after.or(self.stale_after)
    }

    /// A number mode must not show what has gone stale as a named value.
    fn stale_after_of_mode(self, offsets: Range<usize>) -> Option<Duration> {
        let named = self.values.iter().filter(|value| offsets.contains(&value.at));
        named.filter_map(|value| self.stale_after_of(value)).chain(self.stale_after).min()
    }

    pub fn can_go_stale(self) -> bool {
        self.iter().any(|terms| terms.stale_after.is_some())
    }
}
