//! A Modbus server that does what a test's script says. It shares no code with the client.

use std::collections::HashMap;
use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use tokio::time::Instant;

use crate::port::pipe::FarEnd;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wire {
    Tcp,
    Rtu,
    Ascii,
}

#[derive(Debug, Clone)]
pub struct Request {
    /// Its position among all that the device has got, from 0.
    pub number: usize,
    pub at: Instant,
    pub since_connect: Duration,
    pub wire: Wire,
    pub transaction: u16,
    pub unit: u8,
    pub function: u8,
    pub first: u16,
    pub count: u16,
}

pub type Memory = HashMap<u16, u16>;
/// Bytes to send, each after so many milliseconds.
pub type Sends = Vec<(u64, Vec<u8>)>;
/// It is given each request, and the right reply from its function code on.
pub type Script = Box<dyn FnMut(&Request, Vec<u8>) -> Sends>;

pub struct Device {
    pub far_end: FarEnd,
    pub wire: Wire,
    pub script: Script,
    /// The registers that do not hold their own address. Coil n is the lowest bit of register n.
    pub memory: Memory,
    /// It changes the memory after each request, as a PLC's scan may.
    pub scan: Box<dyn FnMut(&mut Memory)>,
    pub requests: Vec<Request>,
    connection: (usize, Instant),
    unsent: Vec<(Instant, Vec<u8>)>,
}

impl Request {
    pub fn covers(&self, address: u16) -> bool {
        (self.first..self.first + self.count).contains(&address)
    }

    /// A reply to it in its framing.
    pub fn frame(&self, pdu: &[u8]) -> Vec<u8> {
        let mut bytes = [&[self.unit], pdu].concat();
        match self.wire {
            Wire::Tcp => {
                let header = [self.transaction, 0, bytes.len() as u16].map(u16::to_be_bytes);
                [header.as_flattened(), &bytes].concat()
            }
            Wire::Rtu => {
                bytes.extend(Crc::<u16>::new(&CRC_16_MODBUS).checksum(&bytes).to_le_bytes());
                bytes
            }
            Wire::Ascii => {
                bytes.push(bytes.iter().fold(0_u8, |sum, &it| sum.wrapping_add(it)).wrapping_neg());
                let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                format!(":{digits}\r\n").into_bytes()
            }
        }
    }

    pub fn reply(&self, pdu: &[u8]) -> Sends {
        self.reply_after(5, pdu)
    }

    pub fn reply_after(&self, millis: u64, pdu: &[u8]) -> Sends {
        vec![(millis, self.frame(pdu))]
    }

    pub fn refuse(&self, code: u8) -> Sends {
        self.reply(&[self.function | 0x80, code])
    }
}

impl Device {
    pub fn new(port: &str, wire: Wire) -> Self {
        Self {
            far_end: FarEnd::new(port),
            wire,
            script: Box::new(|request, pdu| request.reply(&pdu)),
            memory: HashMap::new(),
            scan: Box::new(|_| ()),
            requests: Vec::new(),
            connection: (0, Instant::now()),
            unsent: Vec::new(),
        }
    }

    pub fn set(&mut self, first: u16, words: &[u16]) {
        self.memory.extend((first..).zip(words.iter().copied()));
    }

    pub fn get(&self, address: u16) -> u16 {
        self.memory.get(&address).copied().unwrap_or(address)
    }

    /// Takes the requests that have come, and sends what is due.
    pub fn step(&mut self) {
        let now = Instant::now();
        if self.far_end.openings() != self.connection.0 {
            self.connection = (self.far_end.openings(), now);
            self.unsent.retain(|_| self.wire != Wire::Tcp);
        }
        while let Ok(bytes) = self.far_end.frames.try_recv() {
            let (request, data) = self.parse(&bytes, now);
            let pdu = self.answer(&request, &data);
            let sends = (self.script)(&request, pdu).into_iter();
            self.unsent.extend(sends.map(|(ms, bytes)| (now + Duration::from_millis(ms), bytes)));
            self.requests.push(request);
            (self.scan)(&mut self.memory);
        }
        for (_, bytes) in self.unsent.extract_if(.., |(due, _)| *due <= now) {
            self.far_end.reply(&bytes);
        }
    }

    /// The request, and the bytes that follow its count.
    fn parse(&self, bytes: &[u8], now: Instant) -> (Request, Vec<u8>) {
        let from_hex = |pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
        let body: Vec<u8> = match self.wire {
            Wire::Tcp => bytes[6..].to_vec(),
            Wire::Rtu => bytes[..bytes.len() - 2].to_vec(),
            Wire::Ascii => bytes[1..bytes.len() - 4].chunks(2).map(from_hex).collect(),
        };
        let request = Request {
            number: self.requests.len(),
            at: now,
            since_connect: now - self.connection.1,
            wire: self.wire,
            transaction: u16::from_be_bytes([bytes[0], bytes[1]]),
            unit: body[0],
            function: body[1],
            first: u16::from_be_bytes([body[2], body[3]]),
            count: u16::from_be_bytes([body[4], body[5]]),
        };
        assert_eq!(request.frame(&body[1..]), bytes, "the request's own framing");
        (request, body[6..].to_vec())
    }

    fn answer(&mut self, request: &Request, data: &[u8]) -> Vec<u8> {
        let words: Vec<u16> = (0..request.count).map(|it| self.get(request.first + it)).collect();
        let bits =
            |eight: &[u16]| (0..).zip(eight).map(|(bit, word)| (*word as u8 & 1) << bit).sum();
        let read: Vec<u8> = match request.function {
            1 | 2 => words.chunks(8).map(bits).collect(),
            3 | 4 => words.iter().flat_map(|word| word.to_be_bytes()).collect(),
            16 => {
                let written = data[1..].chunks(2).map(|it| u16::from_be_bytes([it[0], it[1]]));
                self.set(request.first, &written.collect::<Vec<_>>());
                return [&[16][..], &request.first.to_be_bytes(), &request.count.to_be_bytes()]
                    .concat();
            }
            other => panic!("function {other}"),
        };
        [&[request.function, read.len() as u8], &read[..]].concat()
    }
}
