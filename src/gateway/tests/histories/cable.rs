//! One RS-485 cable with its displays, on which bytes take as long as on a real one.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::Habit;
use crate::port::pipe::FarEnd;
use crate::protocols::face::Face;
use crate::simulation::{Condition, SimulatedLine};

pub const CABLES: usize = 2;
/// Each cable has displays at addresses 1 to this, whether or not the map names them.
pub const ADDRESSES: usize = 3;

/// Each family, with the keys that let it show two long numbers without scrolling.
pub const FAMILIES: [(&str, &str); 5] = [
    ("am03127", "columns = 160"),
    ("m500n", "refresh = '20s'\nread-time = 'off'"),
    ("mca2x16", "regions = [{ kind = 'characters', length = 20 }]"),
    ("gbox", ""),
    ("big5", ""),
];

const NAMES: [&str; ADDRESSES] = ["1", "2", "3"];
/// The last display of each cable has those of these that its family can have. None of them may
/// cost it any time. The histories of one line have the habits that do.
const HABITS: [Habit; 5] = [
    Habit::DeafAfterAck,
    Habit::NeedsEvenLength,
    Habit::SplitsCharacterBytes,
    Habit::AbsoluteCharacterPointer,
    Habit::AnswersFfWithoutCharacters,
];

/// A cable as the map has it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Line {
    pub name: u8,
    pub family: &'static str,
    pub retries: u8,
}

impl Line {
    pub fn to_toml(self, cable: usize) -> String {
        let (Self { name, family, retries }, port) = (self, port(cable));
        format!("[line.l{name}]\nport = '{port}'\nprotocol = '{family}'\nretries = {retries}\n")
    }
}

pub struct Cable {
    pub family: &'static str,
    pub adapter: FarEnd,
    pub is_plugged_in: bool,
    pub conditions: [Condition; ADDRESSES],
    displays: SimulatedLine,
    byte_time: Duration,
    outward: Wire,
    inward: Wire,
}

/// Bytes on their way, each run with the time at which it has arrived.
#[derive(Default)]
struct Wire(VecDeque<(Instant, Vec<u8>)>);

impl Wire {
    fn put(&mut self, bytes: Vec<u8>, byte_time: Duration, now: Instant) {
        let start = self.0.back().map_or(now, |(end, _)| now.max(*end));
        self.0.push_back((start + byte_time * bytes.len() as u32, bytes));
    }

    fn arrived(&mut self, now: Instant) -> Option<(Instant, Vec<u8>)> {
        self.0.pop_front_if(|(end, _)| *end <= now)
    }

    fn deadline(&self) -> Option<Instant> {
        self.0.front().map(|(end, _)| *end)
    }
}

impl Cable {
    pub fn new(number: usize, family: &'static str) -> Self {
        let port = port(number);
        let mut map = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
        map += &format!("line.cable = {{ port = '{port}', protocol = '{family}' }}\n");
        for name in NAMES {
            map += &format!("[sign.{name}]\nline = 'cable'\naddress = {name}\nunit = {name}\n");
            map += &format!("{}\n", family_keys(family));
        }
        let baud = crate::protocols::FAMILIES.iter().find(|it| it.name == family).unwrap().baud;
        let mut displays = SimulatedLine::from_map(&map, "cable").unwrap();
        for habit in HABITS {
            displays.set_habit(NAMES[ADDRESSES - 1], habit);
        }
        Self {
            family,
            adapter: FarEnd::new(&port),
            is_plugged_in: true,
            conditions: Default::default(),
            displays,
            byte_time: Duration::from_secs(10) / baud,
            outward: Wire::default(),
            inward: Wire::default(),
        }
    }

    pub fn is_sound(&self) -> bool {
        self.is_plugged_in && self.conditions == [Condition::Healthy; ADDRESSES]
    }

    pub fn set_plugged_in(&mut self, is_plugged_in: bool) {
        self.is_plugged_in = is_plugged_in;
        self.adapter.set_plugged_in(is_plugged_in);
        if !is_plugged_in {
            self.outward = Wire::default();
        }
    }

    pub fn set_condition(&mut self, index: usize, condition: Condition, now: Instant) {
        self.conditions[index] = condition;
        self.displays.set_condition(NAMES[index], condition, now);
    }

    pub fn carry(&mut self, frame: Vec<u8>, now: Instant) {
        self.outward.put(frame, self.byte_time, now);
    }

    pub fn deadline(&self) -> Option<Instant> {
        let times = [self.outward.deadline(), self.inward.deadline(), self.displays.deadline()];
        times.into_iter().flatten().min()
    }

    /// Does what is due. Returns whether a display may have changed.
    pub fn advance(&mut self, now: Instant) -> bool {
        let mut has_acted = self.displays.deadline().is_some_and(|due| due <= now);
        while let Some((arrived, frame)) = self.outward.arrived(now) {
            self.displays.hear(&frame, arrived);
            has_acted = true;
        }
        let replies = self.displays.replies(now);
        if !replies.is_empty() {
            self.inward.put(replies, self.byte_time, now);
        }
        while let Some((_, bytes)) = self.inward.arrived(now) {
            self.adapter.reply(&bytes);
        }
        has_acted
    }

    pub fn face(&self, index: usize) -> Face {
        self.displays.face(NAMES[index]).unwrap()
    }
}

fn port(cable: usize) -> String {
    format!("/dev/cable{cable}")
}

pub fn family_keys(family: &str) -> &'static str {
    FAMILIES.iter().find(|(name, _)| *name == family).unwrap().1
}

/// Whether the family's signs acknowledge what they are sent.
pub fn has_replies(family: &str) -> bool {
    !["m500n", "gbox"].contains(&family)
}

pub fn random_condition(rng: &mut Rng) -> Condition {
    use Condition::*;
    // A reply that is later than three timeouts cannot be told from the next frame's.
    let late = Late(Duration::from_millis(rng.u64(1..2900)));
    let choices = [Healthy, Healthy, Unplugged, PoweredOff, Refusing, Garbled, late, late];
    choices[rng.usize(..choices.len())]
}
