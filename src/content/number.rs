//! Numbers as signs show them: exact decimals, rounded as people round, or dashes.

pub use rust_decimal::Decimal;
use rust_decimal::RoundingStrategy;
use rust_decimal::prelude::ToPrimitive;

use super::names::Mistake;

const WIDEST: usize = 40;
pub const DEFAULT_DECIMALS: u8 = 4;
pub const MOST_DECIMALS: u8 = 9;

/// The shortest decimal that reads back as `float`, so that a REAL of 87.3 is not 87.30000305.
/// `None` for NaN, infinity and magnitudes beyond 28 digits.
pub fn from_float(float: impl ToString) -> Option<Decimal> {
    float.to_string().parse().ok()
}

/// A float for a person to read. One in the wrong byte order has dozens of zeros.
pub fn float_in_words(number: Decimal) -> String {
    let digits = number.to_string();
    if digits.len() > 20 { format!("{:.4e}", number.to_f64().unwrap_or_default()) } else { digits }
}

/// The marks within a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Separators {
    pub decimal: char,
    /// For the formats that ask for one. `None` leaves it out even there.
    pub thousands: Option<char>,
}

impl Default for Separators {
    fn default() -> Self {
        Self { decimal: '.', thousands: Some(',') }
    }
}

/// What follows the colon in a placeholder.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Format {
    pub width: usize,
    /// Pads with zeros rather than spaces.
    zeros: bool,
    /// Puts a plus sign before a number above 0.
    plus: bool,
    thousands: bool,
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

    /// Reads "6", "06", ".1", "+8,.1" or "h:mm:ss".
    pub fn parse(typed: &str) -> Result<Self, Mistake> {
        let rest = typed.strip_prefix('+');
        let (plus, rest) = (rest.is_some(), rest.unwrap_or(typed));
        let format = match TIMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(rest)) {
            Some(&(_, shape)) => Some(Self { shape, ..Self::default() }),
            None => Self::parse_digits(rest).filter(|_| !typed.is_empty()),
        };
        let Some(format) = format else {
            let fix = format!(
                "write a time (h:mm:ss, h:mm, m:ss), or any of these in this order, as in +8,.1: a \
                 plus sign, a width up to {WIDEST} (08 for zeros), a comma for thousands, and a \
                 point with up to {MOST_DECIMALS} decimals; the key `decimal-mark` gives a decimal \
                 comma"
            );
            return Err(Mistake::new(format!("`{typed}` is not a number format"), fix));
        };
        Ok(Self { plus, ..format })
    }

    fn parse_digits(typed: &str) -> Option<Self> {
        if !typed.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte)) {
            return None;
        }
        let (width, shape) = match typed.split_once('.') {
            Some((width, decimals)) => {
                (width, Shape::Decimals(decimals.parse().ok().filter(|&n| n <= MOST_DECIMALS)?))
            }
            None => (typed, Shape::Natural),
        };
        let (thousands, zeros) = (width.ends_with(','), width.starts_with('0'));
        let width = match width.strip_suffix(',').unwrap_or(width) {
            "" => 0,
            digits => digits.parse().ok().filter(|&n| n <= WIDEST)?,
        };
        Some(Self { width, zeros, plus: false, thousands, shape })
    }

    /// Whether it gives a width and nothing else, which is all that suits a text.
    pub fn suits_text(self) -> bool {
        self == Self { width: self.width, ..Self::default() }
    }

    /// Writes `number`, or dashes for none.
    pub fn write(self, number: Option<Decimal>, separators: Separators) -> String {
        let Some(number) = number else {
            return "-".repeat(if self.width == 0 { 3 } else { self.width });
        };
        let digits = match self.shape {
            Shape::Natural => round(number.abs(), DEFAULT_DECIMALS).to_string(),
            Shape::Decimals(count) => fixed(number.abs(), count),
            Shape::Time { first, last, digits } => time(number.abs(), first, last, digits),
        };
        let sign = match digits.contains(|c| matches!(c, '1'..='9')) {
            true if number.is_sign_negative() => "-",
            true if self.plus => "+",
            _ => "",
        };
        let (whole, decimals) = match digits.split_once('.') {
            Some((whole, decimals)) => (whole, format!("{}{decimals}", separators.decimal)),
            None => (digits.as_str(), String::new()),
        };
        let room = self.width.saturating_sub(sign.len() + decimals.len());
        let mark = separators.thousands.filter(|_| self.thousands);
        let whole = grouped(whole, mark, if self.zeros { room } else { 0 });
        format!("{}{sign}{whole}{decimals}", " ".repeat(room.saturating_sub(whole.len())))
    }
}

/// Puts `mark` between each three digits, and zeros in front until it is at least `width` wide.
fn grouped(digits: &str, mark: Option<char>, width: usize) -> String {
    let mut backwards = String::new();
    let with_zeros = digits.chars().rev().chain(std::iter::repeat('0'));
    for (count, digit) in with_zeros.enumerate() {
        if count >= digits.len() && backwards.len() >= width {
            break;
        }
        backwards.extend(mark.filter(|_| count > 0 && count % 3 == 0));
        backwards.push(digit);
    }
    backwards.chars().rev().collect()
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
        Format::parse(format).unwrap().write(from_float(number), Separators::default())
    }

    /// The expected texts are those of Python's `format`, but for the 0, which is not positive.
    #[test]
    fn thousands_marks_and_plus_signs_count_towards_the_width() {
        for (format, number, text) in [
            (",", 1_234_567.0, "1,234,567"),
            (",", -123.0, "-123"),
            (",", -123_456.0, "-123,456"),
            (",.4", 1000.5, "1,000.5000"),
            ("+", 12.0, "+12"),
            ("+", -12.0, "-12"),
            ("+8,.1", 1234.5, "+1,234.5"),
            ("+8,.1", 12.0, "   +12.0"),
            ("+06", 12.0, "+00012"),
            ("07,", 1234.0, "001,234"),
            ("08,", 1234.0, "0,001,234"),
            ("+", 0.0, "0"),
        ] {
            assert_eq!(write(format, number), text, "{format}");
        }
        assert_eq!(write("+m:ss", 65.0), "+1:05");
    }

    #[test]
    fn a_sign_has_its_own_marks() {
        let write = |decimal, thousands| {
            let number = Some(Decimal::new(12_345_675, 1));
            Format::parse(",").unwrap().write(number, Separators { decimal, thousands })
        };
        assert_eq!(write(',', Some('.')), "1.234.567,5");
        assert_eq!(write(',', Some(' ')), "1 234 567,5");
        assert_eq!(write('.', None), "1234567.5");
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
        for typed in ["", ".", ".10", "41", "6+", "++", "6,1", ",6", ",,", ".1,", ",m:ss", "x"] {
            assert!(Format::parse(typed).is_err(), "{typed}");
        }
    }
}
