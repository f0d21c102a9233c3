//! The keys that sign lines and the RTU server share: the port and its serial settings.

use crate::keys::{Item, Keys};
use crate::port::{Endpoint, Parity, Serial};

const PARITIES: [(&str, Parity); 3] =
    [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];

/// Reads `baud`, `parity`, `stop-bits`, `echo` and `rs485`.
pub fn read(keys: &Keys<'_>, defaults: Serial) -> Serial {
    let baud = keys.get("baud").and_then(|item| item.integer(50..=4_000_000));
    let parity = keys.get("parity").and_then(|item| item.choice(&PARITIES));
    let stop_bits = keys.get("stop-bits").and_then(|item| item.integer(1..=2));
    Serial {
        baud: baud.unwrap_or(defaults.baud),
        parity: parity.unwrap_or(defaults.parity),
        stop_bits: stop_bits.unwrap_or(defaults.stop_bits),
        echo: keys.get("echo").and_then(Item::boolean).unwrap_or(defaults.echo),
        rs485: keys.get("rs485").and_then(Item::boolean).unwrap_or(defaults.rs485),
    }
}

/// Reads the value of `port`.
pub fn endpoint(item: Item<'_>) -> Option<Endpoint> {
    let fix = "write a device such as \"/dev/ttyUSB0\", or \"tcp://192.0.2.10:4001\"";
    Endpoint::parse(item.text()?).map_err(|what| item.problem(what, fix)).ok()
}

/// Reports `rs485 = true` on a `tcp://` port, where it would silently do nothing.
pub fn check_rs485(keys: &Keys<'_>, port: &Endpoint, serial: Serial) {
    if let (Endpoint::Tcp(_), true, Some(item)) = (port, serial.rs485, keys.get("rs485")) {
        item.key_problem(
            "`rs485` switches a UART of this machine, but the port is on the network",
            "remove it, and choose RS-485 in the device server's own settings",
        );
    }
}
