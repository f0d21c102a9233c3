//! The calendar clock inside a simulated sign.

use std::time::{Duration, Instant};

use jiff::civil::{DateTime, date};

/// Stands at the start of 2000 until it is set, and then follows the instants that it is given.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Clock {
    setting: Option<Setting>,
    run_for: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Setting {
    time: DateTime,
    weekday: u8,
    at: Instant,
}

impl Clock {
    /// A clock set from year (from 2000), month, day, hour, minute and second, if they exist.
    /// Signs take the weekday (0 is Sunday) on trust, and count on from it.
    pub fn set(fields: [u8; 6], weekday: u8, at: Instant) -> Option<Self> {
        let [year, month, day, hour, minute, second] = fields.map(u8::cast_signed);
        let time = DateTime::new(2000 + i16::from(year), month, day, hour, minute, second, 0);
        Some(Self { setting: Some(Setting { time: time.ok()?, weekday, at }), ..Self::default() })
    }

    pub fn advance(&mut self, now: Instant) {
        if let Some(setting) = self.setting {
            self.run_for = now.saturating_duration_since(setting.at);
        }
    }

    /// The time, if the clock was set.
    pub fn time(&self) -> Option<DateTime> {
        self.setting?.time.checked_add(Duration::from_secs(self.run_for.as_secs())).ok()
    }

    /// The time that the sign shows, set or not.
    pub fn shown(&self) -> DateTime {
        self.time().unwrap_or(date(2000, 1, 1).at(0, 0, 0, 0))
    }

    /// The weekday, with 0 for Sunday, if the clock was set.
    pub fn weekday(&self) -> Option<u8> {
        let setting = self.setting?;
        let of = |time: DateTime| time.weekday().to_sunday_zero_offset().cast_unsigned();
        Some((setting.weekday + 7 + of(self.time()?) - of(setting.time)) % 7)
    }

    /// When the seconds next come to `second`.
    pub fn next(&self, second: u8) -> Option<Instant> {
        let passed = (self.time()?.second().cast_unsigned() + 60 - second % 60) % 60;
        Some(
            self.setting?.at + Duration::from_secs(self.run_for.as_secs() + 60 - u64::from(passed)),
        )
    }
}

/// Reads exactly `N` numbers of two decimal digits, the form in which signs take times.
pub fn digit_pairs<const N: usize>(digits: &[u8]) -> Option<[u8; N]> {
    let pair = |n: usize| (digits[2 * n] - b'0') * 10 + (digits[2 * n + 1] - b'0');
    let valid = digits.len() == 2 * N && digits.iter().all(u8::is_ascii_digit);
    valid.then(|| std::array::from_fn(pair))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn midnight_moves_the_date_and_the_given_weekday_on() {
        let start = Instant::now();
        let mut clock = Clock::set([24, 2, 28, 23, 59, 50], 6, start).unwrap();
        assert_eq!(clock.next(0), Some(start + Duration::from_secs(10)));
        clock.advance(start + Duration::from_millis(10_400));
        assert_eq!(clock.time(), Some(date(2024, 2, 29).at(0, 0, 0, 0)));
        assert_eq!(clock.weekday(), Some(0));
        assert_eq!(clock.next(0), Some(start + Duration::from_secs(70)));
        assert_eq!(Clock::set([23, 2, 29, 0, 0, 0], 0, start), None);
    }
}
