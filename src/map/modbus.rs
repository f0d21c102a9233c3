//! The `[modbus]` tables: where masters reach the gateway.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use ipnet::IpNet;

use super::serial;
use crate::keys::{Item, Keys};
use crate::port::{Endpoint, Parity, Serial};

/// The defaults of Modbus over Serial Line 1.02, sections 2.5.1 and 3.2.
const RTU_DEFAULTS: Serial =
    Serial { baud: 19_200, parity: Parity::Even, stop_bits: 1, echo: false, rs485: false };

/// Every Modbus transport of a map.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ModbusSettings {
    pub tcp: Option<Listener>,
    pub rtu_over_tcp: Option<Listener>,
    pub rtu: Option<Rtu>,
}

/// `[modbus.tcp]` or `[modbus.rtu-over-tcp]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Listener {
    pub listen: SocketAddr,
    /// The networks that may connect. With `None`, anyone may.
    pub allow: Option<Vec<IpNet>>,
    pub max_connections: usize,
    pub idle_timeout: Option<Duration>,
    /// The unit that 0 and 255 stand for. With `None`, it is the lowest.
    pub default_unit: Option<u8>,
}

/// `[modbus.rtu]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Rtu {
    pub port: Endpoint,
    pub serial: Serial,
}

impl ModbusSettings {
    /// Whether `new` changes a listening address or the RTU port, which a reload does not apply.
    pub fn needs_restart(&self, new: &Self) -> bool {
        let address = |listener: &Option<Listener>| listener.as_ref().map(|it| it.listen);
        address(&self.tcp) != address(&new.tcp)
            || address(&self.rtu_over_tcp) != address(&new.rtu_over_tcp)
            || self.rtu != new.rtu
    }
}

impl Listener {
    /// A listener with every default.
    pub fn new(listen: SocketAddr) -> Self {
        let idle_timeout = Some(Duration::from_secs(600));
        Self { listen, allow: None, max_connections: 256, idle_timeout, default_unit: None }
    }

    /// Whether `peer` may connect.
    pub fn allows(&self, peer: IpAddr) -> bool {
        // An IPv6 socket reports an IPv4 peer as ::ffff:a.b.c.d.
        let peer = peer.to_canonical();
        self.allow.as_ref().is_none_or(|networks| networks.iter().any(|net| net.contains(&peer)))
    }
}

/// Reads the tables inside `[modbus]`, for signs on `units`. Also returns the RTU port's item.
pub fn read<'a>(modbus: &Keys<'a>, units: &[u8]) -> (ModbusSettings, Option<Item<'a>>) {
    let table = |key| modbus.get(key).and_then(Item::table);
    let tcp = table("tcp").and_then(|keys| listener(keys, units, None));
    let taken = tcp.as_ref().map(|tcp| tcp.listen);
    let rtu_over_tcp = table("rtu-over-tcp").and_then(|keys| listener(keys, units, taken));
    let (rtu, port) = table("rtu").and_then(rtu).unzip();
    (ModbusSettings { tcp, rtu_over_tcp, rtu }, port)
}

/// Reads the value of a `listen` key.
pub fn socket_address(item: Item<'_>) -> Option<SocketAddr> {
    let text = item.word()?;
    let text = text.trim();
    if let Ok(address) = text.to_ascii_lowercase().replace("localhost:", "127.0.0.1:").parse() {
        return Some(address);
    }
    let port = text.rsplit(':').next().and_then(|port| port.parse::<u16>().ok());
    let what = match text.parse::<IpAddr>() {
        Ok(_) => format!("`{text}` has no port number"),
        Err(_) => format!("`{text}` is not an IP address with a port number"),
    };
    let port = port.map_or("PORT".to_owned(), |port| port.to_string());
    let fix = format!(
        "write \"0.0.0.0:{port}\" for every network, or \"127.0.0.1:{port}\" for this machine only"
    );
    item.problem(what, fix);
    None
}

/// Whether two listeners would need the same port.
pub fn overlap(a: SocketAddr, b: SocketAddr) -> bool {
    // [::] takes IPv4 connections too.
    let covers =
        |a: SocketAddr, b: SocketAddr| a.ip().is_unspecified() && (a.is_ipv6() || b.is_ipv4());
    a.port() != 0 && a.port() == b.port() && (a.ip() == b.ip() || covers(a, b) || covers(b, a))
}

/// Reads one listener's table. `taken` is the address of the other listener, if there is one.
fn listener(keys: Keys<'_>, units: &[u8], taken: Option<SocketAddr>) -> Option<Listener> {
    let listen = keys.require("listen", "\"0.0.0.0:502\"").and_then(|item| {
        let listen = socket_address(item)?;
        if taken.is_some_and(|taken| overlap(taken, listen)) {
            item.problem(
                "`modbus.tcp` listens on this port already",
                "give each a port of its own",
            );
        }
        Some(listen)
    });
    let allow = keys.get("allow").and_then(networks);
    let max_connections = keys.get("max-connections").and_then(|item| item.integer(1..=10_000));
    let idle_timeout = keys.get("idle-timeout").and_then(Item::duration_or_off);
    let default_unit = keys.get("default-unit").and_then(|item| default_unit(item, units));
    keys.finish();
    let defaults = Listener::new(listen?);
    Some(Listener {
        allow,
        max_connections: max_connections.unwrap_or(defaults.max_connections),
        idle_timeout: idle_timeout.unwrap_or(defaults.idle_timeout),
        default_unit,
        ..defaults
    })
}

fn networks(item: Item<'_>) -> Option<Vec<IpNet>> {
    let entries = if item.as_text().is_some() { vec![item] } else { item.list()? };
    if entries.is_empty() {
        item.problem("an empty `allow` lets nobody connect", "list the PLCs, or remove the key");
    }
    Some(entries.into_iter().filter_map(network).collect())
}

fn network(item: Item<'_>) -> Option<IpNet> {
    let text = item.text()?.trim();
    let single = text.parse::<IpAddr>().map(|address| address.to_canonical().into());
    let network = single.or_else(|_| text.parse()).ok();
    if network.is_none() {
        let what = format!("`{text}` is not an IP address or a network");
        item.problem(what, "write it like \"192.0.2.10\" or \"192.0.2.0/24\"");
    }
    network
}

fn default_unit(item: Item<'_>, units: &[u8]) -> Option<u8> {
    let unit = item.integer(1..=255)?;
    if let Some(lowest) = units.iter().min().filter(|_| !units.contains(&unit)) {
        let fix = format!("write the `unit` of a sign, such as {lowest}");
        item.problem(format!("no sign has unit {unit}"), fix);
    }
    Some(unit)
}

fn rtu(keys: Keys<'_>) -> Option<(Rtu, Item<'_>)> {
    let item = keys.require("port", "\"/dev/ttyS1\"");
    let port = item.and_then(serial::endpoint);
    let serial = serial::read(&keys, RTU_DEFAULTS);
    if let Some(port) = &port {
        serial::check_rs485(&keys, port, serial);
    }
    keys.finish();
    Some((Rtu { port: port?, serial }, item?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::read_str;

    fn good(toml: &str) -> ModbusSettings {
        let (settings, problems) = read_str(toml, |keys| read(keys, &[1, 2]).0);
        assert_eq!(problems, [""; 0]);
        settings
    }

    #[test]
    fn keys_left_out_take_their_defaults() {
        let settings = good("tcp.listen = 'localhost:502'\nrtu.port = '/dev/ttyS1'");
        let tcp = settings.tcp.unwrap();
        assert_eq!(tcp.listen.to_string(), "127.0.0.1:502");
        assert_eq!((tcp.max_connections, tcp.idle_timeout), (256, Some(Duration::from_secs(600))));
        assert_eq!(settings.rtu.unwrap().serial.to_string(), "19200 8E1");
    }

    #[test]
    fn allow_takes_addresses_and_networks() {
        let toml = "tcp = { listen = '[::]:502', allow = ['192.0.2.0/24', '198.51.100.7'] }";
        let tcp = good(toml).tcp.unwrap();
        let peers = ["192.0.2.9", "::ffff:192.0.2.9", "198.51.100.7", "198.51.100.8"];
        assert_eq!(peers.map(|peer| tcp.allows(peer.parse().unwrap())), [true, true, true, false]);
    }

    #[test]
    fn only_addresses_and_the_rtu_port_need_a_restart() {
        let old = good("tcp.listen = '0.0.0.0:502'");
        assert!(!old.needs_restart(&good("tcp = { listen = '0.0.0.0:502', default-unit = 2 }")));
        assert!(old.needs_restart(&good("tcp.listen = '0.0.0.0:503'")));
        assert!(old.needs_restart(&good("tcp.listen = '0.0.0.0:502'\nrtu.port = '/dev/ttyS1'")));
    }

    #[test]
    fn mistakes_are_named_with_their_fix() {
        for (toml, words) in [
            ("tcp.listen = 502", "\"0.0.0.0:502\""),
            ("tcp.listen = '0.0.0.0'", "no port number"),
            ("tcp = { listen = '0.0.0.0:502', allow = [] }", "nobody"),
            ("tcp = { listen = '0.0.0.0:502', allow = ['192.0.2.*'] }", "192.0.2.0/24"),
            ("tcp = { listen = '0.0.0.0:502', default-unit = 3 }", "no sign has unit 3"),
            ("tcp.listen = '0.0.0.0:502'\nrtu-over-tcp.listen = '127.0.0.1:502'", "already"),
            ("rtu = { port = 'COM1' }", "/dev/ttyUSB0"),
            ("rtu = { port = '/dev/ttyS1', stop-bits = 3 }", "1 to 2"),
            ("rtu = { port = 'tcp://server:4001', rs485 = true }", "on the network"),
        ] {
            let (_, problems) = read_str(toml, |keys| read(keys, &[1, 2]).0);
            assert!(matches!(&problems[..], [one] if one.contains(words)), "{toml}: {problems:?}");
        }
    }
}
