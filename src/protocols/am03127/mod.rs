//! The Amplus AM03127 and AM004 family, also sold by Velleman, McCrypt and Maplin.

mod charset;
mod driver;
mod frame;
mod maintenance;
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
use crate::content::names::Mistake;
use crate::content::{Mark, Percent};
use driver::SignDriver;
use frame::Graphic;
use render::LAST_COLUMN;
use settings::Settings;

pub static FAMILY: Family = Family {
    name: "am03127",
    code: 1,
    title: "Amplus AM03127 and AM004 (Velleman MML, McCrypt, Maplin)",
    baud: 9600,
    addresses: Addresses { range: 1..=255, optional: false },
    vocabulary: style::VOCABULARY,
    pace: Pace {
        // Rewriting the page that shows makes it flicker.
        min_interval: Duration::from_secs(1),
        refresh: None,
        probe: Some(Duration::from_secs(10)),
    },
    configure: |keys| Arc::new(Settings::read(keys)),
    maintenance: maintenance::commands,
    demo: Demo {
        name: "press",
        keys: r#"address = 1
columns = 96
lines = 2
align = "centre"
show = "{colour=green}GOOD {good}\n{colour=amber}OEE {oee:.1}%"
"#,
    },
};

impl Setup for Settings {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(SignDriver::new(*self))
    }

    fn is_broadcast(&self) -> bool {
        self.broadcast
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.id, self.columns as u16, self.lines, self.replies))
    }

    fn replies(&self) -> Replies {
        if self.answers() { Replies::Anonymous } else { Replies::None }
    }

    fn can_probe(&self) -> bool {
        self.answers()
    }

    fn restores_address(&self) -> bool {
        self.set_id
    }

    fn stored_brightness(&self, brightness: Percent) -> Option<u8> {
        Some(style::brightness_level(brightness))
    }

    fn most_pages(&self) -> usize {
        26
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let last_column = LAST_COLUMN.min(self.columns - 1);
        let (what, fix): (String, String) = match mark {
            Mark::Font(font) if style::font(*font) == style::LARGE_FONT && self.lines < 2 => (
                "the large font is two lines high".into(),
                "set `lines = 2` if the sign has 16 rows of dots, or use `bold`".into(),
            ),
            Mark::Beep(n) if !(1..=26).contains(n) => (
                format!("an am03127 sign has no beep {n}"),
                "give its length in half seconds, from 1 to 26".into(),
            ),
            Mark::Song(n) if !(1..=3).contains(n) => {
                (format!("an am03127 sign has no song {n}"), "use song 1, 2 or 3".into())
            }
            Mark::Symbol(name) if charset::named(name).is_none() => (
                format!("an am03127 sign has no symbol `{name}`"),
                "type the character itself, or name a cell of its table, from U00 to U7F".into(),
            ),
            Mark::Graphic(name) if Graphic::named(name).is_none() => (
                format!("an am03127 sign has no graphic `{name}`"),
                "name a letter from A to P and a block from 1 to 8, such as A1".into(),
            ),
            Mark::At(n) | Mark::Gap(n) if usize::from(*n) > last_column => (
                format!("column {n} is out of this sign's reach"),
                format!("use at most {last_column}, and check that `columns` is the sign's width"),
            ),
            Mark::Animation(_) => (
                "an am03127 sign has no animations".into(),
                "use an effect, such as {effect=snow}".into(),
            ),
            Mark::Cursor(_) => (
                "an am03127 sign has no cursor".into(),
                "use {at=COLUMN}, or start a new line".into(),
            ),
            _ => return Ok(()),
        };
        Err(Mistake::new(what, fix))
    }
}
