//! A simulated AM03127 sign: what it stores, what it answers and which pages it plays.

mod page;
mod receiver;
mod schedule;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Instant;

use self::page::{Inserts, PageLine};
use self::receiver::{Frame, Receiver, hex};
use self::schedule::Schedule;
use crate::protocols::face::{Face, Panel, Run, Screen};
use crate::protocols::simulated::{SimulatedSign, StoredWrites};
use crate::protocols::simulated_clock::{Clock, digit_pairs};
use crate::protocols::simulated_habit::{Habit, Habits};

const BROADCAST: u8 = 0;
const HABITS: &[Habit] = &[
    Habit::DeafAfterAck,
    Habit::ForgetsId,
    Habit::IgnoresRunPage,
    Habit::DarkUntilUpdateEnds,
    Habit::IgnoresUpdateMarks,
    Habit::NeedsLowerHalf,
];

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
    pub stored: StoredWrites,
    /// Frames for this sign with a wrong checksum.
    pub wrong_checksums: u32,
    /// Frames that were cut short or too long, or whose data was not recognised.
    pub malformed: u32,
    columns: u16,
    lines: u8,
    replies: bool,
    refusing: bool,
    habits: Habits,
    /// Whether `<BE>` has come, and `<BF>` not yet.
    updating: bool,
    receiver: Receiver,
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
            stored: StoredWrites::default(),
            wrong_checksums: 0,
            malformed: 0,
            columns,
            lines,
            replies,
            refusing: false,
            habits: Habits::default(),
            updating: false,
            receiver: Receiver::default(),
        }
    }

    /// The letters of the pages that play now: those of every active schedule, else the run page.
    pub fn playing(&self) -> String {
        let active = self.schedules.values().filter(|plan| plan.is_active(self.clock.shown()));
        let pages: String = active.map(|plan| plan.pages.as_str()).collect();
        if pages.is_empty() { self.run_page.into() } else { pages }
    }

    /// Takes a frame, and returns the answer to it.
    fn answer(&mut self, frame: Frame, now: Instant) -> Option<String> {
        match frame {
            Frame::Broken => {
                self.malformed = self.malformed.wrapping_add(1);
                None
            }
            Frame::Data { id, .. } if id != self.id && id != BROADCAST => None,
            _ if !self.habits.on_frame(now) => None,
            Frame::SetId(id) => {
                self.id = id;
                self.stored.settings += 1;
                self.habits.on_acknowledged(now);
                Some(format!("{id:02X}"))
            }
            Frame::Data { id, data, intact } => {
                let word = self.take_data(&data, intact, now)?;
                (id != BROADCAST).then(|| word.to_owned())
            }
        }
    }

    fn take_data(&mut self, data: &[u8], intact: bool, now: Instant) -> Option<&'static str> {
        if !intact {
            self.wrong_checksums = self.wrong_checksums.wrapping_add(1);
        }
        if !intact || self.refusing {
            return Some("NACK");
        }
        if self.execute(data, now).is_none() {
            self.malformed = self.malformed.wrapping_add(1);
            return None;
        }
        self.habits.on_acknowledged(now);
        Some("ACK")
    }

    /// Carries a command out, or returns `None` and changes nothing.
    fn execute(&mut self, data: &[u8], now: Instant) -> Option<()> {
        match page::split_tag(data)? {
            (b"SC", digits) => {
                let [year, weekday @ 1..=7, month, day, h, m, s] = digit_pairs(digits)? else {
                    return None;
                };
                self.clock = Clock::set([year, month, day, h, m, s], weekday % 7, now)?;
            }
            (b"BE" | b"BF", []) if self.habits.has(Habit::IgnoresUpdateMarks) => return None,
            (b"BE", []) => self.updating = true,
            (b"BF", []) => self.updating = false,
            (&[b'B', level @ b'A'..=b'D'], []) => {
                self.brightness = 100 - 25 * (level - b'A');
                self.stored.settings += 1;
            }
            (&[b'F', font @ b'A'..=b'C', high @ b'0'..=b'3', low], dots) => {
                self.glyphs.insert((font.into(), hex(high, low)?), dots.try_into().ok()?);
                self.stored.settings += 1;
            }
            (b"DU", []) => {
                self.glyphs.clear();
                self.stored.settings += 1;
            }
            (tag, rest) => {
                self.store_content(tag, rest)?;
                self.stored.content += 1;
            }
        }
        Some(())
    }

    /// Carries out a command that stores, deletes or selects pages.
    fn store_content(&mut self, tag: &[u8], rest: &[u8]) -> Option<()> {
        match (tag, rest) {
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
            (&[b'R', b'P', b'A'..=b'Z'], []) if self.habits.has(Habit::IgnoresRunPage) => {}
            (&[b'R', b'P', page @ b'A'..=b'Z'], []) => self.run_page = page.into(),
            _ => return None,
        }
        Some(())
    }

    /// How a page looks, if any of its lines is stored. The first of them says how it moves.
    fn screen(&self, page: char) -> Option<Screen> {
        let inserts =
            Inserts { glyphs: &self.glyphs, graphics: &self.graphics, time: self.clock.shown() };
        let lines: Vec<_> = (1..=self.lines).map(|line| self.pages.get(&(page, line))).collect();
        let mut rows: Vec<Vec<Run>> =
            lines.iter().map(|line| line.map_or_else(Vec::new, |it| it.runs(&inserts))).collect();
        if self.habits.has(Habit::NeedsLowerHalf) {
            page::join_halves(&mut rows);
        }
        Some(lines.iter().flatten().next()?.screen(rows))
    }

    fn screens(&self) -> Vec<Screen> {
        if self.updating && self.habits.has(Habit::DarkUntilUpdateEnds) {
            return Vec::new();
        }
        self.playing().chars().filter_map(|page| self.screen(page)).collect()
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>) {
        self.clock.advance(now);
        for &byte in bytes {
            if !self.habits.is_deaf(now)
                && let Some(frame) = self.receiver.push(byte)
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
        if self.habits.has(Habit::ForgetsId) {
            self.id = BROADCAST;
        }
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        self.updating |= habit == Habit::DarkUntilUpdateEnds;
        self.habits.add(habit, HABITS)
    }

    fn stored_writes(&self) -> StoredWrites {
        self.stored
    }

    fn face(&self) -> Face {
        let screens = self.screens();
        // A one-line sign has no eighth row.
        let rows = if self.lines == 1 { 7 } else { 8 * u16::from(self.lines) };
        let panel = Panel::Matrix { columns: self.columns, rows, screens };
        Face { brightness: self.brightness, panels: vec![panel] }
    }
}
