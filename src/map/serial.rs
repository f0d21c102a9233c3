//! The keys that every user of a port shares: the port and its serial settings.

use std::time::Duration;

use crate::keys::{Item, Keys};
use crate::port::{Endpoint, Level, Parity, Rs485, Serial};

const PARITIES: [(&str, Parity); 3] =
    [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];
const LEVELS: [(&str, Level); 2] = [("high", Level::High), ("low", Level::Low)];
/// The kernel cuts a longer delay down to this.
const LONGEST_RS485_DELAY: Duration = Duration::from_millis(100);

/// A `port` key.
#[derive(Clone)]
pub struct PortUse<'a> {
    pub endpoint: Endpoint,
    /// What messages call the port's user.
    user: String,
    item: Item<'a>,
}

/// Reads `port` and the serial keys. `example` is a port to suggest.
pub fn read<'a>(
    keys: &Keys<'a>,
    user: String,
    example: &str,
    defaults: Serial,
) -> (Option<PortUse<'a>>, Serial) {
    let port = keys.require("port", example);
    let port =
        port.and_then(|item| Some(PortUse { endpoint: endpoint(item, example)?, user, item }));
    let baud = keys.get("baud").and_then(|item| item.integer(50..=4_000_000));
    let data_bits = keys.get("data-bits").and_then(|item| item.integer(7..=8));
    let parity = keys.get("parity").and_then(|item| item.choice(&PARITIES));
    let stop_bits = keys.get("stop-bits").and_then(|item| item.integer(1..=2));
    let serial = Serial {
        baud: baud.unwrap_or(defaults.baud),
        data_bits: data_bits.unwrap_or(defaults.data_bits),
        parity: parity.unwrap_or(defaults.parity),
        stop_bits: stop_bits.unwrap_or(defaults.stop_bits),
        echo: keys.get("echo").and_then(Item::boolean).unwrap_or(defaults.echo),
        rts: keys.get("rts").and_then(modem_line),
        dtr: keys.get("dtr").and_then(modem_line),
        rs485: keys.get("rs485").and_then(rs485),
    };
    if let Some(port) = &port {
        check_keys_take_effect(keys, &port.endpoint, serial);
    }
    (port, serial)
}

/// The table's `data-bits`, if it is 7.
pub fn seven_data_bits<'a>(keys: &Keys<'a>) -> Option<Item<'a>> {
    keys.get("data-bits").filter(|item| item.as_integer() == Some(7))
}

/// Reports ports that are used twice, also under two names.
pub fn check_ports<'a>(ports: impl IntoIterator<Item = PortUse<'a>>) {
    let mut taken: Vec<(Endpoint, String)> = Vec::new();
    for PortUse { endpoint, user, item } in ports {
        let identity = match endpoint {
            Endpoint::Device(path) => Endpoint::Device(path.canonicalize().unwrap_or(path)),
            Endpoint::Tcp(address) | Endpoint::Rfc2217(address) => Endpoint::Tcp(address),
        };
        if let Some((_, owner)) = taken.iter().find(|(other, _)| *other == identity) {
            let fix = "give each a port of its own; signs that share a cable go on one line";
            item.problem(format!("{owner} uses this port already"), fix);
        }
        taken.push((identity, user));
    }
}

fn endpoint(item: Item<'_>, example: &str) -> Option<Endpoint> {
    let tcp = if example.contains("tcp://") { example } else { "\"tcp://192.0.2.10:4001\"" };
    let fix = format!(
        "write a device such as \"/dev/ttyUSB0\", or {tcp}, or \"rfc2217://192.0.2.10:2217\""
    );
    Endpoint::parse(item.text()?).map_err(|what| item.problem(what, fix)).ok()
}

fn modem_line(item: Item<'_>) -> Option<bool> {
    match item.as_text() {
        Some(_) => item.choice(&[("on", true), ("off", false)]),
        None => item.boolean(),
    }
}

/// `None` for `rs485 = false` too.
fn rs485(item: Item<'_>) -> Option<Rs485> {
    if !item.is_table() {
        return item.boolean()?.then(Rs485::default);
    }
    let keys = item.table()?;
    let delay = |key| {
        let item = keys.get(key)?;
        let time = item.duration_within(Duration::ZERO..=LONGEST_RS485_DELAY)?;
        if time.subsec_nanos() % 1_000_000 != 0 {
            item.problem("the kernel counts this delay in whole milliseconds", "round it up");
        }
        Some(time)
    };
    let rts = keys.get("rts").and_then(|item| item.choice(&LEVELS));
    let rs485 = Rs485 { rts, before: delay("before"), after: delay("after") };
    keys.finish();
    Some(rs485)
}

/// Reports the keys that would silently do nothing on this port.
fn check_keys_take_effect(keys: &Keys<'_>, port: &Endpoint, serial: Serial) {
    let has_rs485 = serial.rs485.is_some();
    if let Some(item) = keys.get("rs485").filter(|_| has_rs485 && port.is_network()) {
        item.key_problem(
            "`rs485` switches a UART of this machine, but the port is on the network",
            "remove it, and choose RS-485 in the device server's own settings",
        );
    } else if let Some(item) = keys.get("rts").filter(|_| has_rs485) {
        item.key_problem(
            "`rts` holds RTS still, but `rs485` has the kernel switch it",
            "remove it; for the level while sending, write `rs485 = { rts = \"high\" }` or \"low\"",
        );
    }
    if matches!(port, Endpoint::Tcp(_)) {
        for item in ["rts", "dtr"].into_iter().filter_map(|key| keys.get(key)) {
            item.key_problem(
                format!("a tcp:// port cannot pass `{}` on", item.key()),
                "remove it, or set the device server to RFC 2217 and write rfc2217://",
            );
        }
    }
}
