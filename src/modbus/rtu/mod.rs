//! Modbus RTU, as a slave on a shared bus and over TCP connections.

pub mod frame;
pub mod framer;

use std::convert::Infallible;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::clients::Client;
use super::counters::Count;
use super::limiter::{Connection, ConnectionLimiter};
use super::service::Service;
use super::transport::Transport;
use super::transport_state::TransportState;
use crate::map::modbus::Rtu;
use crate::mutex::lock;
use crate::port::{self, Port};
use crate::registers::Registers;
use framer::{BusEvent, Framer};

/// A frame has ended after this silence, which is twice the pause between the batches of a USB
/// adapter.
const SILENCE: Duration = Duration::from_millis(40);
/// A UART hands over this many bytes at a time, which takes long at a low baud rate.
const UART_BATCH: usize = 16;
/// The pause between frames above 19200 baud (Modbus over Serial Line 1.02, 2.5.1.1).
const SHORTEST_GAP: Duration = Duration::from_micros(1750);
const REOPEN_PAUSE: Duration = Duration::from_millis(500);

/// The serial port on which the gateway is a Modbus RTU slave.
pub struct RtuPort {
    pub transport: Arc<TransportState>,
    settings: Rtu,
    state: Mutex<Result<(), String>>,
}

impl RtuPort {
    pub fn new(settings: Rtu, registers: Registers) -> Self {
        let transport = Arc::new(TransportState::new(Transport::Rtu, registers));
        Self { transport, settings, state: Mutex::new(Err("not opened yet".to_owned())) }
    }

    /// Whether the port is open, or why not.
    pub fn state(&self) -> Result<(), String> {
        lock(&self.state).clone()
    }

    /// Serves the port, and reopens it whenever it is lost.
    pub async fn serve(&self) -> Infallible {
        let Rtu { port: endpoint, serial } = &self.settings;
        let client = self.transport.clients.entry(None, endpoint);
        // A failure is logged once, and counts as over only when the port has stayed open for a
        // while. A device server that accepts each connection only to drop it would otherwise fill
        // the log.
        let mut is_failing = false;
        loop {
            let failure = match port::open(endpoint, serial).await {
                Ok(port) => {
                    *lock(&self.state) = Ok(());
                    client.note_connected();
                    let announce = async {
                        if is_failing {
                            sleep(REOPEN_PAUSE).await;
                        }
                        is_failing = false;
                        tracing::info!("Modbus RTU: listening on {endpoint} at {serial}");
                        std::future::pending().await
                    };
                    let Err(error) = tokio::select! {
                        lost = self.serve_port(port, &client) => lost,
                        never = announce => never,
                    };
                    client.note_disconnected();
                    format!("lost {endpoint}: {error}")
                }
                Err(error) => error.to_string(),
            };
            if !is_failing {
                is_failing = true;
                tracing::warn!("Modbus RTU: {failure}; retrying");
            }
            *lock(&self.state) = Err(failure);
            sleep(REOPEN_PAUSE).await;
        }
    }

    /// Answers requests until the port is lost.
    async fn serve_port(&self, mut port: Port, client: &Arc<Client>) -> io::Result<Infallible> {
        let serial = self.settings.serial;
        let service = Service::new(Arc::clone(&self.transport), Arc::clone(client));
        let is_ours = |unit| self.transport.registers.has_unit(unit);
        let mut framer = Framer::new(SILENCE + serial.wire_time(UART_BATCH), is_ours);
        let mut batch = [0; 512];
        let mut last_byte = Instant::now();
        loop {
            match with_timeout(framer.silence_timeout(), port.read(&mut batch)).await {
                Some(count) => {
                    last_byte = Instant::now();
                    framer.receive(&batch[..count?]);
                }
                None => framer.silence(),
            }
            if let Some(reply) = last_reply(&mut framer, &service, client) {
                sleep_until(last_byte + serial.frame_gap().max(SHORTEST_GAP)).await;
                port.send(&reply).await?;
                if !serial.echo {
                    framer.sent(&reply);
                }
            }
        }
    }
}

/// Acts on all of the framer's events, and returns the reply to send. Only the last frame is
/// answered: if another has followed a request, the master has moved on and a reply would collide.
fn last_reply(
    framer: &mut Framer<impl Fn(u8) -> bool>,
    service: &Service,
    client: &Client,
) -> Option<Vec<u8>> {
    let counters = &service.transport().counters;
    let mut reply = None;
    while let Some(event) = framer.next_event() {
        if event != BusEvent::Damage && reply.take().is_some() {
            counters.add(Count::NoReply);
        }
        match event {
            BusEvent::Request { unit: 0, pdu } => service.broadcast(&pdu),
            BusEvent::Request { unit, pdu } => reply = Some(answer(service, unit, &pdu)),
            BusEvent::Other => counters.add(Count::OtherSlaves),
            BusEvent::Echo => {
                client.note_problem("the adapter echoes our replies; set `echo = true`")
            }
            BusEvent::Damage => service.note_damage(),
        }
    }
    reply
}

/// Accepts and serves connections that carry RTU frames.
pub async fn serve_tcp(socket: TcpListener, limiter: Arc<ConnectionLimiter>) -> Infallible {
    let mut tasks = JoinSet::new();
    loop {
        match socket.accept().await {
            Ok((stream, peer)) => {
                if let Some((service, connection)) = limiter.admit(stream, peer).await {
                    tasks.spawn(serve_connection(connection, service));
                }
            }
            Err(error) => limiter.recover_from(error).await,
        }
        while tasks.try_join_next().is_some() {}
    }
}

/// A connection has no other slaves, so every unit is answered, as on Modbus TCP.
async fn serve_connection(mut connection: Connection, service: Service) -> io::Result<()> {
    let mut framer = Framer::new(SILENCE, |_| true);
    let mut batch = [0; 512];
    loop {
        let count = with_timeout(framer.silence_timeout(), connection.read(&mut batch))
            .await
            .transpose()?;
        match count {
            None | Some(0) => framer.silence(),
            Some(count) => framer.receive(&batch[..count]),
        }
        while let Some(event) = framer.next_event() {
            match event {
                BusEvent::Request { unit, pdu } => {
                    connection.note_request();
                    connection.write_all(&answer(&service, unit, &pdu)).await?;
                }
                BusEvent::Other | BusEvent::Echo | BusEvent::Damage => service.note_damage(),
            }
        }
        if count == Some(0) {
            return Ok(());
        }
    }
}

fn answer(service: &Service, unit: u8, pdu: &[u8]) -> Vec<u8> {
    match service.answer(unit, pdu) {
        Ok(response) => frame::reply(unit, &response),
        Err(refusal) => frame::with_crc([&[unit][..], &refusal.pdu()].concat()),
    }
}

/// Returns `None` if `limit` passes first.
async fn with_timeout<T>(limit: Option<Duration>, future: impl Future<Output = T>) -> Option<T> {
    match limit {
        Some(limit) => timeout(limit, future).await.ok(),
        None => Some(future.await),
    }
}
