//! Modbus RTU and ASCII, as a slave on a serial port that other slaves may share.

use std::convert::Infallible;
use std::io;
use std::sync::{Arc, Mutex};

use super::bus::{AsciiFramer, BusEvent, Exchange, Framer, Receiver, RtuFramer, SILENCE};
use super::clock::{before, now};
use super::counters::Count;
use super::service::Service;
use super::transport::Transport;
use super::transport_state::TransportState;
use crate::map::modbus::SerialSlave;
use crate::modbus_codec::rtu::{SHORTEST, SHORTEST_GAP};
use crate::mutex::lock;
use crate::port::{Port, Reopener, Serial};

/// A UART hands over this many bytes at a time, which takes long at a low baud rate.
const UART_BATCH: usize = 16;

/// A serial port on which the gateway is a slave.
pub struct SlavePort {
    pub transport: Arc<TransportState>,
    settings: SerialSlave,
    state: Mutex<Result<(), String>>,
}

impl SlavePort {
    pub fn new(transport: TransportState, settings: SerialSlave) -> Self {
        let transport = Arc::new(transport);
        Self { transport, settings, state: Mutex::new(Err("not opened yet".to_owned())) }
    }

    /// Whether the port is open, or why not.
    pub fn state(&self) -> Result<(), String> {
        lock(&self.state).clone()
    }

    /// Serves the port, and reopens it whenever it is lost.
    pub async fn serve(&self) -> Infallible {
        let SerialSlave { port: endpoint, serial, .. } = &self.settings;
        let client = self.transport.clients.entry(None, endpoint);
        let service = Service::new(Arc::clone(&self.transport), Arc::clone(&client));
        let (user, when_open) =
            (self.transport.kind.to_string(), format!("listening on {endpoint}"));
        // The receiver knows an echo by its whole frame, so the port is to pass all bytes on.
        let serial = Serial { echo: false, ..*serial };
        let mut reopener = Reopener::new(user, when_open, endpoint.clone(), serial);
        loop {
            let trouble = match reopener.open().await {
                Ok(port) => {
                    *lock(&self.state) = Ok(());
                    client.note_connected();
                    let log_return = async {
                        reopener.log_return().await;
                        std::future::pending().await
                    };
                    let Err(error) = tokio::select! {
                        lost = self.serve_port(port, &service) => lost,
                        never = log_return => never,
                    };
                    client.note_disconnected();
                    reopener.on_lost(&error)
                }
                Err(trouble) => trouble,
            };
            *lock(&self.state) = Err(trouble);
        }
    }

    async fn serve_port(&self, port: Port, service: &Service) -> io::Result<Infallible> {
        let is_ours = |unit| self.transport.registers.has_unit(unit);
        let silence = SILENCE + self.settings.serial.wire_time(UART_BATCH);
        if self.transport.kind == Transport::Ascii {
            self.answer_requests(port, AsciiFramer::new(silence, is_ours), service).await
        } else {
            self.answer_requests(port, RtuFramer::new(silence, is_ours), service).await
        }
    }

    /// Goes on until the port is lost. It listens while a reply waits for its time.
    async fn answer_requests(
        &self,
        mut port: Port,
        framer: impl Framer,
        service: &Service,
    ) -> io::Result<Infallible> {
        let SerialSlave { serial, reply_delay, .. } = self.settings;
        let delay = serial.frame_gap().max(SHORTEST_GAP).max(reply_delay);
        let mut receiver = Receiver::new(framer, serial, now());
        let mut batch = [0; 512];
        let mut unsent = None;
        let mut may_reply_at = now();
        loop {
            let reply_at = unsent.is_some().then_some(may_reply_at);
            let deadline = receiver.deadline().into_iter().chain(reply_at).min();
            match before(deadline, port.read(&mut batch)).await {
                Some(count) => {
                    receiver.on_bytes(&batch[..count?], now());
                    may_reply_at = now() + delay;
                }
                None => receiver.on_timeout(now()),
            }
            while let Some(event) = receiver.next_event() {
                act_on(event, service, &mut unsent);
            }
            if receiver.lacks_expected_echo() {
                service.note_missing_echo();
            }
            if let Some(exchange) = unsent.take_if(|_| may_reply_at <= now()) {
                port.send(&receiver.encode_reply(exchange, now())).await?;
            }
        }
    }
}

/// Only the last frame is answered: if another has followed a request, the master has moved on,
/// and a reply would collide or be taken for that of the other.
fn act_on(event: BusEvent, service: &Service, unsent: &mut Option<Exchange>) {
    let counters = &service.transport().counters;
    let is_noise = matches!(&event, BusEvent::Damage(bytes) if bytes.len() < SHORTEST);
    if !is_noise && unsent.take().is_some() {
        counters.add(Count::NoReply);
    }
    match event {
        BusEvent::Request(request) if request.unit == 0 => service.broadcast(&request.pdu),
        BusEvent::Request(request) => {
            *unsent = Some(Exchange { reply: service.reply(&request), request });
        }
        BusEvent::Other => counters.add(Count::OtherSlaves),
        BusEvent::Echo(echo) => service.note_echo(echo),
        BusEvent::Damage(bytes) => service.note_damage(&bytes),
    }
}
