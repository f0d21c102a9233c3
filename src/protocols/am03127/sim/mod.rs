//! A simulated AM03127 sign: what it stores, what it answers and which pages it plays.

mod page;
mod receiver;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Instant;

use jiff::civil::DateTime;

pub use self::page::PageLine;
use self::receiver::{Frame, Receiver, hex};
use crate::protocols::SimulatedSign;
use crate::protocols::face::{Face, Panel, Screen};
use crate::protocols::simulated_clock::{Clock, digit_pairs};

const BROADCAST: u8 = 0;

/// Everything here outlasts a power cut.
#[derive(Debug)]
pub struct Sim {
    pub id: u8,
    /// By page letter and line number.
    pub pages: BTreeMap<(char, u8), PageLine>,
    /// By letter, A to E.
    pub schedules: BTreeMap<char, Schedule>,
    /// The page that shows while no schedule is active.
    pub run_page: char,
    /// By graphic page letter and block number.
    pub graphics: BTreeMap<(char, u8), [u8; 64]>,
    /// By font letter and position, where position 0 replaces `<U40>`.
    pub glyphs: BTreeMap<(char, u8), [u8; 8]>,
    /// In per cent.
    pub brightness: u8,
    pub clock: Clock,
    /// Commands carried out, each of which writes non-volatile memory.
    pub writes: u32,
    /// Frames for this sign with a wrong checksum.
    pub wrong_checksums: u32,
    /// Frames that were cut short or too long, or whose data was not recognised.
    pub malformed: u32,
    columns: u16,
    lines: u8,
    replies: bool,
    refusing: bool,
    receiver: Receiver,
}

/// Pages to play between two times, both included.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// Year, month, day, hour and minute. With both dates zero, the schedule is daily.
    pub start: [u8; 5],
    pub end: [u8; 5],
    pub pages: String,
}

impl Schedule {
    fn parse(data: &[u8]) -> Option<Self> {
        let (start, end) = (digit_pairs(data.get(..10)?)?, digit_pairs(data.get(10..20)?)?);
        let pages = &data[20..];
        let exists = |[_, month, day, hour, minute]: [u8; 5]| {
            month <= 12 && day <= 31 && hour <= 23 && minute <= 59
        };
        let letters = (1..=31).contains(&pages.len()) && pages.iter().all(u8::is_ascii_uppercase);
        let pages = pages.iter().copied().map(char::from).collect();
        (exists(start) && exists(end) && letters).then_some(Self { start, end, pages })
    }

    fn is_active(&self, time: DateTime) -> bool {
        let year = (time.year() % 100) as i8;
        let now = [year, time.month(), time.day(), time.hour(), time.minute()];
        let mut now = now.map(i8::cast_unsigned);
        if self.start[..3] == [0; 3] && self.end[..3] == [0; 3] {
            now[..3].fill(0);
            if self.end < self.start {
                return now >= self.start || now <= self.end;
            }
        }
        (self.start..=self.end).contains(&now)
    }
}

impl Sim {
    /// A blank sign. Without `replies` it is one of the boards that never answer.
    pub fn new(id: u8, columns: u16, lines: u8, replies: bool) -> Self {
        Self {
            id,
            pages: BTreeMap::new(),
            schedules: BTreeMap::new(),
            run_page: 'A',
            graphics: BTreeMap::new(),
            glyphs: BTreeMap::new(),
            brightness: 100,
            clock: Clock::default(),
            writes: 0,
            wrong_checksums: 0,
            malformed: 0,
            columns,
            lines,
            replies,
            refusing: false,
            receiver: Receiver::default(),
        }
    }

    /// The letters of the pages that play now: those of every active schedule, else the run page.
    pub fn playing(&self) -> String {
        let active = self.schedules.values().filter(|plan| plan.is_active(self.clock.shown()));
        let pages: String = active.map(|plan| plan.pages.as_str()).collect();
        if pages.is_empty() { self.run_page.into() } else { pages }
    }

    fn answer(&mut self, frame: Frame, now: Instant) -> Option<String> {
        match frame {
            Frame::SetId(id) => {
                self.id = id;
                self.writes = self.writes.wrapping_add(1);
                Some(format!("{id:02X}"))
            }
            Frame::Data { id, .. } if id != self.id && id != BROADCAST => None,
            Frame::Data { id, data, intact } => {
                let word = self.judge(&data, intact, now)?;
                (id != BROADCAST).then(|| word.to_owned())
            }
            Frame::Broken => {
                self.malformed = self.malformed.wrapping_add(1);
                None
            }
        }
    }

    fn judge(&mut self, data: &[u8], intact: bool, now: Instant) -> Option<&'static str> {
        if !intact {
            self.wrong_checksums = self.wrong_checksums.wrapping_add(1);
        }
        if !intact || self.refusing {
            return Some("NACK");
        }
        if self.obey(data, now).is_none() {
            self.malformed = self.malformed.wrapping_add(1);
            return None;
        }
        self.writes = self.writes.wrapping_add(1);
        Some("ACK")
    }

    /// Carries a command out, or returns `None` and changes nothing.
    fn obey(&mut self, data: &[u8], now: Instant) -> Option<()> {
        match page::split_tag(data)? {
            (b"SC", digits) => {
                let [year, weekday @ 1..=7, month, day, h, m, s] = digit_pairs(digits)? else {
                    return None;
                };
                self.clock = Clock::set([year, month, day, h, m, s], weekday % 7, now)?;
            }
            (&[b'L', line @ b'1'..=b'8'], rest) => {
                let (&[b'P', page @ b'A'..=b'Z'], rest) = page::split_tag(rest)? else {
                    return None;
                };
                self.pages.insert((page.into(), line - b'0'), PageLine::parse(rest)?);
            }
            (&[b'T', name @ b'A'..=b'E'], rest) => {
                self.schedules.insert(name.into(), Schedule::parse(rest)?);
            }
            (&[b'G', page @ b'A'..=b'P', block @ b'1'..=b'8'], dots) => {
                self.graphics.insert((page.into(), block - b'0'), dots.try_into().ok()?);
            }
            (&[b'F', font @ b'A'..=b'C', high @ b'0'..=b'3', low], dots) => {
                self.glyphs.insert((font.into(), hex(high, low)?), dots.try_into().ok()?);
            }
            (&[b'D', b'L', line @ b'1'..=b'8', b'P', page @ b'A'..=b'Z'], []) => {
                self.pages.remove(&(page.into(), line - b'0'));
            }
            (&[b'D', b'T', name @ b'A'..=b'E'], []) => {
                self.schedules.remove(&name.into());
            }
            (b"D*", []) => {
                self.pages.clear();
                self.schedules.clear();
                self.graphics.clear();
                self.run_page = 'A';
            }
            (b"DU", []) => self.glyphs.clear(),
            (&[b'R', b'P', page @ b'A'..=b'Z'], []) => self.run_page = page.into(),
            (&[b'B', level @ b'A'..=b'D'], []) => self.brightness = 100 - 25 * (level - b'A'),
            _ => return None,
        }
        Some(())
    }

    fn screen(&self, page: char) -> Option<Screen> {
        let lines: Vec<_> = (1..=self.lines).map(|line| self.pages.get(&(page, line))).collect();
        let rows = lines.iter().map(|line| line.map_or_else(Vec::new, |line| line.runs(self)));
        Some(lines.iter().flatten().next()?.screen(rows.collect()))
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>) {
        self.clock.advance(now);
        for &byte in bytes {
            if let Some(frame) = self.receiver.push(byte)
                && let Some(answer) = self.answer(frame, now)
                && self.replies
            {
                reply.extend(answer.bytes());
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.clock.next(0)
    }

    fn tick(&mut self, now: Instant, _reply: &mut Vec<u8>) {
        self.clock.advance(now);
    }

    fn power_up(&mut self, now: Instant, _reply: &mut Vec<u8>) {
        self.receiver = Receiver::default();
        self.clock.advance(now);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn face(&self) -> Face {
        let screens = self.playing().chars().filter_map(|page| self.screen(page)).collect();
        // A one-line sign has no eighth row.
        let rows = if self.lines == 1 { 7 } else { 8 * u16::from(self.lines) };
        let panel = Panel::Matrix { columns: self.columns, rows, screens };
        Face { brightness: self.brightness, panels: vec![panel] }
    }
}
