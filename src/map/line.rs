//! The `[line.NAME]` tables.

use std::sync::Arc;
use std::time::Duration;

use super::{misplaced, serial};
use crate::content::names;
use crate::keys::{Item, Keys};
use crate::port::{Endpoint, Parity, Serial};
use crate::protocols::{FAMILIES, Family};

#[derive(Debug, Clone, PartialEq)]
pub struct LineSettings {
    pub name: String,
    pub port: Endpoint,
    pub family: &'static Family,
    pub serial: Serial,
    /// How long to wait for a reply, from the frame's last byte on the wire.
    pub timeout: Duration,
    pub retries: u8,
    /// The silence between frames.
    pub gap: Duration,
}

/// A line whose table is not finished yet, since the family of its signs reads keys from it too.
pub struct LineTable<'a> {
    pub name: &'a str,
    pub keys: Keys<'a>,
    /// These are `None` if the protocol is unknown.
    pub settings: Option<Arc<LineSettings>>,
    port: Option<(Endpoint, Item<'a>)>,
}

impl LineTable<'_> {
    /// Reports the table's unknown keys, and returns the line's settings.
    pub fn finish(self) -> Option<Arc<LineSettings>> {
        // Letting the family read its keys marks them as known, even on a line that has no sign
        // yet. If the protocol is unknown, the keys of every family are accepted.
        let own = self.settings.as_ref().map(|line| line.family);
        for family in FAMILIES.iter().filter(|&&family| own.is_none_or(|own| own == family)) {
            family.default_setup(None, Some(&self.keys));
        }
        self.keys.report_unknown(|key| misplaced::in_line(key, own?));
        self.settings
    }
}

pub fn read_all<'a>(tables: &[Item<'a>]) -> Vec<LineTable<'a>> {
    tables.iter().filter_map(|table| Some(read(table.key(), table.table()?))).collect()
}

fn read<'a>(name: &'a str, keys: Keys<'a>) -> LineTable<'a> {
    let port = keys.require("port", "\"/dev/ttyUSB0\"");
    let port = port.and_then(|item| Some((serial::endpoint(item)?, item)));
    let family = keys.require("protocol", "\"am03127\"").and_then(|item| {
        let families = FAMILIES.iter().map(|&family| (family.name, family));
        item.accept(names::choose("protocol", item.text()?, families))
    });
    let baud = family.map_or(9600, |family| family.baud);
    let defaults = Serial { baud, parity: Parity::None, stop_bits: 1, echo: false, rs485: false };
    let serial = serial::read(&keys, defaults);
    if let Some((port, _)) = &port {
        serial::check_rs485(&keys, port, serial);
    }
    let within = |key, least_millis: u64, most_seconds: u64| {
        let item = keys.get(key)?;
        let duration = item.duration()?;
        if !(Duration::from_millis(least_millis)..=Duration::from_secs(most_seconds))
            .contains(&duration)
        {
            item.problem(
                format!("`{key}` is out of range"),
                format!("write \"{least_millis}ms\" to \"{most_seconds}s\""),
            );
        }
        Some(duration)
    };
    let timeout = within("timeout", 1, 60).unwrap_or(Duration::from_secs(1));
    let gap = within("gap", 0, 60).unwrap_or(serial.frame_gap());
    let retries = keys.get("retries").and_then(|item| item.integer(0..=100)).unwrap_or(2);
    let settings = family.map(|family| {
        // Without a port the map is refused, but the line's signs are still checked.
        let port = port.as_ref().map_or(Endpoint::Tcp(String::new()), |(port, _)| port.clone());
        Arc::new(LineSettings {
            name: name.to_owned(),
            port,
            family,
            serial,
            timeout,
            retries,
            gap,
        })
    });
    LineTable { name, keys, settings, port }
}

/// Reports ports that are used twice, also under two names.
pub fn check_ports(lines: &[LineTable<'_>], rtu: Option<(&Endpoint, Item<'_>)>) {
    let identity = |port: &Endpoint| match port {
        Endpoint::Device(path) => {
            Endpoint::Device(path.canonicalize().unwrap_or_else(|_| path.clone()))
        }
        Endpoint::Tcp(address) => Endpoint::Tcp(address.to_lowercase()),
    };
    let mut taken: Vec<(Endpoint, String)> = Vec::new();
    taken.extend(rtu.map(|(port, _)| (identity(port), "Modbus RTU".to_owned())));
    for line in lines {
        let Some((port, item)) = &line.port else { continue };
        let port = identity(port);
        if let Some((_, owner)) = taken.iter().find(|(other, _)| *other == port) {
            let fix = "give each line a port of its own; signs that share a cable go on one line";
            item.problem(format!("{owner} uses this port already"), fix);
        }
        taken.push((port, format!("line `{}`", line.name)));
    }
}
