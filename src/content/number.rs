//! Numbers as signs show them: exact decimals, rounded as people round, or dashes.

pub use rust_decimal::Decimal;
use rust_decimal::RoundingStrategy;
use rust_decimal::prelude::ToPrimitive;

use super::names::Mistake;

const WIDEST: usize = 40;
const DEFAULT_DECIMALS: u8 = 4;
pub const MOST_DECIMALS: u8 = 9;

/// The shortest decimal that reads back as `float`, so that a REAL of 87.3 is not 87.30000305.
/// `None` for NaN, infinity and magnitudes beyond 28 digits.
pub fn from_float(float: impl ToString) -> Option<Decimal> {
    float.to_string().parse().ok()
}

/// What follows the colon in a placeholder.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Format {
    pub width: usize,
    /// Pads with zeros rather than spaces.
    zeros: bool,
    shape: Shape,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Shape {
    /// With the decimals that the number has, up to [`DEFAULT_DECIMALS`].
    #[default]
    Natural,
    Decimals(u8),
    /// Shows seconds as a time. `first` and `last` are the seconds in its largest and smallest
    /// unit, and `digits` is the least width of the largest.
    Time {
        first: u128,
        last: u128,
        digits: usize,
    },
}

const TIMES: [(&str, Shape); 6] = [
    ("h:mm:ss", Shape::Time { first: 3600, last: 1, digits: 1 }),
    ("hh:mm:ss", Shape::Time { first: 3600, last: 1, digits: 2 }),
    ("h:mm", Shape::Time { first: 3600, last: 60, digits: 1 }),
    ("hh:mm", Shape::Time { first: 3600, last: 60, digits: 2 }),
    ("m:ss", Shape::Time { first: 60, last: 1, digits: 1 }),
    ("mm:ss", Shape::Time { first: 60, last: 1, digits: 2 }),
];

impl Format {
    pub fn decimals(count: u8) -> Self {
        Self { shape: Shape::Decimals(count), ..Self::default() }
    }

    /// Reads "6", "06", ".1", "6.1" or "h:mm:ss".
    pub fn parse(typed: &str) -> Result<Self, Mistake> {
        if let Some(&(_, shape)) = TIMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(typed)) {
            return Ok(Self { shape, ..Self::default() });
        }
        Self::parse_digits(typed).ok_or_else(|| {
            let fix = format!(
                "write a width up to {WIDEST} (6, or 06 for zeros), up to {MOST_DECIMALS} decimals \
                 after a point (.1), both (6.1), or a time (h:mm:ss, h:mm, m:ss)"
            );
            Mistake::new(format!("`{typed}` is not a number format"), fix)
        })
    }

    fn parse_digits(typed: &str) -> Option<Self> {
        if typed.is_empty() || !typed.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            return None;
        }
        let (width, shape) = match typed.split_once('.') {
            Some((width, decimals)) => {
                (width, Shape::Decimals(decimals.parse().ok().filter(|&n| n <= MOST_DECIMALS)?))
            }
            None => (typed, Shape::Natural),
        };
        let zeros = width.starts_with('0');
        let width =
            if width.is_empty() { 0 } else { width.parse().ok().filter(|&n| n <= WIDEST)? };
        Some(Self { width, zeros, shape })
    }

    /// Whether it gives a width and nothing else, which is all that suits a text.
    pub fn suits_text(self) -> bool {
        !self.zeros && self.shape == Shape::Natural
    }

    /// Writes `number`, or dashes for none.
    pub fn write(self, number: Option<Decimal>) -> String {
        let Some(number) = number else {
            return "-".repeat(if self.width == 0 { 3 } else { self.width });
        };
        let digits = match self.shape {
            Shape::Natural => round(number.abs(), DEFAULT_DECIMALS).to_string(),
            Shape::Decimals(count) => fixed(number.abs(), count),
            Shape::Time { first, last, digits } => time(number.abs(), first, last, digits),
        };
        let is_zero = !digits.contains(|c| matches!(c, '1'..='9'));
        let minus = if number.is_sign_negative() && !is_zero { "-" } else { "" };
        let padding = self.width.saturating_sub(minus.len() + digits.len());
        if self.zeros {
            format!("{minus}{}{digits}", "0".repeat(padding))
        } else {
            format!("{}{minus}{digits}", " ".repeat(padding))
        }
    }
}

/// Rounds halves away from zero.
pub fn round(number: Decimal, decimals: u8) -> Decimal {
    number.round_dp_with_strategy(decimals.into(), RoundingStrategy::MidpointAwayFromZero)
}

fn fixed(number: Decimal, decimals: u8) -> String {
    let rounded = round(number, decimals);
    let point = if rounded.scale() == 0 && decimals > 0 { "." } else { "" };
    let zeros = "0".repeat(usize::from(decimals).saturating_sub(rounded.scale() as usize));
    format!("{rounded}{point}{zeros}")
}

fn time(seconds: Decimal, first: u128, last: u128, digits: usize) -> String {
    let seconds = seconds.trunc().to_u128().unwrap_or_default();
    let mut text = format!("{:0digits$}", seconds / first);
    for unit in [60, 1].into_iter().filter(|unit| (last..first).contains(unit)) {
        text += &format!(":{:02}", seconds / unit % 60);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(format: &str, number: f32) -> String {
        Format::parse(format).unwrap().write(from_float(number))
    }

    #[test]
    fn widths_zeros_and_decimals_are_those_of_printf() {
        assert_eq!(write("6", 42.0), "    42");
        assert_eq!(write("06", -42.0), "-00042");
        assert_eq!(write("6.1", 87.5), "  87.5");
        assert_eq!(write(".2", 7.0), "7.00");
        assert_eq!(write("2", 12345.0), "12345");
    }

    #[test]
    fn halves_round_away_from_zero_as_they_were_typed() {
        assert_eq!(write(".0", 2.5), "3");
        assert_eq!(write(".1", -87.25), "-87.3");
        assert_eq!(write(".2", 1.005), "1.01");
    }

    #[test]
    fn there_is_no_negative_zero() {
        assert_eq!(write(".1", -0.04), "0.0");
        assert_eq!(write("1", -0.0), "0");
        assert_eq!(write(".3", -1e-40), "0.000");
        assert_eq!(write("h:mm", -59.0), "0:00");
    }

    #[test]
    fn what_is_no_number_shows_dashes() {
        for float in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX] {
            assert_eq!(write(".1", float), "---");
        }
        assert_eq!(write("5", f32::NAN), "-----");
    }

    #[test]
    fn seconds_show_as_times() {
        assert_eq!(write("h:mm:ss", 3725.9), "1:02:05");
        assert_eq!(write("hh:mm", 3725.0), "01:02");
        assert_eq!(write("m:ss", -3725.0), "-62:05");
    }

    #[test]
    fn a_bad_format_is_refused() {
        for typed in ["", ".", ".10", "41", "+6", "6,1", "x"] {
            assert!(Format::parse(typed).is_err(), "{typed}");
        }
    }
}
