//! A copy of the registers that values lie in, or a choice of their bits.

use std::ops::{BitAnd, BitOr, BitXor};

use super::register_set::REGISTERS;

/// It starts at offset 0, so that a value can be read from it as from all holding registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Words(pub [u16; REGISTERS.end]);

impl Words {
    /// The bits of `holding` that are set in this.
    pub fn mask(&self, holding: &[u16]) -> Self {
        self.combine(holding, u16::bitand)
    }

    /// Gives the bits of `holding` that are set in this the state that they have in `source`.
    pub fn copy_bits(&self, source: &Self, holding: &mut [u16]) {
        for offset in REGISTERS {
            holding[offset] = holding[offset] & !self.0[offset] | source.0[offset] & self.0[offset];
        }
    }

    fn combine(mut self, other: &[u16], operation: impl Fn(u16, u16) -> u16) -> Self {
        for (word, &other) in self.0[REGISTERS].iter_mut().zip(&other[REGISTERS]) {
            *word = operation(*word, other);
        }
        self
    }
}

impl Default for Words {
    fn default() -> Self {
        Self([0; REGISTERS.end])
    }
}

impl BitAnd for Words {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.combine(&other.0, u16::bitand)
    }
}

impl BitOr for Words {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.combine(&other.0, u16::bitor)
    }
}

impl BitXor for Words {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        self.combine(&other.0, u16::bitxor)
    }
}
