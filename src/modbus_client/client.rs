//! Runs a session on a port.

use std::io;
use std::time::{Duration, Instant};

use tokio::time::timeout_at;

use super::query::{Answer, Query};
use super::session::Session;
use crate::modbus_codec::Framing;
use crate::port::{Port, Serial, hex, printable};

/// It outlasts each opening of its port, since late replies do too.
pub struct Client {
    pub session: Session,
    /// What the log of frames calls the other end, such as "source plc".
    name: String,
}

impl Client {
    pub fn new(name: String, framing: Framing, serial: Serial) -> Self {
        Self { session: Session::new(framing, serial), name }
    }

    /// Sends a request as soon as the session allows it, and waits for the answer. After an error
    /// the port is lost.
    pub async fn call(
        &mut self,
        port: &mut Port,
        query: &Query,
        timeout: Duration,
    ) -> io::Result<Answer> {
        while let Some(ready_at) = self.session.ready_at(query).filter(|&time| now() < time) {
            timeout_at(ready_at.into(), self.listen(port)).await.unwrap_or(Ok(None))?;
        }
        let request = self.session.begin(query, timeout, now());
        let result = self.transact(port, &request).await;
        if result.is_err() {
            self.session.on_timeout(now()).ok();
        }
        result
    }

    /// Waits for bytes, and gives them to the session. It is cancel-safe. Call it between requests
    /// too, so that what comes then is not taken for the next reply.
    pub async fn listen(&mut self, port: &mut Port) -> io::Result<Option<Answer>> {
        let mut buffer = [0; 512];
        let length = port.read(&mut buffer).await?;
        self.trace('<', &buffer[..length]);
        Ok(self.session.on_bytes(&buffer[..length], now()))
    }

    async fn transact(&mut self, port: &mut Port, request: &[u8]) -> io::Result<Answer> {
        self.trace('>', request);
        port.send(request).await?;
        // The time is checked here too, since bytes that never end would keep the timeout away.
        while let Some(deadline) = self.session.deadline().filter(|&time| now() < time) {
            if let Some(answer) =
                timeout_at(deadline.into(), self.listen(port)).await.unwrap_or(Ok(None))?
            {
                return Ok(answer);
            }
        }
        Ok(self.session.on_timeout(now()))
    }

    fn trace(&self, arrow: char, bytes: &[u8]) {
        tracing::debug!("{} {arrow} {}  |{}|", self.name, hex(bytes), printable(bytes));
    }
}

/// Reads the runtime's clock, which tests can pause.
pub fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}
