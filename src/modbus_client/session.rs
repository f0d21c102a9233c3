//! A master's side of one port, with no I/O and no clock. It has one request under way at a time.

use std::time::{Duration, Instant};

use super::query::{Answer, Query};
use super::serial::SerialSession;
use super::tcp::TcpSession;
use crate::modbus_codec::Framing;
use crate::port::Serial;

/// A connection on which nothing at all has come for this many timeouts, and for this long, is worth
/// replacing. Doing so sooner fails with devices that ignore the first requests of a connection.
const TIMEOUTS_UNTIL_DEAD: u32 = 3;
const SILENCE_UNTIL_DEAD: Duration = Duration::from_secs(5);

pub struct Session {
    transactions: Transactions,
    /// The timeouts since the last byte came, and when the first of them was.
    silence: Option<(u32, Instant)>,
}

enum Transactions {
    Tcp(TcpSession),
    Serial(Box<SerialSession>),
}

impl Session {
    pub fn new(framing: Framing, serial: Serial) -> Self {
        let transactions = match framing {
            Framing::Mbap => Transactions::Tcp(TcpSession::default()),
            _ => Transactions::Serial(Box::new(SerialSession::new(framing, serial))),
        };
        Self { transactions, silence: None }
    }

    /// The port has been opened. A device server may still pass on replies to earlier requests.
    pub fn on_connected(&mut self, now: Instant) {
        self.silence = None;
        match &mut self.transactions {
            Transactions::Tcp(tcp) => tcp.on_connected(),
            Transactions::Serial(serial) => serial.on_connected(now),
        }
    }

    /// The earliest time to begin this request. Bytes that come meanwhile may change it.
    pub fn ready_at(&self, query: &Query) -> Option<Instant> {
        match &self.transactions {
            Transactions::Tcp(_) => None,
            Transactions::Serial(serial) => serial.ready_at(query),
        }
    }

    /// The earliest time to leave the port to another session, which could mistake a late reply.
    pub fn free_at(&self) -> Option<Instant> {
        match &self.transactions {
            Transactions::Tcp(_) => None,
            Transactions::Serial(serial) => serial.all_overdue_at(),
        }
    }

    /// Returns the bytes to send now.
    pub fn begin(&mut self, query: &Query, timeout: Duration, now: Instant) -> Vec<u8> {
        match &mut self.transactions {
            Transactions::Tcp(tcp) => tcp.begin(query, timeout, now),
            Transactions::Serial(serial) => serial.begin(query, timeout, now),
        }
    }

    /// When to call [`on_timeout`](Self::on_timeout). `None` while no request is under way.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.transactions {
            Transactions::Tcp(tcp) => tcp.deadline(),
            Transactions::Serial(serial) => serial.deadline(),
        }
    }

    /// Takes all bytes that come, also between requests. Returns the answer that they complete.
    pub fn on_bytes(&mut self, bytes: &[u8], now: Instant) -> Option<Answer> {
        self.silence = None;
        match &mut self.transactions {
            Transactions::Tcp(tcp) => tcp.on_bytes(bytes),
            Transactions::Serial(serial) => serial.on_bytes(bytes, now),
        }
    }

    /// Ends the request under way, because its deadline has passed or the port is lost.
    pub fn on_timeout(&mut self, now: Instant) -> Answer {
        let (timeouts, _) = self.silence.get_or_insert((0, now));
        *timeouts = timeouts.saturating_add(1);
        match &mut self.transactions {
            Transactions::Tcp(tcp) => tcp.on_timeout(),
            Transactions::Serial(serial) => serial.on_timeout(now),
        }
    }

    /// Whether a network connection is of no more use.
    pub fn needs_new_connection(&self, now: Instant) -> bool {
        let is_dead = |(timeouts, since): (u32, Instant)| {
            timeouts >= TIMEOUTS_UNTIL_DEAD && now >= since + SILENCE_UNTIL_DEAD
        };
        self.silence.is_some_and(is_dead)
            || matches!(&self.transactions, Transactions::Tcp(tcp) if tcp.is_out_of_step)
    }
}
