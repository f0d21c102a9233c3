//! The Kamal & Co ASCII board, or G-Box: one text at a time, and no replies.

mod driver;
mod frame;
mod maintenance;
mod render;
mod settings;
mod sim;
mod style;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use super::{Addresses, Demo, Driver, Family, Pace, Replies, Setup, SimulatedSign};
use crate::content::names::Mistake;
use crate::content::{Mark, Percent};
use driver::SignDriver;
use settings::Settings;

pub static FAMILY: Family = Family {
    name: "gbox",
    code: 4,
    title: "Kamal & Co ASCII board (G-Box)",
    baud: 9600,
    addresses: Addresses { range: 0..=99, optional: false },
    vocabulary: style::VOCABULARY,
    pace: Pace {
        min_interval: Duration::ZERO,
        // Nothing tells of a power cut, after which the board shows its saved text.
        refresh: Some(Duration::from_secs(30)),
        probe: None,
    },
    configure: |keys| Arc::new(Settings::read(keys)),
    maintenance: maintenance::commands,
    demo: Demo {
        name: "packer",
        keys: r#"address = 1
columns = 96
font = "large"
align = "centre"
show = "{good}/{target}"
"#,
    },
};

impl Setup for Settings {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(SignDriver::new(*self))
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.id, self.likely_columns() as u16, self.rows as u16))
    }

    fn replies(&self) -> Replies {
        Replies::None
    }

    fn stored_brightness(&self, brightness: Percent) -> Option<u8> {
        Some(style::brightness_level(brightness))
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let (lacks, fix) = match *mark {
            Mark::Font(font) if self.is_too_high(font) => {
                let what = format!("that font is higher than the board's {} rows", self.rows);
                return Err(Mistake::new(what, "set `rows` to its height, or use a lower font"));
            }
            Mark::At(n) | Mark::Gap(n) if usize::from(n) >= self.likely_columns() => {
                let what = format!("column {n} is beyond the board's {}", self.likely_columns());
                return Err(Mistake::new(what, "use a lower one, or set `columns` to its width"));
            }
            Mark::Font(_) | Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => return Ok(()),
            Mark::Colour(_) => ("has one colour", "take it out, or use {blink} to draw the eye"),
            Mark::Clock | Mark::Date => ("has no clock", "let the PLC write the time as values"),
            Mark::Beep(_) | Mark::Song(_) => ("makes no sound", "take it out"),
            Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
                ("shows only ASCII text", "take it out")
            }
        };
        Err(Mistake::new(format!("a gbox board {lacks}"), fix))
    }
}
