//! The Modbus server: TCP, RTU over TCP and RTU, with one validator and one service behind them.

mod bind;
mod clients;
mod clock;
mod counters;
mod default_unit;
mod diagnostics;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod limiter;
mod monitor;
mod pdu;
mod refusal;
mod rtu;
mod service;
mod table;
mod tcp;
#[cfg(test)]
mod tests;
mod transport;
mod transport_state;
mod validate;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use tokio::net::TcpListener;

use crate::map::modbus::{Listener, ModbusSettings};
use crate::registers::Registers;
pub use bind::{BindError, listen_advice};
use clock::now;
use limiter::ConnectionLimiter;
pub use monitor::{Monitor, Totals};
use rtu::RtuPort;
pub use table::Table;
use transport::Transport;
use transport_state::TransportState;

/// The server, with its sockets bound.
pub struct Modbus {
    tcp: Option<Listening>,
    rtu_over_tcp: Option<Listening>,
    monitor: Monitor,
}

struct Listening {
    socket: TcpListener,
    address: SocketAddr,
    limiter: Arc<ConnectionLimiter>,
}

impl Modbus {
    /// Binds the listeners, inside a runtime. The RTU port is opened later, and as often as it takes.
    pub fn bind(settings: &ModbusSettings, registers: Registers) -> Result<Self, BindError> {
        let listeners = settings.tcp.iter().chain(&settings.rtu_over_tcp).count();
        let capacity = bind::connection_capacity() / listeners.max(1);
        let listen = |transport, settings: &Option<Listener>| {
            let Some(settings) = settings else { return Ok(None) };
            let (socket, address) = bind::listen(transport, settings.listen)?;
            tracing::info!("{transport}: listening on {address}");
            let state = TransportState::new(transport, registers.clone());
            let limiter = Arc::new(ConnectionLimiter::new(state, settings, capacity));
            Ok(Some(Listening { socket, address, limiter }))
        };
        let tcp = listen(Transport::Tcp, &settings.tcp)?;
        let rtu_over_tcp = listen(Transport::RtuOverTcp, &settings.rtu_over_tcp)?;
        let monitor = Monitor {
            tcp: tcp.as_ref().map(|it| Arc::clone(&it.limiter)),
            rtu_over_tcp: rtu_over_tcp.as_ref().map(|it| Arc::clone(&it.limiter)),
            rtu: settings.rtu.clone().map(|rtu| Arc::new(RtuPort::new(rtu, registers))),
            swept_at: Arc::new(Mutex::new(now())),
        };
        Ok(Self { tcp, rtu_over_tcp, monitor })
    }

    /// Where Modbus TCP really listens, which differs from the map for port 0.
    pub fn tcp_address(&self) -> Option<SocketAddr> {
        self.tcp.as_ref().map(|tcp| tcp.address)
    }

    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Serves until it is dropped, which closes every connection.
    pub async fn serve(self) -> Infallible {
        let Self { tcp, rtu_over_tcp, monitor } = self;
        let tcp = tcp.map(|it| tcp::serve(it.socket, it.limiter));
        let rtu_over_tcp = rtu_over_tcp.map(|it| rtu::serve_tcp(it.socket, it.limiter));
        let rtu = monitor.rtu.as_ref().map(|port| port.serve());
        tokio::select! {
            never = if_configured(tcp) => never,
            never = if_configured(rtu_over_tcp) => never,
            never = if_configured(rtu) => never,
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
