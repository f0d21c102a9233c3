//! The Taiwanese marquee protocol 1.0: Big5 text, acknowledged at once and reported on when it ends.

mod characters;
mod driver;
mod frame;
mod reply;
mod setup;
mod sim;
#[cfg(test)]
mod tests;
mod text;

use std::time::Duration;

use super::{Addresses, Demo, Family, Pace};

pub const FAMILY: Family = Family {
    name: "big5",
    code: 5,
    title: "Taiwanese Big5 marquee, protocol 1.0",
    baud: 9600,
    addresses: Addresses { range: 0..=9, optional: false },
    vocabulary: text::VOCABULARY,
    pace: Pace { min_interval: Duration::ZERO, refresh: None, probe: None },
    configure: setup::configure,
    // Showing and deleting are all that the protocol has.
    maintenance: Vec::new,
    demo: Demo {
        name: "taipei", keys: "address = 0\ncolumns = 192\nshow = \"良品 {good} 件\"\n"
    },
};
