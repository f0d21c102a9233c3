//! The Taiwanese marquee protocol 1.0: Big5 text, acknowledged at once and reported on when it ends.

mod charset;
mod driver;
mod frame;
mod render;
mod reply;
mod settings;
mod sim;
mod style;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use super::{Addresses, Demo, Driver, Family, Pace, Replies, Setup, SimulatedSign};
use crate::content::Mark;
use crate::content::names::Mistake;
use driver::SignDriver;
use frame::TextForm;
use settings::Settings;

pub static FAMILY: Family = Family {
    name: "big5",
    code: 5,
    title: "Taiwanese Big5 marquee, protocol 1.0",
    baud: 9600,
    addresses: Addresses { range: 0..=9, optional: false },
    vocabulary: style::VOCABULARY,
    pace: Pace { min_interval: Duration::ZERO, refresh: None, probe: None },
    configure: |keys| Arc::new(Settings::read(keys)),
    // Showing and deleting are all that the protocol has.
    maintenance: Vec::new,
    demo: Demo {
        name: "taipei", keys: "address = 0\ncolumns = 192\nshow = \"良品 {good} 件\"\n"
    },
};

impl Setup for Settings {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(SignDriver::new(*self))
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.address, self.text_form == TextForm::Hex))
    }

    fn replies(&self) -> Replies {
        Replies::Unasked
    }

    fn shares_display(&self) -> bool {
        self.slots
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let (lacks, fix) = match mark {
            Mark::Colour(_) | Mark::Font(_) => {
                ("has one colour and one font", "take it out, or use {blink} to draw the eye")
            }
            Mark::Clock | Mark::Date => ("has no clock", "let the PLC write the time as values"),
            Mark::Beep(_) | Mark::Song(_) => ("makes no sound", "take it out"),
            Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
                ("shows only text", "type a symbol that Big5 has, such as ★ or →")
            }
            Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => ("cannot place text", "use spaces"),
        };
        Err(Mistake::new(format!("a big5 sign {lacks}"), fix))
    }
}
