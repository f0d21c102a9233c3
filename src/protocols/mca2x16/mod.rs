//! The ITS MCA2X16, a controller of segment displays, bars and single LEDs with a light sensor.

mod character_buffer;
mod charset;
mod command;
mod driver;
mod frame;
mod light;
pub mod maintenance;
mod memory;
mod read_back;
mod render;
mod reply;
mod report;
mod script;
pub mod settings;
mod sim;
#[cfg(test)]
pub mod tests;

use std::sync::Arc;
use std::time::Duration;

use crate::content::names::Mistake;
use crate::content::{Mark, Vocabulary};
use crate::protocols::driver::Driver;
use crate::protocols::family::{Addresses, Demo, Family, Pace, Replies, Setup};
use crate::protocols::simulated::SimulatedSign;
use settings::{Kind, Region, Settings};

pub static FAMILY: Family = Family {
    name: "mca2x16",
    code: 3,
    title: "ITS MCA2X16 segment controller",
    baud: 9600,
    needs_eight_bits: true,
    addresses: Addresses { range: 0..=255, optional: true },
    vocabulary: Vocabulary { effects: &[], colours: &[], fonts: &[], aligns: &[] },
    pace: Pace { min_interval: Duration::ZERO, refresh: None, probe: Some(Duration::from_secs(5)) },
    configure: |keys| Arc::new(Settings::read(keys)),
    demo: Demo {
        name: "counter",
        keys: r#"address = 1
show = "{good}"
brightness = "auto"
light-poll = "1s"
light-range = [0, 1023]
regions = [
    { kind = "digits", length = 6 },
    { kind = "characters", line = 2, length = 10, show = "OEE {oee:.1}%" },
    { kind = "bar", at = 10, length = 24, value = "oee" },
]
"#,
    },
};

impl Setup for Settings {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(driver::SignDriver::new(self.clone()))
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        let wiring = self.regions.iter().map(wired).collect();
        Box::new(sim::Sim::new(self.address, wiring, self.light.format == light::Format::Bcd))
    }

    fn replies(&self) -> Replies {
        Replies::Anonymous
    }

    fn confirms_content(&self) -> bool {
        self.read_back
    }

    fn can_probe(&self) -> bool {
        true
    }

    fn light_poll(&self) -> Option<Duration> {
        self.light_poll
    }

    /// A digit has one mark for point and comma.
    fn has_thousands_marks(&self) -> bool {
        !self.regions.iter().any(|region| region.kind == Kind::Digits)
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let texts = self.regions.iter().filter(|region| region.shows_text());
        let places = texts.map(|region| region.length).max().unwrap_or(0);
        match mark {
            Mark::At(place) if usize::from(*place) < places => Ok(()),
            Mark::At(place) => Err(Mistake::new(
                format!("this sign has no place {place}"),
                format!("its longest region of text has {places}, counted from 0"),
            )),
            _ => Err(Mistake::new(
                "an mca2x16 sign cannot do this markup",
                "remove it: of the markup within a text, this family has only {at=N}",
            )),
        }
    }
}

fn wired(region: &Region) -> sim::Wired {
    let (kind, length) = match region.kind {
        Kind::Digits => (sim::Kind::Digits, region.length),
        Kind::Characters(_) => (sim::Kind::Characters, region.length),
        Kind::Bar { .. } => (sim::Kind::Leds, region.length),
        Kind::Raw => (sim::Kind::Leds, region.length * 8),
    };
    let Region { line, at, reverse, .. } = *region;
    sim::Wired { line, at, length: length as u16, kind, reverse }
}
