//! Finds the requests for us in everything that an RS-485 bus carries. No I/O and no clock.
//!
//! Silence alone cannot frame, because USB adapters deliver in batches. So the framer follows the
//! whole conversation by length and CRC, other slaves' frames included, and takes a request at
//! once when it starts where the last frame ended.
//!
//! After damage it no longer knows where frames start, and a request might be mere data inside
//! another frame. It then waits for silence and takes only frames that reach up to that silence:
//! a master goes quiet after a request, while data is followed by the rest of its frame.

use std::collections::VecDeque;
use std::time::Duration;

use super::frame::{self, Length};

/// What is kept of a run of damage: room for two of the longest frames.
const MOST_KEPT: usize = 2 * 270;
/// How many stray bytes before a frame are skipped without waiting for silence.
const MOST_STRAYS: usize = 4;
/// How much longer than the usual silence an unfinished frame may pause.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Units above this are reserved (Modbus over Serial Line 1.02, 2.2).
const HIGHEST_UNIT: u8 = 247;

/// Something that passed on the bus.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Heard {
    /// A request for one of our units, or for unit 0.
    Request { unit: u8, pdu: Vec<u8> },
    /// A frame to or from another slave.
    Other,
    /// Our own last reply.
    Echo,
    /// Bytes that were no frame.
    Damage,
}

/// The framer of one port or connection. `F` says whether a unit is ours.
pub struct Framer<F> {
    is_ours: F,
    silence: Duration,
    bytes: Vec<u8>,
    /// For each of `bytes`, whether it was the first of its batch.
    opens_batch: Vec<bool>,
    /// `bytes` has lost its beginning, so no frame is known to start there.
    adrift: bool,
    /// Silence has been reported since the last byte.
    paused: bool,
    /// How the reply to the last request for another slave would begin.
    awaited: Option<Vec<u8>>,
    /// Our reply, until the next frame.
    sent: Vec<u8>,
    /// A reply of ours has come back, so one that equals its request will too.
    echoes: bool,
    heard: VecDeque<Heard>,
}

/// What starts at some byte.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Request(usize),
    Reply(usize),
    Echo(usize),
    Unfinished,
    Nothing,
}

impl<F: Fn(u8) -> bool> Framer<F> {
    /// `silence` must be longer than any pause between two batches of one frame.
    pub fn new(silence: Duration, is_ours: F) -> Self {
        Self {
            is_ours,
            silence,
            bytes: Vec::new(),
            opens_batch: Vec::new(),
            adrift: false,
            paused: false,
            awaited: None,
            sent: Vec::new(),
            echoes: false,
            heard: VecDeque::new(),
        }
    }

    /// Takes one batch of bytes.
    pub fn receive(&mut self, batch: &[u8]) {
        self.paused = false;
        self.bytes.extend_from_slice(batch);
        self.opens_batch.extend((0..batch.len()).map(|at| at == 0));
        while !self.adrift {
            let (strays, reading) = self.read_head();
            if reading.length().is_none() {
                break;
            }
            self.discard(strays);
            self.take(reading);
        }
        if self.bytes.len() > MOST_KEPT {
            self.discard(self.bytes.len() - MOST_KEPT);
            if !std::mem::replace(&mut self.adrift, true) {
                self.heard.push_back(Heard::Damage);
            }
        }
    }

    /// After how long without a byte to call [`silence`](Self::silence). `None` is never.
    pub fn patience(&self) -> Option<Duration> {
        (!self.bytes.is_empty()).then_some(if self.paused { LONGEST_PAUSE } else { self.silence })
    }

    /// Notes that nothing has arrived for [`patience`](Self::patience).
    pub fn silence(&mut self) {
        let first = !std::mem::replace(&mut self.paused, true);
        let find = |by_crc_alone| {
            let frames = |at| Some((at, self.frames_to_the_end(at, by_crc_alone)?));
            self.possible_starts().find_map(frames)
        };
        if let Some((start, frames)) = find(false).or_else(|| find(true)) {
            self.discard_damage(start);
            frames.into_iter().for_each(|reading| self.take(reading));
        } else if first && !self.adrift && self.read_head().1 == Reading::Unfinished {
            return;
        }
        self.discard_damage(self.bytes.len());
    }

    /// Notes a reply of ours, in case the adapter echoes and the map does not say so.
    pub fn sent(&mut self, reply: &[u8]) {
        reply.clone_into(&mut self.sent);
    }

    /// The next thing that passed on the bus.
    pub fn next_heard(&mut self) -> Option<Heard> {
        self.heard.pop_front()
    }

    /// What the bytes begin with, and after how many stray ones.
    fn read_head(&self) -> (usize, Reading) {
        let strays = self.bytes.iter().take(MOST_STRAYS).take_while(|&&b| is_stray(b)).count();
        let mut readings = (0..=strays).map(|at| (at, self.read(&self.bytes[at..], true)));
        readings.find(|(_, reading)| *reading != Reading::Nothing).unwrap_or((0, Reading::Nothing))
    }

    /// What `bytes` begin with. If `more` may come, a likelier reading that is unfinished
    /// outranks a whole one.
    fn read(&self, bytes: &[u8], more: bool) -> Reading {
        let Some(&unit) = bytes.first() else { return Reading::Unfinished };
        let whole = |length, kind: fn(usize) -> Reading| match length {
            Length::Exactly(length) if length <= bytes.len() => {
                if frame::is_intact(&bytes[..length]) { kind(length) } else { Reading::Nothing }
            }
            Length::Exactly(_) | Length::NotYet if more => Reading::Unfinished,
            _ => Reading::Nothing,
        };
        let request = whole(frame::request_length(bytes), Reading::Request);
        if unit == 0 || (self.is_ours)(unit) {
            let is_echo = !self.sent.is_empty() && bytes.starts_with(&self.sent);
            let repeated = request == Reading::Request(self.sent.len()) && !self.echoes;
            return if is_echo && !repeated { Reading::Echo(self.sent.len()) } else { request };
        }
        if unit > HIGHEST_UNIT {
            return Reading::Nothing;
        }
        let reply = whole(frame::reply_length(bytes), Reading::Reply);
        match (request, reply) {
            (_, Reading::Nothing) => request,
            (Reading::Nothing, _) => reply,
            _ if self.is_awaited(bytes) => reply,
            (Reading::Unfinished, _) => reply,
            _ => request,
        }
    }

    fn is_awaited(&self, bytes: &[u8]) -> bool {
        self.awaited.as_ref().is_some_and(|head| bytes.starts_with(head))
    }

    /// Where a frame may start. Inside a reply that we saw coming, that takes a pause.
    fn possible_starts(&self) -> impl Iterator<Item = usize> {
        let strays = self.bytes.iter().take_while(|&&byte| is_stray(byte)).count();
        let head = &self.bytes[strays..];
        let reply = match frame::reply_length(head) {
            Length::Exactly(length) if self.is_awaited(head) => strays + 1..strays + length,
            _ => 0..0,
        };
        (0..self.bytes.len()).filter(move |at| self.opens_batch[*at] || !reply.contains(at))
    }

    /// The frames from `start` on, if they reach the end but for one stray byte.
    ///
    /// An unknown function or a malformed request can be told `by_crc_alone`. One place in 65536
    /// passes that by chance, so it is the last resort, and few places are tried.
    fn frames_to_the_end(&self, start: usize, by_crc_alone: bool) -> Option<Vec<Reading>> {
        let (mut at, mut frames) = (start, Vec::new());
        loop {
            let rest = &self.bytes[at..];
            if rest.len() <= 1 && rest.iter().all(|&byte| is_stray(byte)) {
                return (!frames.is_empty()).then_some(frames);
            }
            let mut reading = self.read(rest, false);
            let after_a_pause = self.opens_batch[at.saturating_sub(1)..=at].contains(&true);
            let worth_a_try = by_crc_alone && (at == 0 || after_a_pause);
            if reading.length().is_none() && worth_a_try && frame::is_intact(rest) {
                reading = Reading::Request(rest.len());
            }
            at += reading.length()?;
            frames.push(reading);
        }
    }

    fn take(&mut self, reading: Reading) {
        let Some(length) = reading.length() else { return };
        let frame = &self.bytes[..length];
        let (unit, is_exception) = (frame[0], frame[1] >= 0x80);
        self.awaited = None;
        self.heard.push_back(match reading {
            Reading::Echo(_) => {
                self.echoes = true;
                Heard::Echo
            }
            Reading::Request(_) if is_exception => Heard::Other,
            Reading::Request(_) if unit == 0 || (self.is_ours)(unit) => {
                // The echo of our last reply did not come.
                self.echoes &= self.sent.is_empty();
                Heard::Request { unit, pdu: frame[1..length - 2].to_vec() }
            }
            Reading::Request(_) => {
                self.awaited = Some(frame::reply_head(frame));
                Heard::Other
            }
            _ => Heard::Other,
        });
        self.sent.clear();
        self.discard(length);
    }

    fn discard_damage(&mut self, count: usize) {
        let counted = std::mem::take(&mut self.adrift);
        if !counted && !self.bytes[..count].iter().all(|&byte| is_stray(byte)) {
            self.heard.push_back(Heard::Damage);
            self.sent.clear();
        }
        self.discard(count);
    }

    fn discard(&mut self, count: usize) {
        self.bytes.drain(..count);
        self.opens_batch.drain(..count);
    }
}

impl Reading {
    fn length(self) -> Option<usize> {
        match self {
            Self::Request(length) | Self::Reply(length) | Self::Echo(length) => Some(length),
            Self::Unfinished | Self::Nothing => None,
        }
    }
}

/// A line that turns round can add one of these.
fn is_stray(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}
