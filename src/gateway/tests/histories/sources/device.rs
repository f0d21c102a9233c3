//! A Modbus server's memory, with all that it has held, and its answers to requests.

use std::ops::Range;

use crate::gateway::tests::histories::Ms;

/// Device 0 is unit 1 on Modbus TCP. The others are units 1 to 3 on the serial bus.
pub const DEVICES: usize = 4;
/// The serial bus is this port, and Modbus TCP is port 0.
pub const SERIAL: usize = 1;
/// The holding registers from 0 that have numbers, and as many input registers.
pub const NUMBERS: usize = 6;
pub const NO_VALUE: u16 = 0x8000;
pub const HEARTBEAT: usize = 10;
pub const BLOCK: Range<usize> = 100..164;
pub const STATUS: Range<usize> = 200..220;

/// Each word is used once in a history, so it tells the device, the address and the moment.
#[derive(Debug, Clone, Copy, Default)]
pub struct Memory {
    /// The holding registers, and then the input registers.
    pub numbers: [u16; 2 * NUMBERS],
    /// Offset 20 of the block.
    pub count: u16,
    /// The block's trigger. Its text 1 is a T and this number.
    pub text: u16,
    pub command: u16,
}

#[derive(Debug, Clone, Copy)]
pub enum Request<'a> {
    Read { function: u8, first: usize, count: usize },
    Write { first: usize, bytes: &'a [u8] },
}

#[derive(Default)]
pub struct Device {
    pub memory: Memory,
    /// What it has held before, each with the last moment at which that could be read.
    earlier: Vec<(Memory, Ms)>,
    pub is_dead: bool,
    pub is_cut_off: bool,
    /// Since when its program has been in STOP.
    pub stopped_at: Option<Ms>,
    pub commanded_at: Ms,
    pub status: [u16; 20],
    /// The block's count in the last reply that had it.
    pub count_last_read: u16,
}

impl<'a> Request<'a> {
    pub fn parse(pdu: &'a [u8]) -> Option<Self> {
        let (&[function, a, b, c, d], rest) = pdu.split_first_chunk()?;
        let [first, count] = [[a, b], [c, d]].map(|it| usize::from(u16::from_be_bytes(it)));
        match (function, rest) {
            (3 | 4, []) if (1..=125).contains(&count) => {
                Some(Self::Read { function, first, count })
            }
            (16, [length, bytes @ ..]) if [usize::from(*length), bytes.len()] == [2 * count; 2] => {
                Some(Self::Write { first, bytes })
            }
            _ => None,
        }
    }
}

impl Device {
    pub fn is_reachable(&self) -> bool {
        !self.is_dead && !self.is_cut_off
    }

    /// Call it before any change of the memory, or of whether that can be read.
    pub fn record(&mut self, now: Ms) {
        if self.is_reachable() {
            self.earlier.push((self.memory, now));
        }
    }

    /// What could be read at any moment from `since` on, the newest first.
    pub fn readable_since(&self, since: Ms) -> impl Iterator<Item = (&Memory, Option<Ms>)> {
        let earlier = self.earlier.iter().rev().take_while(move |(_, until)| *until >= since);
        let present = self.is_reachable().then_some((&self.memory, None));
        present.into_iter().chain(earlier.map(|(memory, until)| (memory, Some(*until))))
    }

    /// Returns the reply's PDU. A write must lie within the status.
    pub fn answer(&mut self, request: Request, now: Ms) -> Vec<u8> {
        match request {
            Request::Read { function, first, count } => {
                if (first..first + count).contains(&(BLOCK.start + 20)) {
                    self.count_last_read = self.memory.count;
                }
                let words = (first..first + count).map(|at| self.word(function, at, now));
                let bytes = words.flat_map(u16::to_be_bytes);
                [function, 2 * count as u8].into_iter().chain(bytes).collect()
            }
            Request::Write { first, bytes } => {
                let words = self.status[first - STATUS.start..].iter_mut();
                for (word, pair) in words.zip(bytes.chunks(2)) {
                    *word = u16::from_be_bytes([pair[0], pair[1]]);
                }
                vec![16, 0, first as u8, 0, bytes.len() as u8 / 2]
            }
        }
    }

    fn word(&self, function: u8, address: usize, now: Ms) -> u16 {
        let memory = &self.memory;
        match (function, address, address.wrapping_sub(BLOCK.start)) {
            (3, ..NUMBERS, _) => memory.numbers[address],
            (4, ..NUMBERS, _) => memory.numbers[NUMBERS + address],
            (3, HEARTBEAT, _) => (self.stopped_at.unwrap_or(now) / 100) as u16,
            (3, _, 0) => memory.text,
            (3, _, 13) => memory.command,
            (3, _, 20) => memory.count,
            (3, _, offset @ 60..64) => {
                let text = format!("T{:\0<7}", memory.text).into_bytes();
                u16::from_be_bytes([0, 1].map(|byte| text[2 * (offset - 60) + byte]))
            }
            _ => 0,
        }
    }
}

pub fn port_of(device: usize) -> usize {
    usize::from(device > 0)
}

pub fn unit_of(device: usize) -> u8 {
    device.max(1) as u8
}
