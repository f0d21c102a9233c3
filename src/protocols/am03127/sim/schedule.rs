//! A stored schedule, and when it is active.

use jiff::civil::DateTime;

use crate::protocols::simulated_clock::digit_pairs;

/// Pages to play between two times, both included.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// Year, month, day, hour and minute. With both dates zero, the schedule is daily.
    pub start: [u8; 5],
    pub end: [u8; 5],
    pub pages: String,
}

impl Schedule {
    pub fn parse(data: &[u8]) -> Option<Self> {
        let (start, end) = (digit_pairs(data.get(..10)?)?, digit_pairs(data.get(10..20)?)?);
        let pages = &data[20..];
        let exists = |[_, month, day, hour, minute]: [u8; 5]| {
            month <= 12 && day <= 31 && hour <= 23 && minute <= 59
        };
        let letters = (1..=31).contains(&pages.len()) && pages.iter().all(u8::is_ascii_uppercase);
        let pages = pages.iter().copied().map(char::from).collect();
        (exists(start) && exists(end) && letters).then_some(Self { start, end, pages })
    }

    pub fn is_active(&self, time: DateTime) -> bool {
        let year = (time.year() % 100) as i8;
        let now = [year, time.month(), time.day(), time.hour(), time.minute()];
        let mut now = now.map(i8::cast_unsigned);
        if self.start[..3] == [0; 3] && self.end[..3] == [0; 3] {
            now[..3].fill(0);
            if self.end < self.start {
                return now >= self.start || now <= self.end;
            }
        }
        (self.start..=self.end).contains(&now)
    }
}
