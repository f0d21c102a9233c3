//! The running server as the rest of the gateway sees it: reports, health and reload.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::clients::ClientReport;
use super::counters::Count;
use super::door::Door;
use super::rtu::Bus;
use super::service::Service;
use super::station::{Station, Transport};
use super::{lock, now};
use crate::map::modbus::ModbusSettings;

/// How often idle connections are closed. One sweep spares every request a timer.
const SWEEP: Duration = Duration::from_secs(2);
/// Without a sweep for this long, the server is not running.
const STALLED: Duration = Duration::from_secs(5);

/// A handle on the server.
#[derive(Clone)]
pub struct Monitor {
    pub(super) tcp: Option<Arc<Door>>,
    pub(super) rtu_over_tcp: Option<Arc<Door>>,
    pub(super) rtu: Option<Arc<Bus>>,
    pub(super) swept_at: Arc<Mutex<Instant>>,
}

/// One transport's counts since the start.
#[derive(Debug, Clone, Serialize)]
pub struct Totals {
    pub transport: Transport,
    /// Open now. The RTU port counts as one while it is open.
    pub connections: usize,
    pub requests: u64,
    pub exceptions: u64,
    /// Runs of bytes that were no frame.
    pub damaged_frames: u64,
    /// Connections that `allow` kept out.
    pub denied: u64,
    /// Connections closed to make room.
    pub evicted: u64,
}

impl Monitor {
    /// The masters seen lately, by transport and address.
    pub fn clients(&self) -> Vec<ClientReport> {
        self.stations().flat_map(|(it, _)| it.clients.reports(&it.registers)).collect()
    }

    /// The counts of each transport in the map.
    pub fn totals(&self) -> Vec<Totals> {
        let totals = |(station, connections): (&Station, usize)| Totals {
            transport: station.transport,
            connections,
            requests: station.counters.total(Count::Requests),
            exceptions: station.counters.total(Count::Exceptions),
            damaged_frames: station.counters.total(Count::Damaged),
            denied: station.counters.total(Count::Denied),
            evicted: station.counters.total(Count::Evicted),
        };
        self.stations().map(totals).collect()
    }

    /// Whether the RTU port is open, or why not. `None` if the map has none.
    pub fn rtu_port(&self) -> Option<Result<(), String>> {
        self.rtu.as_ref().map(|bus| bus.state())
    }

    /// Runs a request from inside this process as any master's is run, and lists `peer` among the
    /// clients. The error explains the exception.
    pub fn request_locally(&self, peer: &str, unit: u8, pdu: &[u8]) -> Result<(), String> {
        let doors = self.doors().map(|door| &door.station);
        let station = doors.chain(self.rtu.iter().map(|bus| &bus.station)).next();
        let station = station.ok_or("the map has no Modbus transport")?;
        // No real master has this address.
        let client = station.clients.entry(Some(Ipv4Addr::UNSPECIFIED.into()), &peer);
        let answer = Service::new(Arc::clone(station), client).answer(unit, pdu);
        answer.map(drop).map_err(|refusal| refusal.explain(&station.registers))
    }

    /// Applies `allow`, `max-connections`, `idle-timeout` and `default-unit`.
    pub fn reconfigure(&self, settings: &ModbusSettings) {
        for pair in [(&self.tcp, &settings.tcp), (&self.rtu_over_tcp, &settings.rtu_over_tcp)] {
            if let (Some(door), Some(listener)) = pair {
                door.configure(listener);
            }
        }
    }

    /// Whether the server runs. The sweep shares one task with the accept loops and the RTU loop,
    /// and none of those can end, so a recent sweep shows that all of them are being polled.
    pub fn alive(&self) -> bool {
        now().duration_since(*lock(&self.swept_at)) < STALLED
    }

    pub(super) async fn sweep(&self) -> std::convert::Infallible {
        loop {
            let now = now();
            *lock(&self.swept_at) = now;
            self.doors().for_each(|door| door.close_idle(now));
            tokio::time::sleep(SWEEP).await;
        }
    }

    fn doors(&self) -> impl Iterator<Item = &Arc<Door>> {
        self.tcp.iter().chain(&self.rtu_over_tcp)
    }

    /// Each transport with its number of open connections.
    fn stations(&self) -> impl Iterator<Item = (&Station, usize)> {
        let doors = self.doors().map(|door| (&*door.station, door.connections()));
        doors.chain(self.rtu.iter().map(|bus| (&*bus.station, bus.state().is_ok().into())))
    }
}
