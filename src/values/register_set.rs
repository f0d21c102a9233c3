//! Sets of the holding registers that hold values.

use std::ops::{BitAnd, BitOr, BitOrAssign, Range, Sub, SubAssign};

/// The offsets that values may lie in.
pub const REGISTERS: Range<usize> = 20..60;

/// Converts offsets to positions within [`REGISTERS`], leaving out those that lie outside it.
pub fn indices_of(offsets: Range<usize>) -> Range<usize> {
    let index = |offset: usize| offset.clamp(REGISTERS.start, REGISTERS.end) - REGISTERS.start;
    index(offsets.start)..index(offsets.end)
}

/// A set of value registers, in which bit 0 stands for the first of [`REGISTERS`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct RegisterSet(u64);

impl RegisterSet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self((1 << (REGISTERS.end - REGISTERS.start)) - 1);

    /// The value registers among `offsets`.
    pub fn of(offsets: Range<usize>) -> Self {
        let indices = indices_of(offsets);
        let below = |index: usize| Self((1 << index) - 1);
        below(indices.end) - below(indices.start)
    }

    /// The offsets for which `is_member` holds.
    pub fn matching(is_member: impl Fn(usize) -> bool) -> Self {
        let members = REGISTERS.filter(|&offset| is_member(offset));
        members.fold(Self::EMPTY, |set, offset| set | Self::of(offset..offset + 1))
    }

    pub fn from_bits(bits: u64) -> Self {
        Self(bits) & Self::ALL
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    pub fn overlaps(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    pub fn includes(self, other: Self) -> bool {
        (other - self).is_empty()
    }

    /// The positions of its members within [`REGISTERS`], rising.
    pub fn indices(self) -> impl Iterator<Item = usize> {
        let span = self.0.trailing_zeros()..u64::BITS - self.0.leading_zeros();
        span.filter(move |index| self.0 >> index & 1 == 1).map(|index| index as usize)
    }
}

impl BitOr for RegisterSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for RegisterSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for RegisterSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOrAssign for RegisterSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl SubAssign for RegisterSet {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
