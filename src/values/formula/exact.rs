//! The numbers of formulas. They are fractions, so that nothing is rounded before it is shown:
//! `1 / 3 * 3` is 1, and the sum of two 64-bit counts has every digit.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::content::number::Decimal;
use crate::values::quality::Unknown;

/// The most bits above or below the fraction bar, which is over 150 digits. Without a limit, a few
/// values that each square the one before would fill the memory.
const MOST_BITS: u64 = 512;
/// The digits that a `Decimal` is sure to hold.
const MOST_DIGITS: u32 = 28;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Exact(BigRational);

impl From<Decimal> for Exact {
    fn from(number: Decimal) -> Self {
        match number.scale() {
            0 => Self::whole(number.mantissa()),
            scale => Self(BigRational::new(number.mantissa().into(), 10_i128.pow(scale).into())),
        }
    }
}

impl From<bool> for Exact {
    fn from(is_true: bool) -> Self {
        Self::whole(is_true.into())
    }
}

impl Exact {
    pub fn whole(number: i128) -> Self {
        Self(BigRational::from_integer(number.into()))
    }

    pub fn is_true(&self) -> bool {
        !self.0.is_zero()
    }

    pub fn plus(&self, other: &Self) -> Result<Self, Unknown> {
        let whole = self.of_whole_numbers(other, i128::checked_add);
        whole.map_or_else(|| Self::within_limit(&self.0 + &other.0), Ok)
    }

    pub fn minus(&self, other: &Self) -> Result<Self, Unknown> {
        let whole = self.of_whole_numbers(other, i128::checked_sub);
        whole.map_or_else(|| Self::within_limit(&self.0 - &other.0), Ok)
    }

    pub fn times(&self, other: &Self) -> Result<Self, Unknown> {
        let whole = self.of_whole_numbers(other, i128::checked_mul);
        whole.map_or_else(|| Self::within_limit(&self.0 * &other.0), Ok)
    }

    pub fn over(&self, divisor: &Self) -> Result<Self, Unknown> {
        Self::within_limit(&self.0 / divisor.as_divisor()?)
    }

    /// It has the sign of `self`, as MOD has in IEC 61131-3.
    pub fn remainder(&self, divisor: &Self) -> Result<Self, Unknown> {
        let whole = self.of_whole_numbers(divisor, i128::checked_rem);
        whole.map_or_else(|| Self::within_limit(&self.0 % divisor.as_divisor()?), Ok)
    }

    pub fn negated(self) -> Self {
        Self(-self.0)
    }

    pub fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    pub fn floor(&self) -> Self {
        Self(self.0.floor())
    }

    /// Halves go away from zero.
    pub fn round(&self) -> Self {
        Self(self.0.round())
    }

    /// Itself, unless it has too many digits before its point to be a value.
    pub fn within_digits(self) -> Result<Self, Unknown> {
        let is_plainly_small = self.0.numer().bits() <= u64::BITS.into();
        if is_plainly_small { Ok(self) } else { self.to_decimal().and(Ok(self)) }
    }

    /// Its first 28 digits, without zeros at the end of its decimals. The rest is cut and not
    /// rounded, so that a format rounds only once.
    pub fn to_decimal(&self) -> Result<Decimal, Unknown> {
        let (numerator, denominator) = (self.0.numer(), self.0.denom());
        let whole = (numerator / denominator).to_i128().ok_or(Unknown::Overflow)?;
        let digits = whole.unsigned_abs().checked_ilog10().map_or(0, |log| log + 1);
        let room = MOST_DIGITS.checked_sub(digits).ok_or(Unknown::Overflow)?;
        if self.0.is_integer() {
            return Ok(Decimal::from_i128_with_scale(whole, 0));
        }
        let mantissa = (numerator * 10_i128.pow(room) / denominator).to_i128();
        Ok(Decimal::from_i128_with_scale(mantissa.ok_or(Unknown::Overflow)?, room).normalize())
    }

    /// A short cut for counts: most of the time of a step goes on reducing its fraction.
    fn of_whole_numbers(&self, other: &Self, step: fn(i128, i128) -> Option<i128>) -> Option<Self> {
        let whole = |it: &Self| it.0.numer().to_i128().filter(|_| it.0.is_integer());
        step(whole(self)?, whole(other)?).map(Self::whole)
    }

    fn as_divisor(&self) -> Result<&BigRational, Unknown> {
        if self.0.is_zero() { Err(Unknown::DivisionByZero) } else { Ok(&self.0) }
    }

    fn within_limit(number: BigRational) -> Result<Self, Unknown> {
        let bits = number.numer().bits().max(number.denom().bits());
        if bits > MOST_BITS { Err(Unknown::Overflow) } else { Ok(Self(number)) }
    }
}
