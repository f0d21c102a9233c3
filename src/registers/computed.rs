//! How a computed value lies in the input registers: the code of its quality, and then the number
//! in ten-thousandths, as a signed integer of seven registers with the highest first.

use crate::content::number::{self, DEFAULT_DECIMALS, Decimal};
use crate::values::Unknown;

/// The registers of one value.
pub const LENGTH: usize = 8;

pub fn encode(result: Result<Decimal, Unknown>) -> [u16; LENGTH] {
    let rounded = number::round(result.unwrap_or_default(), DEFAULT_DECIMALS);
    let scaled = rounded.mantissa() * 10_i128.pow(u32::from(DEFAULT_DECIMALS) - rounded.scale());
    let mut words = std::array::from_fn(|index| (scaled >> (16 * (LENGTH - 1 - index))) as u16);
    words[0] = result.map_or_else(|reason| reason as u16, |_| 0);
    words
}

/// The number has no zeros at the end of its decimals.
pub fn decode(words: &[u16; LENGTH]) -> Result<Decimal, Unknown> {
    if let Some(reason) = Unknown::from_code(words[0]) {
        return Err(reason);
    }
    let highest = i128::from(words[1].cast_signed());
    let mut scaled = words[2..].iter().fold(highest, |high, &word| high << 16 | i128::from(word));
    let mut decimals = u32::from(DEFAULT_DECIMALS);
    while decimals > 0 && scaled % 10 == 0 {
        (scaled, decimals) = (scaled / 10, decimals - 1);
    }
    Decimal::try_from_i128_with_scale(scaled, decimals).or(Err(Unknown::Overflow))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_two_registers_are_a_dint_in_ten_thousandths() {
        assert_eq!(encode(Ok(Decimal::new(875, 1))), [0, 0, 0, 0, 0, 0, 0x000D, 0x59F8]);
        let all = u16::MAX;
        assert_eq!(encode(Ok(Decimal::NEGATIVE_ONE)), [0, all, all, all, all, all, all, 0xD8F0]);
        assert_eq!(encode(Err(Unknown::DivisionByZero)), [6, 0, 0, 0, 0, 0, 0, 0]);
    }

    #[test]
    fn every_digit_of_the_largest_numbers_comes_back() {
        for text in ["9999999999999999999999999999", "-36893488147419103230", "-0.0001", "0"] {
            let number = text.parse().unwrap();
            assert_eq!(decode(&encode(Ok(number))).unwrap().to_string(), text);
        }
    }
}
