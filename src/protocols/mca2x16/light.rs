//! Readings of the light sensor.

use crate::protocols::driver::Event;

/// Full dark, or no sensor.
pub const DARK: u16 = 1023;
/// The manual gives readings from 20 to 451 for direct sun. All of them count as full light.
pub const SUN: u16 = 451;

/// How a controller's readings become light levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sensor {
    pub format: Format,
    /// A reading of this or less is level 100.
    pub bright: u16,
    /// A reading of this or more is level 0. It is above `bright`.
    pub dark: u16,
}

/// The manual calls a reading "only decimal", and its example could be either of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Bcd,
    Binary,
}

impl Sensor {
    pub fn report(self, bytes: [u8; 2], events: &mut Vec<Event>) {
        let word = u16::from_be_bytes(bytes);
        let (reading, name, other) = match self.format {
            Format::Bcd => (format!("{word:x}").parse().ok(), "BCD", "binary"),
            Format::Binary => (Some(word), "binary", "bcd"),
        };
        let reading = reading.filter(|reading| *reading <= DARK);
        let level = reading.map(|reading| self.level(reading));
        events.push(Event::Light { raw: reading.unwrap_or(word), level });
        if reading.is_none() {
            let fix = format!("set `light-format = \"{other}\"`");
            events.push(Event::Advice(format!("a light reading is impossible in {name}; {fix}")));
        }
    }

    fn level(self, reading: u16) -> u8 {
        let above_dark = self.dark - reading.clamp(self.bright, self.dark);
        (f32::from(above_dark) * 100.0 / f32::from(self.dark - self.bright)).round() as u8
    }
}
