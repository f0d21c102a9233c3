//! Readings of the light sensor.

use crate::protocols::driver::Event;

/// Full dark, or no sensor.
const DARK: u16 = 1023;

/// The manual calls a reading "only decimal", and its example could be either of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Bcd,
    Binary,
}

impl Format {
    pub fn report(self, bytes: [u8; 2], events: &mut Vec<Event>) {
        let word = u16::from_be_bytes(bytes);
        let (reading, name, other) = match self {
            Self::Bcd => (format!("{word:x}").parse().ok(), "BCD", "binary"),
            Self::Binary => (Some(word), "binary", "bcd"),
        };
        let reading = reading.filter(|reading| *reading <= DARK);
        let level = reading.map(|raw| (f32::from(DARK - raw) * 100.0 / f32::from(DARK)).round());
        events.push(Event::Light { raw: reading.unwrap_or(word), level: level.map(|l| l as u8) });
        if reading.is_none() {
            let fix = format!("set `light-format = \"{other}\"`");
            events.push(Event::Advice(format!("a light reading is impossible in {name}; {fix}")));
        }
    }
}
