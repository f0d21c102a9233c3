//! How PLCs lay numbers out in registers.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use rust_decimal::prelude::ToPrimitive;

use super::labels::Labels;
use super::register_set::REGISTERS;
use crate::content::number::{self, Decimal};
use crate::content::template::Reading;

/// The order of a number's bytes in its registers, where A is the most significant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum NumberOrder {
    #[default]
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl NumberOrder {
    pub const NAMES: [(&str, Self); 4] =
        [("ABCD", Self::Abcd), ("CDAB", Self::Cdab), ("BADC", Self::Badc), ("DCBA", Self::Dcba)];

    /// Puts registers into the order ABCD, or back. A single register is never swapped.
    fn arrange(self, words: &mut [u16]) {
        if matches!(self, Self::Cdab | Self::Dcba) {
            words.reverse();
        }
        if matches!(self, Self::Badc | Self::Dcba) && words.len() > 1 {
            words.iter_mut().for_each(|word| *word = word.swap_bytes());
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberType {
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    Bcd16,
    Bcd32,
}

impl NumberType {
    pub const NAMES: [(&str, Self); 10] = [
        ("i16", Self::I16),
        ("u16", Self::U16),
        ("i32", Self::I32),
        ("u32", Self::U32),
        ("i64", Self::I64),
        ("u64", Self::U64),
        ("f32", Self::F32),
        ("f64", Self::F64),
        ("bcd16", Self::Bcd16),
        ("bcd32", Self::Bcd32),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// The type that a value of the mode register selects for the number at offset 20.
    pub fn of_mode(mode: u16) -> Option<Self> {
        let types = [Self::I16, Self::U16, Self::I32, Self::U32, Self::F32];
        types.get(usize::from(mode).checked_sub(2)?).copied()
    }

    /// How many registers it takes.
    pub fn length(self) -> usize {
        match self {
            Self::I16 | Self::U16 | Self::Bcd16 => 1,
            Self::I32 | Self::U32 | Self::F32 | Self::Bcd32 => 2,
            Self::I64 | Self::U64 | Self::F64 => 4,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn is_bcd(self) -> bool {
        matches!(self, Self::Bcd16 | Self::Bcd32)
    }

    /// The number at the start of `words`. `None` for NaN, infinity and bad BCD.
    pub fn decode(self, words: &[u16], order: NumberOrder) -> Option<Decimal> {
        let bits = self.bits_in(words, order)?;
        match self {
            Self::I16 => Some((bits as i16).into()),
            Self::I32 => Some((bits as i32).into()),
            Self::I64 => Some((bits as i64).into()),
            Self::U16 | Self::U32 | Self::U64 => Some(bits.into()),
            Self::F32 => number::from_float(f32::from_bits(bits as u32)),
            Self::F64 => number::from_float(f64::from_bits(bits)),
            Self::Bcd16 | Self::Bcd32 => format!("{bits:x}").parse::<u64>().ok().map(Decimal::from),
        }
    }

    /// The registers for `number`, rounded for an integer type. `None` if it is out of range.
    pub fn encode(self, number: Decimal, order: NumberOrder) -> Option<Vec<u16>> {
        let whole = number::round(number, 0);
        let bits = match self {
            Self::I16 => whole.to_i16()? as u64,
            Self::I32 => whole.to_i32()? as u64,
            Self::I64 => whole.to_i64()? as u64,
            Self::U16 => whole.to_u16()?.into(),
            Self::U32 => whole.to_u32()?.into(),
            Self::U64 => whole.to_u64()?,
            Self::F32 => number.to_string().parse::<f32>().ok()?.to_bits().into(),
            Self::F64 => number.to_string().parse::<f64>().ok()?.to_bits(),
            Self::Bcd16 => u16::from_str_radix(&whole.to_u64()?.to_string(), 16).ok()?.into(),
            Self::Bcd32 => u32::from_str_radix(&whole.to_u64()?.to_string(), 16).ok()?.into(),
        };
        Some(self.words_for(bits, order))
    }

    pub(super) fn bits_in(self, words: &[u16], order: NumberOrder) -> Option<u64> {
        let mut ordered = [0; 4];
        let ordered = &mut ordered[..self.length()];
        ordered.copy_from_slice(words.get(..self.length())?);
        order.arrange(ordered);
        Some(ordered.iter().fold(0, |bits, &word| bits << 16 | u64::from(word)))
    }

    fn words_for(self, bits: u64, order: NumberOrder) -> Vec<u16> {
        let mut words: Vec<u16> =
            (0..self.length()).rev().map(|i| (bits >> (16 * i)) as u16).collect();
        order.arrange(&mut words);
        words
    }
}

/// A value's own `stale-after`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum StaleAfter {
    #[default]
    Inherited,
    Off,
    Time(Duration),
}

impl StaleAfter {
    /// The time in force, where `inherited` is that of the sign or the source.
    pub fn or(self, inherited: Option<Duration>) -> Option<Duration> {
        match self {
            Self::Inherited => inherited,
            Self::Off => None,
            Self::Time(time) => Some(time),
        }
    }
}

/// A number in registers that the map names.
#[derive(Debug, Clone, PartialEq)]
pub struct Value {
    pub name: String,
    /// The offset of its first holding register.
    pub at: usize,
    pub kind: NumberType,
    /// The part of an integer that is the value, where bit 0 is the least significant.
    pub bits: Option<RangeInclusive<u32>>,
    pub scale: Decimal,
    pub offset: Decimal,
    /// Texts for raw values.
    pub labels: Labels,
    pub stale_after: StaleAfter,
}

impl Value {
    /// A value with no scale, offset or labels.
    pub fn plain(name: &str, at: usize, kind: NumberType) -> Self {
        Self {
            name: name.to_owned(),
            at,
            kind,
            bits: None,
            scale: Decimal::ONE,
            offset: Decimal::ZERO,
            labels: Labels::default(),
            stale_after: StaleAfter::default(),
        }
    }

    /// The number that a number mode shows.
    pub fn of_mode(kind: NumberType) -> Self {
        Self::plain("(mode's number)", REGISTERS.start, kind)
    }

    pub fn range(&self) -> Range<usize> {
        self.at..self.at + self.kind.length()
    }

    /// The number as the PLC wrote it. `holding` is all of the sign's holding registers.
    pub fn raw(&self, holding: &[u16], order: NumberOrder) -> Option<Decimal> {
        let words = holding.get(self.range())?;
        match &self.bits {
            None => self.kind.decode(words, order),
            Some(bits) => {
                let part = self.kind.bits_in(words, order)? & self.bit_mask();
                Some((part >> bits.start()).into())
            }
        }
    }

    /// For each of its registers, the bits that belong to it.
    pub fn mask(&self, order: NumberOrder) -> Vec<u16> {
        self.kind.words_for(self.bit_mask(), order)
    }

    /// Such as "bit 0" or "bits 4 to 6".
    pub fn bits_in_words(&self) -> Option<String> {
        let (low, high) = self.bits.clone()?.into_inner();
        Some(if low == high { format!("bit {low}") } else { format!("bits {low} to {high}") })
    }

    fn bit_mask(&self) -> u64 {
        let Some(bits) = &self.bits else { return u64::MAX };
        (u64::MAX >> (63 - bits.end())) & (u64::MAX << bits.start())
    }

    /// The decimals that it has whatever its number.
    pub fn decimals(&self) -> u32 {
        if self.kind.is_float() { 0 } else { self.scale.scale().max(self.offset.scale()) }
    }

    /// The number after scale and offset.
    pub fn scaled(&self, holding: &[u16], order: NumberOrder) -> Option<Decimal> {
        self.apply_scale(self.raw(holding, order)?)
    }

    /// An integer gets the decimals of the scale and the offset, and a float keeps its own.
    pub fn apply_scale(&self, raw: Decimal) -> Option<Decimal> {
        let mut scaled = raw.checked_mul(self.scale)?.checked_add(self.offset)?;
        if !self.kind.is_float() {
            // Arithmetic drops the decimals of a zero, and 0.0 must stay as wide as 0.1.
            scaled.rescale(self.decimals());
        }
        Some(scaled)
    }

    pub fn read(&self, holding: &[u16], order: NumberOrder) -> Reading<'_> {
        self.reading_of(self.raw(holding, order))
    }

    /// The label of the raw number if it has one, or else the scaled number.
    pub fn reading_of(&self, raw: Option<Decimal>) -> Reading<'_> {
        match raw.and_then(|raw| self.labels.of(raw)) {
            Some(label) => Reading::Label(label),
            None => Reading::Number(raw.and_then(|raw| self.apply_scale(raw))),
        }
    }

    /// The raw number that makes the sign show `shown`.
    pub fn unscaled(&self, shown: Decimal) -> Option<Decimal> {
        shown.checked_sub(self.offset)?.checked_div(self.scale)
    }

    /// Its registers with this raw number, and with the bits of `holding` that do not belong to it.
    /// `None` if the number is out of range.
    pub fn encode(&self, raw: Decimal, holding: &[u16], order: NumberOrder) -> Option<Vec<u16>> {
        let Some(bits) = &self.bits else { return self.kind.encode(raw, order) };
        let mask = self.bit_mask();
        let part = number::round(raw, 0).to_u64().filter(|&part| part <= mask >> bits.start())?;
        let others = self.kind.bits_in(holding.get(self.range())?, order)? & !mask;
        Some(self.kind.words_for(others | part << bits.start(), order))
    }
}

#[cfg(test)]
mod tests {
    use super::NumberOrder::*;
    use super::NumberType::*;
    use super::*;

    #[test]
    fn every_type_and_order_reads_and_writes() {
        let cases: [(NumberType, NumberOrder, &[u16], &str); 17] = [
            (F32, Abcd, &[0x4148, 0x0000], "12.5"),
            (F32, Cdab, &[0x0000, 0x4148], "12.5"),
            (F32, Badc, &[0x4841, 0x0000], "12.5"),
            (F32, Dcba, &[0x0000, 0x4841], "12.5"),
            (F64, Abcd, &[0x4029, 0, 0, 0], "12.5"),
            (F64, Cdab, &[0, 0, 0, 0x4029], "12.5"),
            (I16, Dcba, &[0xFFFE], "-2"),
            (U16, Badc, &[0x0102], "258"),
            (I32, Abcd, &[0xFFFF, 0xFFFE], "-2"),
            (U32, Cdab, &[0x0000, 0x0001], "65536"),
            (I64, Abcd, &[0x8000, 0, 0, 0], "-9223372036854775808"),
            (U64, Abcd, &[0xFFFF; 4], "18446744073709551615"),
            (U64, Badc, &[0, 0, 0x0100, 0x0200], "65538"),
            (U64, Dcba, &[0x0200, 0x0100, 0, 0], "65538"),
            (Bcd16, Abcd, &[0x1234], "1234"),
            (Bcd32, Abcd, &[0x0012, 0x3456], "123456"),
            (Bcd32, Cdab, &[0x3456, 0x0012], "123456"),
        ];
        for (kind, order, words, number) in cases {
            assert_eq!(kind.decode(words, order).unwrap().to_string(), number);
            assert_eq!(kind.encode(number.parse().unwrap(), order).unwrap(), words);
        }
    }

    #[test]
    fn bad_bcd_and_nan_are_no_numbers() {
        assert_eq!(Bcd16.decode(&[0x12A4], Abcd), None);
        assert_eq!(Bcd16.decode(&[0x01E2], Abcd), None);
        assert_eq!(F32.decode(&[0x7FC0, 0], Abcd), None);
    }

    #[test]
    fn a_number_out_of_range_is_not_written() {
        assert_eq!(U16.encode(65536.into(), Abcd), None);
        assert_eq!(U32.encode((-1).into(), Abcd), None);
        assert_eq!(Bcd16.encode(10000.into(), Abcd), None);
    }

    #[test]
    fn every_type_knows_its_name() {
        assert!(NumberType::NAMES.iter().all(|(name, kind)| kind.name() == *name));
    }
}
