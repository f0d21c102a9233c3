//! The Kamal & Co ASCII board, or G-Box: one text at a time, and no replies.

mod driver;
mod frame;
mod maintenance;
mod setup;
mod sim;
mod style;
#[cfg(test)]
mod tests;
mod text;

use std::time::Duration;

use super::{Addresses, Demo, Family, Pace};

pub const FAMILY: Family = Family {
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
    configure: setup::configure,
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
