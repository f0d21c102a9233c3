//! A simulated Big5 marquee: it acknowledges a text, plays it once, and reports how that ended.

mod request;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use self::request::{COLUMNS, ROWS, Request, Text};
use crate::protocols::face::{Face, Panel};
use crate::protocols::simulated::{SimulatedSign, StoredWrites};
use crate::protocols::simulated_habit::{Habit, Habits};

const START: u8 = 0x01;
const END: u8 = 0x02;
/// The manual gives no limit, but a sign has one.
const LONGEST_FRAME: usize = 4096;

const ACK: u8 = b'A';
const ABORT: u8 = b'B';
const DONE: u8 = b'D';
const FAIL: u8 = b'F';

const HABITS: &[Habit] = &[
    Habit::DeafAfterAck,
    Habit::AbortsUnasked,
    Habit::FailsAfterAck,
    Habit::SharesDisplay,
    Habit::NeedsEvenLength,
];
/// How far into a text a sign with [`Habit::AbortsUnasked`] aborts it.
const ABORT_AFTER: Duration = Duration::from_secs(2);
/// How long after its ACK a sign with [`Habit::FailsAfterAck`] fails a text.
const FAIL_AFTER: Duration = Duration::from_millis(20);

/// It stores nothing.
#[derive(Debug)]
pub struct Sim {
    /// The text that was acknowledged and has not ended.
    playing: Option<Playing>,
    /// The texts that it has begun to play.
    pub started: u32,
    /// Frames that were cut short or too long, had a wrong check, or could not be shown.
    pub malformed: u32,
    address: [u8; 2],
    hex_text: bool,
    refusing: bool,
    habits: Habits,
    /// The addresses whose requests take the display from this one.
    display_slots: Vec<[u8; 2]>,
    /// From its start byte. Empty between frames.
    frame: Vec<u8>,
}

#[derive(Debug, Clone, PartialEq)]
struct Playing {
    text: Text,
    end: Instant,
    /// What the sign reports at the end: DONE, ABORT or FAIL.
    status: u8,
}

fn address_digits(address: u8) -> [u8; 2] {
    [b'0' + address / 10, b'0' + address % 10]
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
            address: address_digits(address),
            hex_text,
            refusing: false,
            habits: Habits::default(),
            display_slots: Vec::new(),
            frame: Vec::new(),
        }
    }

    /// Returns `None` for a byte that ends a malformed frame.
    fn take(&mut self, byte: u8, now: Instant, reply: &mut Vec<u8>) -> Option<()> {
        let ended = self.frame.last() == Some(&END);
        if ended && byte == check(&self.frame) {
            let frame = std::mem::take(&mut self.frame);
            return self.take_frame(&frame[1..frame.len() - 1], now, reply);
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

    /// Takes what lay between a frame's start and end bytes. Returns `None` if it is malformed.
    fn take_frame(&mut self, frame: &[u8], now: Instant, reply: &mut Vec<u8>) -> Option<()> {
        let Some((address, body)) = frame.split_first_chunk() else { return Some(()) };
        // An answer that the line echoes is no request, and answering it would never end.
        if let [ACK | ABORT | DONE | FAIL] = body {
            return Some(());
        }
        if *address != self.address {
            if self.display_slots.contains(address) {
                self.interrupt(reply);
            }
            return Some(());
        }
        if self.habits.on_frame(now) { self.execute(body, now, reply) } else { Some(()) }
    }

    fn execute(&mut self, body: &[u8], now: Instant, reply: &mut Vec<u8>) -> Option<()> {
        self.habits.on_acknowledged(now);
        let request = Request::parse(body, self.hex_text).filter(|it| self.takes_length_of(it));
        if request.is_none() || self.refusing {
            self.say(ACK, reply);
            self.say(FAIL, reply);
            return request.map(drop);
        }
        self.interrupt(reply);
        self.say(ACK, reply);
        if let Request::Show(text) = request? {
            self.play(text, now);
        }
        Some(())
    }

    fn takes_length_of(&self, request: &Request) -> bool {
        let is_odd = matches!(request, Request::Show(text) if text.bytes() % 2 == 1);
        !(is_odd && self.habits.has(Habit::NeedsEvenLength))
    }

    fn play(&mut self, text: Text, now: Instant) {
        let (duration, status) = if self.habits.has(Habit::FailsAfterAck) {
            (FAIL_AFTER, FAIL)
        } else if self.habits.has(Habit::AbortsUnasked) && text.duration() > ABORT_AFTER {
            (ABORT_AFTER, ABORT)
        } else {
            (text.duration(), DONE)
        };
        self.playing = Some(Playing { text, end: now + duration, status });
        self.started = self.started.wrapping_add(1);
    }

    /// Ends the text that is playing, to make way for a new request.
    fn interrupt(&mut self, reply: &mut Vec<u8>) {
        if self.playing.take().is_some() {
            self.say(ABORT, reply);
        }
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
            if !self.habits.is_deaf(now) && self.take(byte, now, reply).is_none() {
                self.malformed = self.malformed.wrapping_add(1);
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.playing.as_ref().map(|playing| playing.end)
    }

    fn tick(&mut self, now: Instant, reply: &mut Vec<u8>) {
        if let Some(ended) = self.playing.take_if(|playing| playing.end <= now) {
            self.say(ended.status, reply);
        }
    }

    fn power_up(&mut self, _now: Instant, _reply: &mut Vec<u8>) {
        self.playing = None;
        self.frame.clear();
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        self.habits.add(habit, HABITS)
    }

    fn set_display_slots(&mut self, addresses: &[u8]) {
        self.display_slots = addresses.iter().copied().map(address_digits).collect();
    }

    fn stored_writes(&self) -> StoredWrites {
        StoredWrites::default()
    }

    fn face(&self) -> Face {
        let visible = self.playing.iter().filter(|playing| playing.status != FAIL);
        let screens = visible.map(|playing| playing.text.screen()).collect();
        Face {
            brightness: 100,
            panels: vec![Panel::Matrix { columns: COLUMNS, rows: ROWS, screens }],
        }
    }
}
