//! Modbus UDP: one Modbus TCP frame in each datagram.

mod socket;

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::task::coop::consume_budget;

use super::counters::Count;
use super::service::Service;
use super::transport_state::TransportState;
use crate::map::listen::Allow;
use crate::map::modbus::UdpListener;
use crate::modbus_codec::mbap;
use crate::mutex::lock;
pub use socket::ReplySocket;

/// The pause after a failed receive, which might otherwise fail again at once.
const ERROR_PAUSE: Duration = Duration::from_millis(100);

pub struct UdpServer {
    pub transport: Arc<TransportState>,
    allow: Mutex<Allow>,
}

impl UdpServer {
    pub fn new(transport: TransportState, settings: &UdpListener) -> Self {
        let server = Self { transport: Arc::new(transport), allow: Mutex::default() };
        server.configure(settings);
        server
    }

    pub fn configure(&self, settings: &UdpListener) {
        self.transport.set_default_unit(settings.default_unit);
        lock(&self.allow).clone_from(&settings.allow);
    }

    pub async fn serve(&self, socket: ReplySocket) -> Infallible {
        // The spare byte shows that a datagram was longer than any frame.
        let mut datagram = [0; mbap::LONGEST + 1];
        loop {
            // A flood must not keep the lines from running.
            consume_budget().await;
            match socket.receive(&mut datagram).await {
                Ok((length, route)) => {
                    if let Some(reply) = self.answer(&datagram[..length], route.peer.ip()) {
                        self.count_if_unsent(socket.reply(&reply, &route));
                    }
                }
                Err(error) => {
                    tracing::debug!("Modbus UDP: cannot receive: {error}");
                    tokio::time::sleep(ERROR_PAUSE).await;
                }
            }
        }
    }

    /// The reply to a datagram, if it gets one.
    pub(super) fn answer(&self, datagram: &[u8], peer: IpAddr) -> Option<Vec<u8>> {
        let is_allowed = lock(&self.allow).permits(peer);
        let client = self.transport.admit(peer, is_allowed)?;
        let service = Service::new(Arc::clone(&self.transport), client);
        // An exception is a reply, and to answer it would make another.
        let request = mbap::decode_exactly(datagram).filter(|(_, frame)| !frame.is_exception());
        let Some((transaction, frame)) = request else {
            service.note_damage(datagram);
            return None;
        };
        let mut reply = Vec::new();
        mbap::encode(transaction, &service.reply(&frame), &mut reply);
        Some(reply)
    }

    fn count_if_unsent(&self, sent: std::io::Result<()>) {
        if let Err(error) = sent {
            self.transport.counters.add(Count::NoReply);
            tracing::debug!("Modbus UDP: cannot send a reply: {error}");
        }
    }
}
