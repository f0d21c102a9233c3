//! The `[source.NAME]` tables: the devices that the gateway reads.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::modbus::{ASCII_DEFAULTS, RTU_DEFAULTS};
use super::serial::{self, PortUse};
use super::{addresses, layout};
use crate::keys::{Item, Keys};
use crate::modbus_codec::pdu::MOST_REGISTERS_READ;
use crate::modbus_codec::{Addresses, Framing};
use crate::port::{Endpoint, Serial};
use crate::registers::polled::Location;
use crate::registers::text::TextLayout;
use crate::values::number::NumberOrder;

pub const MOST_SOURCES: usize = 1024;
const SHORTEST_EVERY: Duration = Duration::from_millis(10);
const LONGEST_EVERY: Duration = Duration::from_secs(24 * 3600);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const POLLS_UNTIL_STALE: u32 = 3;

#[derive(Debug, Clone, PartialEq)]
pub struct SourceSettings {
    pub name: Arc<str>,
    pub port: SourcePort,
    pub unit: u8,
    pub every: Duration,
    pub timeout: Duration,
    /// The default for its values.
    pub stale_after: Duration,
    pub number_order: NumberOrder,
    pub text: TextLayout,
    pub limits: Limits,
    /// The least time from the end of a transaction on its port to its next request.
    pub pause: Duration,
    pub pause_after_connect: Duration,
    pub keep_open: bool,
    pub heartbeat: Option<HeartbeatSettings>,
}

/// What all sources on one port have in common.
#[derive(Debug, Clone, PartialEq)]
pub struct SourcePort {
    pub endpoint: Endpoint,
    pub serial: Serial,
    pub framing: Framing,
}

/// Which values may share a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    pub join: bool,
    pub max_gap: u16,
    pub max_registers: u16,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HeartbeatSettings {
    pub addresses: Addresses,
    pub after: Duration,
}

impl SourceSettings {
    /// Its port and its unit, such as "tcp://192.0.2.10:502, unit 1". Fingerprints that are
    /// retained depend on this text.
    pub fn device(&self) -> String {
        format!("{}, unit {}", self.port.endpoint, self.unit)
    }

    pub fn location(&self, addresses: Addresses) -> Location {
        let (source, device) = (self.name.clone(), self.device().into());
        Location { source, device, addresses, stale_after: self.stale_after }
    }
}

impl SourcePort {
    /// Such as "Modbus TCP" or "Modbus RTU at 19200 8E1".
    pub fn protocol(&self) -> String {
        match self.framing {
            Framing::Mbap => self.framing.title().to_owned(),
            _ => format!("{} at {}", self.framing.title(), self.serial),
        }
    }
}

/// Also returns each of their ports once.
pub fn read_all<'a>(tables: &[Item<'a>]) -> (Vec<Arc<SourceSettings>>, Vec<PortUse<'a>>) {
    let (mut sources, mut ports): (Vec<SourceSettings>, _) = (Vec::new(), Vec::new());
    for table in tables {
        let Some(keys) = table.table() else { continue };
        let (port, first_use) = read_port(table.key(), &keys, &sources);
        ports.extend(first_use);
        sources.push(read(table.key(), port, &keys));
        keys.report_unknown(misplaced);
    }
    // A neighbour that is switched off holds the port for its own pause and timeout.
    let mut longest_waits: HashMap<Endpoint, Duration> = HashMap::new();
    for source in &sources {
        let to_connect = if source.keep_open { Duration::ZERO } else { source.pause_after_connect };
        let longest = longest_waits.entry(source.port.endpoint.clone()).or_default();
        *longest = (source.timeout + source.pause + to_connect).max(*longest);
    }
    for source in &mut sources {
        source.stale_after =
            source.every * POLLS_UNTIL_STALE + longest_waits[&source.port.endpoint];
    }
    (sources.into_iter().map(Arc::new).collect(), ports)
}

fn read(name: &str, port: SourcePort, keys: &Keys<'_>) -> SourceSettings {
    let within = |key, range| keys.get(key)?.duration_within(range);
    let pause = |key| within(key, Duration::ZERO..=LONGEST_WAIT).unwrap_or_default();
    let flag = |key| keys.get(key).and_then(Item::boolean).unwrap_or(true);
    let count = |key, least| keys.get(key)?.integer(least..=MOST_REGISTERS_READ);
    let every = within("every", SHORTEST_EVERY..=LONGEST_EVERY);
    let every = every.unwrap_or(Duration::from_millis(500));
    let timeout = within("timeout", Duration::from_millis(1)..=LONGEST_WAIT);
    SourceSettings {
        name: name.into(),
        port,
        unit: keys.get("unit").and_then(|item| item.integer(0..=255)).unwrap_or(1),
        every,
        timeout: timeout.unwrap_or(Duration::from_secs(1)),
        stale_after: Duration::ZERO,
        number_order: keys.choice("number-order", &NumberOrder::NAMES).unwrap_or_default(),
        text: layout::text(keys, TextLayout::default()),
        limits: Limits {
            join: flag("join"),
            max_gap: count("max-gap", 0).unwrap_or(0),
            max_registers: count("max-registers", 1).unwrap_or(MOST_REGISTERS_READ),
        },
        pause: pause("pause"),
        pause_after_connect: pause("pause-after-connect"),
        keep_open: flag("keep-open"),
        heartbeat: keys.get("heartbeat").and_then(|item| heartbeat(item, every)),
    }
}

/// A source on the port of an earlier one takes that one's settings. Only the first uses the port,
/// as far as other users go.
fn read_port<'a>(
    name: &str,
    keys: &Keys<'a>,
    earlier: &[SourceSettings],
) -> (SourcePort, Option<PortUse<'a>>) {
    let typed = keys.get("port").and_then(Item::as_text);
    let endpoint = typed.and_then(|typed| Endpoint::parse(typed).ok());
    let first = earlier.iter().find(|source| Some(&source.port.endpoint) == endpoint.as_ref());
    let is_tcp = matches!(endpoint, None | Some(Endpoint::Tcp(_)));
    let usual = if is_tcp { Framing::Mbap } else { Framing::Rtu };
    let framing = keys.choice("framing", &Framing::NAMES);
    let framing = framing.unwrap_or(first.map_or(usual, |first| first.port.framing));
    let usual = if framing == Framing::Ascii { ASCII_DEFAULTS } else { RTU_DEFAULTS };
    let defaults = first.map_or(usual, |first| first.port.serial);
    let (used, serial) =
        serial::read(keys, format!("source `{name}`"), "\"tcp://192.0.2.10:502\"", defaults);
    if let Some(item) = keys.get("framing").filter(|_| framing == Framing::Mbap && !is_tcp) {
        item.problem("only a tcp:// port carries Modbus TCP", "write \"rtu\" or \"ascii\"");
    }
    if let Some(item) = serial::seven_data_bits(keys).filter(|_| framing == Framing::Rtu) {
        let fix = "a device that is set to 7 speaks Modbus ASCII: add `framing = \"ascii\"`";
        item.problem("Modbus RTU cannot work with 7 data bits", fix);
    }
    // Without a port the map is refused, but the source's values are still checked.
    let endpoint = endpoint.unwrap_or(Endpoint::Tcp(name.to_owned()));
    let port = SourcePort { endpoint, serial, framing };
    if let (Some(first), Some(item)) = (first.filter(|first| first.port != port), keys.get("port"))
    {
        item.problem(
            format!("source `{}` has this port with other settings", first.name),
            "give `framing` and the serial keys to the first source on a port; the others take them",
        );
    }
    (port, used.filter(|_| first.is_none()))
}

fn heartbeat(item: Item<'_>, every: Duration) -> Option<HeartbeatSettings> {
    if item.is_word("off") {
        return None;
    }
    let keys = item.table()?;
    let addresses = addresses::read(&keys, |_| 1);
    let after = keys.require("after", "\"10s\"").and_then(|item| {
        let after = item.duration()?;
        if after < every * 2 {
            let fix = "write at least twice `every`, and more than the heartbeat's own period";
            item.problem("no poll could see the heartbeat change in this time", fix);
        }
        Some(after)
    });
    keys.finish();
    Some(HeartbeatSettings { addresses: addresses?, after: after? })
}

fn misplaced(key: &str) -> Option<String> {
    let fix = match key {
        "stale-after" | "none" | "scale" => "it belongs to each value that needs it",
        "values" => "values go under a sign, each with `from` and this source's name",
        "address" | "slave" | "id" => "the device's address on the bus is `unit`",
        "host" | "ip" => "write `port = \"tcp://192.0.2.10:502\"`",
        _ => return None,
    };
    Some(fix.to_owned())
}
