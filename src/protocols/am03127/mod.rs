//! The Amplus AM03127 and AM004 family, also sold by Velleman, McCrypt and Maplin.

mod characters;
mod driver;
mod frame;
mod maintenance;
mod page;
mod reply;
mod setup;
mod sim;
mod style;
#[cfg(test)]
mod tests;

use std::time::Duration;

use super::{Addresses, Demo, Family, Pace};

pub const FAMILY: Family = Family {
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
    configure: setup::configure,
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
