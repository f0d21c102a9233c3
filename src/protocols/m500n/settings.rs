//! The family's map keys.

use super::frame::{ClockFormat, WeekdayForm};
use crate::protocols::family::SignKeys;

/// One sign as the map file describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub address: u8,
    pub columns: usize,
    pub clock_format: ClockFormat,
    pub weekday_form: WeekdayForm,
}

impl Settings {
    pub fn read(keys: &SignKeys<'_, '_>) -> Self {
        let formats = [("24h", ClockFormat::Hours24), ("12h", ClockFormat::Hours12)];
        let forms = [("digit", WeekdayForm::Digit), ("binary", WeekdayForm::Binary)];
        let clock_format = keys.sign.get("clock-format").and_then(|item| item.choice(&formats));
        let weekday_form = keys.sign.get("weekday-form").and_then(|item| item.choice(&forms));
        Self {
            address: keys.address.unwrap_or(0),
            columns: keys.sign.get("columns").and_then(|item| item.integer(8..=320)).unwrap_or(80),
            clock_format: clock_format.unwrap_or(ClockFormat::Hours24),
            weekday_form: weekday_form.unwrap_or(WeekdayForm::Digit),
        }
    }
}
