//! The server from the outside: raw bytes over loopback and pseudo-terminals.

mod ascii;
mod bus;
mod echo;
mod functions;
mod master;
mod properties;
mod rtu_framer;
mod tcp;
mod udp;
mod wrong_framing;

use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};

use super::{Modbus, Monitor, Transport};
use crate::map::listen::Allow;
use crate::map::modbus::{Listener, ModbusSettings};
use crate::modbus_codec::rtu::with_crc;
use crate::registers::Registers;

const TIMEOUT: Duration = Duration::from_secs(20);

/// Unit 1 has one sign at 0, and unit 17 has signs at 0 and 2000.
fn registers() -> Registers {
    Registers::for_tests(&[(1, 0), (17, 0), (17, 2000)])
}

fn loopback() -> Listener {
    Listener::new(([127, 0, 0, 1], 0).into())
}

fn only(network: &str) -> Allow {
    Allow(Some(vec![network.parse().unwrap()]))
}

fn tcp_only(listener: Listener) -> ModbusSettings {
    ModbusSettings { tcp: Some(listener), ..ModbusSettings::default() }
}

/// Serves `settings`, and returns the address of its first listener, if it has one.
fn start(settings: &ModbusSettings) -> (Option<SocketAddr>, Monitor) {
    let modbus = Modbus::bind(settings, registers()).unwrap();
    let address = master::TRANSPORTS.into_iter().find_map(|transport| modbus.address(transport));
    let monitor = modbus.monitor();
    tokio::spawn(modbus.serve());
    (address, monitor)
}

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// An RTU frame from its unit, function and data.
fn rtu(text: &str) -> Vec<u8> {
    with_crc(hex(text))
}

/// An ASCII frame from its unit, function and data.
fn ascii(text: &str) -> Vec<u8> {
    let sum: u32 = hex(text).into_iter().map(u32::from).sum();
    format!(":{}{:02X}\r\n", text.replace(' ', ""), (256 - sum % 256) % 256).into()
}

fn mbap(transaction: u16, unit: u8, pdu: &[u8]) -> Vec<u8> {
    let length = pdu.len() as u16 + 1;
    [&transaction.to_be_bytes()[..], &[0, 0], &length.to_be_bytes(), &[unit], pdu].concat()
}

async fn receive(from: &mut (impl AsyncRead + Unpin), count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    timeout(TIMEOUT, from.read_exact(&mut bytes)).await.expect("a reply").unwrap();
    bytes
}

async fn until(mut condition: impl FnMut() -> bool) {
    let waiting = async {
        while !condition() {
            sleep(Duration::from_millis(2)).await;
        }
    };
    timeout(TIMEOUT, waiting).await.expect("the condition to come true");
}

/// A Modbus TCP master that sends any bytes.
struct Master(TcpStream);

impl Master {
    async fn connect(address: Option<SocketAddr>) -> Self {
        let stream = TcpStream::connect(address.unwrap()).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    async fn ask(&mut self, unit: u8, pdu: &str) -> Vec<u8> {
        self.0.write_all(&mbap(0x1234, unit, &hex(pdu))).await.unwrap();
        let header = receive(&mut self.0, 7).await;
        assert_eq!((&header[..5], header[6]), (&[0x12, 0x34, 0, 0, 0][..], unit));
        receive(&mut self.0, usize::from(header[5]) - 1).await
    }

    async fn assert_served(&mut self) {
        assert_eq!(self.ask(1, "08 0000 A537").await, hex("08 0000 A537"));
    }

    async fn assert_closed(&mut self) {
        let read = timeout(TIMEOUT, self.0.read(&mut [0])).await.expect("a hang-up");
        assert!(!matches!(read, Ok(1)));
    }
}
