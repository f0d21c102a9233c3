//! What a value that is read from a source comes to.

use std::sync::Arc;

use super::number::{NumberOrder, Value};
use super::quality::Unknown;
use crate::content::number::Decimal;
use crate::content::template::Reading;

/// The state of one polled value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Sample {
    /// Before its scale and offset.
    Number(Decimal),
    Text(Arc<str>),
    Unknown(Unknown),
}

/// How the registers of a polled number are read.
#[derive(Debug, Clone, PartialEq)]
pub struct PolledNumber {
    /// It lies at offset 0 of its own registers.
    pub value: Value,
    pub order: NumberOrder,
    /// The patterns of all its bits that mean "no value".
    pub none: Vec<u64>,
    /// Its device and its addresses, which tell whether it is the same number under another map.
    pub place: String,
}

impl Sample {
    pub fn unknown(&self) -> Option<Unknown> {
        if let Self::Unknown(reason) = self { Some(*reason) } else { None }
    }
}

impl PolledNumber {
    /// A value of a block, read from its own registers alone.
    pub fn plain(value: &Value, order: NumberOrder) -> Self {
        Self {
            value: Value { at: 0, ..value.clone() },
            order,
            none: Vec::new(),
            place: String::new(),
        }
    }

    pub fn sample(&self, words: &[u16]) -> Sample {
        let bits = self.value.kind.bits_in(words, self.order);
        if bits.is_some_and(|bits| self.none.contains(&bits)) {
            return Sample::Unknown(Unknown::NoValue);
        }
        let raw = self.value.raw(words, self.order);
        let raw = raw.filter(|&raw| self.value.apply_scale(raw).is_some());
        raw.map_or(Sample::Unknown(Unknown::NotANumber), Sample::Number)
    }

    pub fn reading(&self, sample: &Sample) -> Reading<'_> {
        self.value.reading_of(if let Sample::Number(raw) = sample { Some(*raw) } else { None })
    }

    /// The number after its scale and offset, if it is known.
    pub fn scaled(&self, sample: &Sample) -> Option<Decimal> {
        if let Sample::Number(raw) = sample { self.value.apply_scale(*raw) } else { None }
    }
}
