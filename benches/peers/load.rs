//! The load generator. Each connection writes a new count, reads it back, and starts again.
//!
//! It never sleeps and costs one `send` and one `recv` a request, which is less than any server.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use crate::plc::{self, COUNT, READ_HEADER, READ_REPLY, WRITE_REPLY};
use crate::rig::{Process, Result, TIMEOUT, ensure, quantile};
use crate::testbed::cpu_during;

/// One server, and the counts that it has been sent.
pub struct Load<'a> {
    server: &'a Process,
    address: SocketAddr,
    /// Counts go round this many signs.
    signs: usize,
    pub newest: u32,
}

/// What one round found.
pub struct Round {
    pub per_second: f64,
    /// The server's CPU time a request, in microseconds.
    pub cpu: f64,
    /// The share of the round for which the server was running. Near 1, it is the bottleneck.
    pub busy: f64,
    /// The 99th percentile of the round trips, in microseconds.
    pub p99: f64,
}

struct Connection {
    stream: TcpStream,
    request: Vec<u8>,
    sent_at: Instant,
    reply: [u8; READ_REPLY],
    received: usize,
    /// The count of its last write.
    count: u32,
    is_writing: bool,
    /// The oldest count that its read may return: other connections' writes can overtake its own.
    oldest_allowed: u32,
}

impl<'a> Load<'a> {
    pub fn new(server: &'a Process, address: SocketAddr, signs: usize) -> Self {
        Self { server, address, signs, newest: 0 }
    }

    pub fn round(&mut self, connections: usize, length: Duration) -> Result<Round> {
        let open = |_| Connection::open(self.address);
        let connections = (0..connections).map(open).collect::<Result<_>>()?;
        let (cpu, (seconds, times)) = cpu_during(self.server, || self.drive(connections, length))?;
        let requests = times.len() as f64;
        Ok(Round {
            per_second: requests / seconds,
            cpu: cpu * 1e6 / requests,
            busy: cpu / seconds,
            p99: quantile(times.into_iter().map(|time| f64::from(time) * 1e6), 0.99),
        })
    }

    /// Returns how long it took, and each request's round trip, in seconds.
    fn drive(&mut self, mut all: Vec<Connection>, length: Duration) -> Result<(f64, Vec<f32>)> {
        let (began, mut times) = (Instant::now(), Vec::with_capacity(1 << 20));
        (0..all.len()).try_for_each(|index| self.write(&mut all, index))?;
        let (mut index, mut finished) = (0, Vec::new());
        while !all.is_empty() {
            index = (index + 1) % all.len();
            let connection = &mut all[index];
            if !connection.has_reply()? {
                continue;
            }
            let now = Instant::now();
            times.push((now - connection.sent_at).as_secs_f32());
            if std::mem::take(&mut connection.is_writing) {
                let (transaction, sign) = (!connection.count as u16, self.sign(connection.count));
                connection.send(&plc::read_request(transaction, sign, COUNT))?;
                continue;
            }
            self.check_registers(connection)?;
            if now < began + length {
                self.write(&mut all, index)?;
            } else {
                finished.push(all.swap_remove(index));
            }
        }
        Ok((began.elapsed().as_secs_f64(), times))
    }

    fn sign(&self, count: u32) -> usize {
        count as usize % self.signs
    }

    fn write(&mut self, all: &mut [Connection], index: usize) -> Result {
        self.newest += 1;
        let count = self.newest;
        let under_way = all.iter().filter(|other| other.is_writing).map(|other| other.count);
        let oldest_allowed = under_way.min().unwrap_or(count);
        let connection = &mut all[index];
        connection.count = count;
        connection.oldest_allowed = oldest_allowed;
        connection.is_writing = true;
        connection.send(&plc::write_request(count as u16, self.sign(count), count))
    }

    /// A read must return one whole write to that sign, and a recent one.
    fn check_registers(&self, connection: &Connection) -> Result {
        let (written, rest) = connection.reply[READ_HEADER..].split_at(20);
        let count = u32::from_be_bytes(written[..4].try_into()?);
        let is_good = (connection.oldest_allowed..=self.newest).contains(&count)
            && self.sign(count) == self.sign(connection.count)
            && written == plc::registers(count)
            && rest == [0; 20];
        ensure(is_good, || {
            format!("wrote {}, and read {:02X?}", connection.count, connection.reply)
        })
    }
}

impl Connection {
    fn open(address: SocketAddr) -> Result<Self> {
        let stream = plc::connect(address)?;
        stream.set_nonblocking(true)?;
        Ok(Self {
            stream,
            request: Vec::new(),
            sent_at: Instant::now(),
            reply: [0; READ_REPLY],
            received: 0,
            count: 0,
            is_writing: false,
            oldest_allowed: 0,
        })
    }

    fn send(&mut self, request: &[u8]) -> Result {
        request.clone_into(&mut self.request);
        self.received = 0;
        self.sent_at = Instant::now();
        Ok(self.stream.write_all(request)?)
    }

    /// Takes what has arrived, and says whether that completes a good reply.
    fn has_reply(&mut self) -> Result<bool> {
        let length = if self.is_writing { WRITE_REPLY } else { READ_REPLY };
        match self.stream.read(&mut self.reply[self.received..length]) {
            Ok(0) => return Err("the server closed a connection".into()),
            Ok(count) => self.received += count,
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error.into()),
        }
        if self.received < length {
            let (request, reply) = (&self.request, &self.reply[..self.received]);
            let problem = || format!("the reply to {request:02X?} ends after {reply:02X?}");
            return ensure(self.sent_at.elapsed() < TIMEOUT, problem).map(|()| false);
        }
        plc::check_reply(&self.request, &self.reply[..length]).map(|()| true)
    }
}
