//! The Modbus server: five transports, with one validator and one service behind them.

mod advice;
mod bind;
mod bus;
mod clients;
mod clock;
mod counters;
mod default_unit;
mod diagnostics;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod limiter;
mod monitor;
mod recognise;
mod refusal;
mod serial;
mod service;
mod tcp;
#[cfg(test)]
mod tests;
mod transport;
mod transport_state;
mod udp;
mod validate;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use tokio::net::TcpListener;

use crate::map::modbus::{Listener, ModbusSettings, SerialSlave, UdpListener};
use crate::registers::Registers;
pub use bind::{BindError, listen_advice};
use clock::now;
use limiter::ConnectionLimiter;
pub use monitor::{Monitor, Totals};
use serial::SlavePort;
pub use transport::Transport;
use transport_state::TransportState;
use udp::{ReplySocket, UdpServer};

/// The server, with its sockets bound.
pub struct Modbus {
    tcp: Option<Listening<TcpListener, ConnectionLimiter>>,
    rtu_over_tcp: Option<Listening<TcpListener, ConnectionLimiter>>,
    udp: Option<Listening<ReplySocket, UdpServer>>,
    monitor: Monitor,
}

struct Listening<Socket, Server> {
    socket: Socket,
    address: SocketAddr,
    server: Arc<Server>,
}

impl Modbus {
    /// Binds the listeners, inside a runtime. Serial ports are opened later, and as often as it
    /// takes.
    pub fn bind(settings: &ModbusSettings, registers: Registers) -> Result<Self, BindError> {
        let listeners = settings.tcp.iter().chain(&settings.rtu_over_tcp).count();
        let capacity = bind::connection_capacity() / listeners.max(1);
        let state = |transport| TransportState::new(transport, registers.clone());
        let listen = |transport, settings: &Listener| {
            let (socket, address) = bind::bind(transport, settings.listen, bind::listen)?;
            let server = Arc::new(ConnectionLimiter::new(state(transport), settings, capacity));
            Ok(Listening { socket, address, server })
        };
        let listen_udp = |settings: &UdpListener| {
            let (socket, address) = bind::bind(Transport::Udp, settings.listen, ReplySocket::bind)?;
            let server = Arc::new(UdpServer::new(state(Transport::Udp), settings));
            Ok(Listening { socket, address, server })
        };
        let slave = |transport, settings: &Option<SerialSlave>| {
            Some(Arc::new(SlavePort::new(state(transport), settings.clone()?)))
        };
        let ModbusSettings { tcp, rtu_over_tcp, udp, rtu, ascii } = settings;
        let tcp = tcp.as_ref().map(|it| listen(Transport::Tcp, it)).transpose()?;
        let rtu_over_tcp =
            rtu_over_tcp.as_ref().map(|it| listen(Transport::RtuOverTcp, it)).transpose()?;
        let udp = udp.as_ref().map(listen_udp).transpose()?;
        let monitor = Monitor {
            tcp: tcp.as_ref().map(|it| Arc::clone(&it.server)),
            rtu_over_tcp: rtu_over_tcp.as_ref().map(|it| Arc::clone(&it.server)),
            udp: udp.as_ref().map(|it| Arc::clone(&it.server)),
            rtu: slave(Transport::Rtu, rtu),
            ascii: slave(Transport::Ascii, ascii),
            swept_at: Arc::new(Mutex::new(now())),
        };
        Ok(Self { tcp, rtu_over_tcp, udp, monitor })
    }

    /// Where a transport really listens, which differs from the map for port 0.
    pub fn address(&self, transport: Transport) -> Option<SocketAddr> {
        match transport {
            Transport::Tcp => self.tcp.as_ref().map(|it| it.address),
            Transport::RtuOverTcp => self.rtu_over_tcp.as_ref().map(|it| it.address),
            Transport::Udp => self.udp.as_ref().map(|it| it.address),
            Transport::Rtu | Transport::Ascii => None,
        }
    }

    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Serves until it is dropped, which closes every connection.
    pub async fn serve(self) -> Infallible {
        let Self { tcp, rtu_over_tcp, udp, monitor } = self;
        let [tcp, rtu_over_tcp] =
            [tcp, rtu_over_tcp].map(|it| it.map(|it| tcp::serve(it.socket, it.server)));
        let udp = udp.map(async |it| it.server.serve(it.socket).await);
        let [rtu, ascii] =
            [&monitor.rtu, &monitor.ascii].map(|it| it.as_ref().map(|port| port.serve()));
        tokio::select! {
            never = if_configured(tcp) => never,
            never = if_configured(rtu_over_tcp) => never,
            never = if_configured(udp) => never,
            never = if_configured(rtu) => never,
            never = if_configured(ascii) => never,
            never = monitor.sweep() => never,
        }
    }
}

/// Serves a transport, or waits for ever if the map does not have it.
async fn if_configured(transport: Option<impl Future<Output = Infallible>>) -> Infallible {
    match transport {
        Some(serving) => serving.await,
        None => std::future::pending().await,
    }
}
