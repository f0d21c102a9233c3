//! The `[modbus]` tables: where masters reach the gateway.

use std::net::SocketAddr;
use std::time::Duration;

use super::listen::{self, Allow};
use super::serial::{self, PortUse};
use crate::keys::{Item, Keys};
use crate::port::{Endpoint, Parity, Serial};

/// The defaults of Modbus over Serial Line 1.02, sections 2.5.1 and 3.2.
pub(super) const RTU_DEFAULTS: Serial = Serial { parity: Parity::Even, ..Serial::plain(19_200) };
/// The characters of its section 2.5.2, at the baud rate that a Delta DVP has from the factory.
pub(super) const ASCII_DEFAULTS: Serial =
    Serial { data_bits: 7, parity: Parity::Even, ..Serial::plain(9600) };
const LONGEST_REPLY_DELAY: Duration = Duration::from_secs(10);

/// Every Modbus transport of a map.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ModbusSettings {
    pub tcp: Option<Listener>,
    pub rtu_over_tcp: Option<Listener>,
    pub udp: Option<UdpListener>,
    pub rtu: Option<SerialSlave>,
    pub ascii: Option<SerialSlave>,
}

/// `[modbus.tcp]` or `[modbus.rtu-over-tcp]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Listener {
    pub listen: SocketAddr,
    pub allow: Allow,
    pub max_connections: usize,
    pub idle_timeout: Option<Duration>,
    /// The unit that 0 and 255 stand for. With `None`, it is the lowest.
    pub default_unit: Option<u8>,
    /// The masters are behind device servers that echo. Only RTU over TCP has this key.
    pub echo: bool,
}

/// `[modbus.udp]`.
#[derive(Debug, Clone, PartialEq)]
pub struct UdpListener {
    pub listen: SocketAddr,
    pub allow: Allow,
    pub default_unit: Option<u8>,
}

/// `[modbus.rtu]` or `[modbus.ascii]`.
#[derive(Debug, Clone, PartialEq)]
pub struct SerialSlave {
    pub port: Endpoint,
    pub serial: Serial,
    /// The least time from a request's last byte to its reply.
    pub reply_delay: Duration,
}

impl ModbusSettings {
    /// What `new` changes that a reload does not apply, in the map's words.
    pub fn changes_for_a_restart(&self, new: &Self) -> impl Iterator<Item = &'static str> {
        let address = |listener: &Option<Listener>| listener.as_ref().map(|it| it.listen);
        let udp_address = |settings: &Self| settings.udp.as_ref().map(|it| it.listen);
        let changes = [
            (address(&self.tcp) != address(&new.tcp), "`listen` in [modbus.tcp]"),
            (
                address(&self.rtu_over_tcp) != address(&new.rtu_over_tcp),
                "`listen` in [modbus.rtu-over-tcp]",
            ),
            (udp_address(self) != udp_address(new), "`listen` in [modbus.udp]"),
            (self.rtu != new.rtu, "[modbus.rtu]"),
            (self.ascii != new.ascii, "[modbus.ascii]"),
        ];
        changes.into_iter().filter_map(|(has_changed, what)| has_changed.then_some(what))
    }
}

impl Listener {
    /// A listener with every default.
    pub fn new(listen: SocketAddr) -> Self {
        let (allow, idle_timeout) = (Allow::default(), Some(Duration::from_secs(600)));
        Self { listen, allow, max_connections: 256, idle_timeout, default_unit: None, echo: false }
    }
}

impl UdpListener {
    /// A listener with every default.
    pub fn new(listen: SocketAddr) -> Self {
        Self { listen, allow: Allow::default(), default_unit: None }
    }
}

/// Reads the tables inside `[modbus]`, for signs on `units`. Also returns the ports that they use.
pub fn read<'a>(modbus: &Keys<'a>, units: &[u8]) -> (ModbusSettings, Vec<PortUse<'a>>) {
    let table = |key| modbus.get(key).and_then(Item::table);
    let tcp = table("tcp").and_then(|keys| listener(keys, units, None));
    let taken = tcp.as_ref().map(|tcp| tcp.listen);
    let rtu_over_tcp = table("rtu-over-tcp").and_then(|keys| {
        let echo = keys.get("echo").and_then(Item::boolean).unwrap_or_default();
        Some(Listener { echo, ..listener(keys, units, taken)? })
    });
    let udp = table("udp").and_then(|keys| udp_listener(keys, units));
    let rtu = table("rtu").inspect(check_eight_data_bits);
    let (rtu, rtu_port) = rtu.and_then(|keys| slave(keys, "Modbus RTU", RTU_DEFAULTS)).unzip();
    let (ascii, ascii_port) =
        table("ascii").and_then(|keys| slave(keys, "Modbus ASCII", ASCII_DEFAULTS)).unzip();
    let ports = rtu_port.into_iter().chain(ascii_port).collect();
    (ModbusSettings { tcp, rtu_over_tcp, udp, rtu, ascii }, ports)
}

/// Reads one listener's table. `taken` is the address of the other listener, if there is one.
fn listener(keys: Keys<'_>, units: &[u8], taken: Option<SocketAddr>) -> Option<Listener> {
    let listen = keys.require("listen", "\"0.0.0.0:502\"").and_then(|item| {
        let listen = listen::socket_address(item)?;
        if taken.is_some_and(|taken| listen::overlap(taken, listen)) {
            item.problem(
                "`modbus.tcp` listens on this port already",
                "give each a port of its own",
            );
        }
        Some(listen)
    });
    let allow = listen::allow(&keys);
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

fn udp_listener(keys: Keys<'_>, units: &[u8]) -> Option<UdpListener> {
    let listen = keys.require("listen", "\"0.0.0.0:502\"").and_then(listen::socket_address);
    let allow = listen::allow(&keys);
    let default_unit = keys.get("default-unit").and_then(|item| default_unit(item, units));
    keys.finish();
    Some(UdpListener { allow, default_unit, ..UdpListener::new(listen?) })
}

fn default_unit(item: Item<'_>, units: &[u8]) -> Option<u8> {
    let unit = item.integer(1..=255)?;
    if let Some(lowest) = units.iter().min().filter(|_| !units.contains(&unit)) {
        let fix = format!("write the `unit` of a sign, such as {lowest}");
        item.problem(format!("no sign has unit {unit}"), fix);
    }
    Some(unit)
}

/// `user` is what messages call the transport.
fn slave<'a>(keys: Keys<'a>, user: &str, defaults: Serial) -> Option<(SerialSlave, PortUse<'a>)> {
    let (port, serial) = serial::read(&keys, user.to_owned(), "\"/dev/ttyS1\"", defaults);
    let delays = Duration::ZERO..=LONGEST_REPLY_DELAY;
    let reply_delay = keys.get("reply-delay").and_then(|item| item.duration_within(delays));
    keys.finish();
    let (port, reply_delay) = (port?, reply_delay.unwrap_or_default());
    Some((SerialSlave { port: port.endpoint.clone(), serial, reply_delay }, port))
}

fn check_eight_data_bits(keys: &Keys<'_>) {
    if let Some(item) = serial::seven_data_bits(keys) {
        item.problem(
            "Modbus RTU cannot work with 7 data bits",
            "a master that is set to 7 speaks Modbus ASCII: change [modbus.rtu] to [modbus.ascii]",
        );
    }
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
        let ascii = good("ascii.port = '/dev/ttyS1'").ascii.unwrap();
        assert_eq!((&*ascii.serial.to_string(), ascii.reply_delay), ("9600 7E1", Duration::ZERO));
    }

    #[test]
    fn a_serial_port_takes_modem_lines_rs485_and_a_reply_delay() {
        let rtu = |keys| good(&format!("rtu = {{ port = '/dev/ttyS1', {keys} }}")).rtu.unwrap();
        let serial = rtu("rts = false, dtr = 'on', rs485 = false").serial;
        assert_eq!((serial.rts, serial.dtr, serial.rs485), (Some(false), Some(true), None));
        for table in ["true", r#"{ rts = "low", before = "1ms", after = "100ms" }"#] {
            let toml = format!("ascii = {{ port = '/dev/ttyS1', rs485 = {table} }}");
            assert_eq!(good(&toml).ascii.unwrap().serial.rs485.unwrap().to_string(), table);
        }
        let listener = good("rtu-over-tcp = { listen = '0.0.0.0:502', echo = true }").rtu_over_tcp;
        assert!(listener.unwrap().echo);
        assert_eq!(rtu("reply-delay = '20ms'").reply_delay, Duration::from_millis(20));
    }

    #[test]
    fn allow_takes_addresses_and_networks() {
        let toml = "tcp = { listen = '[::]:502', allow = ['192.0.2.0/24', '198.51.100.7'] }";
        let tcp = good(toml).tcp.unwrap();
        let peers = ["192.0.2.9", "::ffff:192.0.2.9", "198.51.100.7", "198.51.100.8"];
        assert_eq!(
            peers.map(|peer| tcp.allow.permits(peer.parse().unwrap())),
            [true, true, true, false]
        );
    }

    #[test]
    fn only_addresses_and_serial_ports_need_a_restart() {
        let old = good("tcp.listen = '0.0.0.0:502'");
        let changes = |new: &str| old.changes_for_a_restart(&good(new)).collect::<Vec<_>>();
        assert_eq!(changes("tcp = { listen = '0.0.0.0:502', default-unit = 2 }"), [""; 0]);
        assert_eq!(changes("tcp.listen = '0.0.0.0:503'"), ["`listen` in [modbus.tcp]"]);
        for (added, change) in [
            ("rtu.port = '/dev/a'", "[modbus.rtu]"),
            ("ascii.port = '/dev/a'", "[modbus.ascii]"),
            ("udp.listen = '0.0.0.0:502'", "`listen` in [modbus.udp]"),
        ] {
            assert_eq!(changes(&format!("tcp.listen = '0.0.0.0:502'\n{added}")), [change]);
        }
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
            ("rtu = { port = 'rfc2217://server:4001', rs485 = {} }", "on the network"),
            ("rtu = { port = 'tcp://server:4001', dtr = true }", "write rfc2217://"),
            ("rtu = { port = '/dev/a', rs485 = true, rts = true }", "has the kernel switch it"),
            ("rtu = { port = '/dev/a', rs485.before = '101ms' }", "\"0ms\" to \"100ms\""),
            ("rtu = { port = '/dev/a', rs485.after = '1.5ms' }", "whole milliseconds"),
            ("rtu = { port = '/dev/a', rs485.rts = 'up' }", "high"),
            ("rtu = { port = '/dev/a', data-bits = 7 }", "[modbus.ascii]"),
            ("ascii = { port = '/dev/a', data-bits = 9 }", "7 to 8"),
            ("ascii = { port = '/dev/a', reply-delay = '11s' }", "\"0ms\" to \"10s\""),
            ("udp = { listen = '0.0.0.0:502', max-connections = 1 }", "max-connections"),
        ] {
            let (_, problems) = read_str(toml, |keys| read(keys, &[1, 2]).0);
            assert!(matches!(&problems[..], [one] if one.contains(words)), "{toml}: {problems:?}");
        }
    }
}
