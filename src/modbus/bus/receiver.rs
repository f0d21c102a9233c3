//! The frames that a slave hears, with its own echoes marked as such.

use std::time::{Duration, Instant};

use super::echo::EchoDetector;
use super::{BusEvent, Echo, Framer};
use crate::modbus_codec::Frame;
use crate::port::Serial;

/// How long after a reply has left the wire its echo may still come. USB adapters deliver every
/// 16 ms.
const ECHO_SLACK: Duration = Duration::from_millis(50);
/// The same where the map says that the adapter echoes, so that no repeat can come before the echo.
const KNOWN_ECHO_SLACK: Duration = Duration::from_millis(500);

pub struct Receiver<F> {
    framer: F,
    echo: EchoDetector,
    serial: Serial,
    /// When the framer was last given bytes or a silence.
    silent_since: Instant,
    /// The framer has had a silence since its last bytes.
    has_paused: bool,
}

/// A request that has been executed, and its reply.
pub struct Exchange {
    pub request: Frame,
    pub reply: Frame,
}

impl<F: Framer> Receiver<F> {
    pub fn new(framer: F, serial: Serial, now: Instant) -> Self {
        let echo = EchoDetector::new(serial.echo);
        Self { framer, echo, serial, silent_since: now, has_paused: false }
    }

    /// Whether the map says that the adapter echoes, and it has been found not to.
    pub fn lacks_expected_echo(&self) -> bool {
        self.serial.echo && self.echo.is_clean()
    }

    pub fn on_bytes(&mut self, batch: &[u8], now: Instant) {
        (self.silent_since, self.has_paused) = (now, false);
        self.framer.receive(batch);
    }

    /// When to call [`on_timeout`](Self::on_timeout), if no bytes come before.
    pub fn deadline(&self) -> Option<Instant> {
        self.silence_deadline().into_iter().chain(self.echo_deadline()).min()
    }

    /// No bytes have come. This does nothing before the deadline.
    pub fn on_timeout(&mut self, now: Instant) {
        if self.silence_deadline().is_some_and(|deadline| deadline <= now) {
            self.on_silence(now);
        } else if self.echo_deadline().is_some_and(|deadline| deadline <= now) {
            self.echo.on_missing_echo();
        }
    }

    /// No more bytes will come for the frame that has begun.
    pub fn on_silence(&mut self, now: Instant) {
        (self.silent_since, self.has_paused) = (now, true);
        self.framer.silence();
    }

    pub fn next_event(&mut self) -> Option<BusEvent> {
        let event = self.framer.next_event()?;
        match &event {
            BusEvent::Request(frame) => match self.echo.on_frame(frame) {
                Some(_) if self.serial.echo => return Some(BusEvent::Echo(Echo::Announced)),
                Some(echo) => return Some(BusEvent::Echo(echo)),
                // Only a slave sends these, so another one has our unit.
                None if frame.is_exception() => return Some(BusEvent::Other),
                None => {}
            },
            BusEvent::Other => self.echo.on_missing_echo(),
            BusEvent::Damage(_) => self.echo.on_damage(),
            BusEvent::Echo(_) => {}
        }
        Some(event)
    }

    /// The bytes of a reply that is sent now. Take all events first, as they are older than it.
    pub fn encode_reply(&mut self, exchange: Exchange, now: Instant) -> Vec<u8> {
        let bytes = self.framer.encode_reply(&exchange.reply);
        let slack = if self.serial.echo { KNOWN_ECHO_SLACK } else { ECHO_SLACK };
        let overdue_at = now + self.serial.send_time(bytes.len()) + slack;
        self.echo.on_sent(&exchange.request, exchange.reply, overdue_at);
        bytes
    }

    fn silence_deadline(&self) -> Option<Instant> {
        self.framer.silence_timeout().map(|time| self.silent_since + time)
    }

    /// An echo is not overdue while bytes keep coming that may be its beginning.
    fn echo_deadline(&self) -> Option<Instant> {
        self.echo.deadline().filter(|_| self.has_paused || self.silence_deadline().is_none())
    }
}
