//! A simulated Big5 marquee: it acknowledges a text, plays it once, and reports how that ended.

mod request;
#[cfg(test)]
mod tests;

use std::time::Instant;

use self::request::Request;
pub use self::request::Text;
use crate::protocols::SimulatedSign;
use crate::protocols::face::{Face, Panel};

const COLUMNS: u16 = 192;
const ROWS: u16 = 16;

const START: u8 = 0x01;
const END: u8 = 0x02;
/// The manual gives no limit, but a sign has one.
const LONGEST_FRAME: usize = 4096;

const ACK: u8 = b'A';
const ABORT: u8 = b'B';
const DONE: u8 = b'D';
const FAIL: u8 = b'F';

/// It stores nothing.
#[derive(Debug)]
pub struct Sim {
    /// The text on display, and when it ends.
    pub playing: Option<(Text, Instant)>,
    /// The texts that it has begun to play.
    pub started: u32,
    /// Frames that were cut short or too long, had a wrong check, or could not be shown.
    pub malformed: u32,
    address: [u8; 2],
    hex_text: bool,
    refusing: bool,
    /// From its start byte. Empty between frames.
    frame: Vec<u8>,
}

fn check(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

impl Sim {
    /// A dark sign. With `hex_text` it takes each byte of text as two hex digits.
    pub fn new(address: u8, hex_text: bool) -> Self {
        Self {
            playing: None,
            started: 0,
            malformed: 0,
            address: [b'0' + address / 10, b'0' + address % 10],
            hex_text,
            refusing: false,
            frame: Vec::new(),
        }
    }

    /// Returns `None` for a byte that ends a malformed frame.
    fn take(&mut self, byte: u8, now: Instant, reply: &mut Vec<u8>) -> Option<()> {
        let ended = self.frame.last() == Some(&END);
        if ended && byte == check(&self.frame) {
            let frame = std::mem::take(&mut self.frame);
            let ours = frame[1..frame.len() - 1].strip_prefix(&self.address);
            return ours.map_or(Some(()), |body| self.obey(body, now, reply));
        }
        let broken =
            !self.frame.is_empty() && (ended || byte == START || self.frame.len() == LONGEST_FRAME);
        if broken {
            self.frame.clear();
        }
        if byte == START || !self.frame.is_empty() {
            self.frame.push(byte);
        }
        (!broken).then_some(())
    }

    fn obey(&mut self, body: &[u8], now: Instant, reply: &mut Vec<u8>) -> Option<()> {
        // An answer that the line echoes is no request, and answering it would never end.
        if let [ACK | ABORT | DONE | FAIL] = body {
            return Some(());
        }
        let request = Request::parse(body, self.hex_text);
        if request.is_none() || self.refusing {
            self.say(ACK, reply);
            self.say(FAIL, reply);
            return request.map(drop);
        }
        if self.playing.take().is_some() {
            self.say(ABORT, reply);
        }
        self.say(ACK, reply);
        if let Request::Show(text) = request? {
            let end = now + text.duration();
            self.playing = Some((text, end));
            self.started = self.started.wrapping_add(1);
        }
        Some(())
    }

    fn say(&self, status: u8, reply: &mut Vec<u8>) {
        let frame = [START, self.address[0], self.address[1], status, END];
        reply.extend(frame);
        reply.push(check(&frame));
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>) {
        self.tick(now, reply);
        for &byte in bytes {
            if self.take(byte, now, reply).is_none() {
                self.malformed = self.malformed.wrapping_add(1);
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.playing.as_ref().map(|(_, end)| *end)
    }

    fn tick(&mut self, now: Instant, reply: &mut Vec<u8>) {
        if self.playing.take_if(|(_, end)| *end <= now).is_some() {
            self.say(DONE, reply);
        }
    }

    fn power_up(&mut self, _now: Instant, _reply: &mut Vec<u8>) {
        self.playing = None;
        self.frame.clear();
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn face(&self) -> Face {
        let screens = self.playing.iter().map(|(text, _)| text.screen()).collect();
        Face {
            brightness: 100,
            panels: vec![Panel::Matrix { columns: COLUMNS, rows: ROWS, screens }],
        }
    }
}
