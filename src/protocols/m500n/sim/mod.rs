//! A simulated M500N sign: what each data group stores, and which files play.

mod file;
mod memory;
mod receiver;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use self::memory::{Memory, Sequence};
use self::receiver::{END, Piece, Receiver};
use crate::protocols::face::{Face, Panel, Screen};
use crate::protocols::simulated::{SimulatedSign, StoredWrites};
use crate::protocols::simulated_clock::{Clock, digit_pairs};
use crate::protocols::simulated_habit::{Habit, Habits};

const LAMP_TEST: Duration = Duration::from_secs(15);
/// Nothing marks the start of a packet for certain. We take it that a sign gives up on one that
/// stalls, or it would stay blank and out of step for ever.
const STALL: Duration = Duration::from_secs(1);

/// It never answers.
#[derive(Debug)]
pub struct Sim {
    pub memory: Memory,
    /// It is lost with the power.
    pub clock: Clock,
    /// When the lamp test that is running ends.
    pub lamp_test: Option<Instant>,
    pub stored: StoredWrites,
    /// Groups that were cut short, too long or not understood.
    pub malformed: u32,
    address: u8,
    columns: u16,
    refusing: bool,
    habits: Habits,
    receiver: Receiver,
    packet: Option<Packet>,
    last_heard: Option<Instant>,
}

#[derive(Debug, Clone, Copy)]
struct Packet {
    for_us: bool,
    /// Whether it asks for every file and sequence to be deleted first.
    clear: bool,
    /// Whether the sign has begun to act on it.
    begun: bool,
}

/// Hours, then minutes and perhaps seconds.
fn time_of_day<const N: usize>(digits: &[u8]) -> Option<[u8; N]> {
    digit_pairs(digits).filter(|time| time[0] < 24 && time.iter().all(|part| *part < 60))
}

fn file_numbers<'a>(names: impl Iterator<Item = &'a [u8]>) -> Option<Vec<u8>> {
    names.map(|name| digit_pairs(name).map(|[number]| number)).collect()
}

impl Sim {
    /// A blank sign that is `columns` dots wide.
    pub fn new(address: u8, columns: u16) -> Self {
        Self {
            memory: Memory::default(),
            clock: Clock::default(),
            lamp_test: None,
            stored: StoredWrites::default(),
            malformed: 0,
            address,
            columns,
            refusing: false,
            habits: Habits::default(),
            receiver: Receiver::default(),
            packet: None,
            last_heard: None,
        }
    }

    /// The files that play now: those of the first active sequence, else the one saved last.
    pub fn playing(&self) -> Vec<u8> {
        let Memory { files, sequences, last_file, .. } = &self.memory;
        let stored = |sequence: &Sequence| -> Vec<u8> {
            sequence.files.iter().copied().filter(|number| files.contains_key(number)).collect()
        };
        let active = sequences.values().filter(|sequence| sequence.is_active(&self.clock));
        let valid = active.map(stored).find(|files| !files.is_empty());
        valid.unwrap_or_else(|| last_file.iter().copied().collect())
    }

    fn is_switched_off(&self) -> bool {
        let times = (self.memory.on_time, self.memory.off_time, self.clock.time());
        let (Some(on), Some(off), Some(now)) = times else { return false };
        let now = [now.hour(), now.minute(), now.second()].map(i8::cast_unsigned);
        if off <= on { (off..on).contains(&now) } else { !(on..off).contains(&now) }
    }

    /// Returns `None` for a malformed piece.
    fn take(&mut self, piece: Piece, now: Instant) -> Option<()> {
        match piece {
            Piece::Start { mask, clear } => {
                let masked =
                    mask.checked_shr(self.address.into()).is_some_and(|bits| bits & 1 != 0);
                let for_us = (mask == u16::MAX || masked) && !self.refusing;
                self.packet = Some(Packet { for_us, clear, begun: false });
            }
            Piece::Group(group) => {
                let packet = self.packet.as_mut()?;
                if let [0x0B, signs @ .., END] = &group[..] {
                    packet.for_us &= signs == [END] || signs.contains(&self.address);
                } else if self.begin_packet(now) {
                    self.execute(&group, now)?;
                }
            }
            Piece::End => {
                self.begin_packet(now);
                self.packet = None;
            }
            Piece::Broken => {
                self.packet = None;
                return None;
            }
        }
        Some(())
    }

    /// Acts on the packet's opening, once its list of signs is known. Returns whether the sign
    /// takes the packet.
    fn begin_packet(&mut self, now: Instant) -> bool {
        let Some(packet) = &mut self.packet else { return false };
        if packet.for_us && !packet.begun {
            packet.begun = true;
            packet.for_us = self.habits.on_frame(now);
            if packet.for_us && packet.clear {
                self.memory.files.clear();
                self.memory.sequences.clear();
                self.memory.last_file = None;
                self.stored.content += 1;
            }
        }
        packet.for_us
    }

    fn execute(&mut self, group: &[u8], now: Instant) -> Option<()> {
        let memory = &mut self.memory;
        match *group {
            [0x01, b'*', name @ b'0'..=b'9', ref list @ .., END, END] => {
                let files = file_numbers(list.split(|byte| *byte == b' '))?;
                let always = Sequence { days: 0x7F, on: [0, 0], off: [23, 59], files };
                memory.sequences.insert(name - b'0', always);
            }
            [0x01, tens, units, ref frames @ .., END, END] => {
                // File 00 is the read-only demonstration.
                let [number] = digit_pairs(&[tens, units]).filter(|number| *number != [0])?;
                file::screens(frames, memory, &self.clock, self.columns)?;
                memory.files.insert(number, frames.to_vec());
                memory.last_file = Some(number);
                self.lamp_test = None;
            }
            [0x02, name @ b'0'..=b'9', days, ref rest @ .., END] => {
                let (on, off) = (time_of_day(rest.get(..4)?)?, time_of_day(rest.get(4..8)?)?);
                let files = file_numbers(rest[8..].chunks(2))?;
                memory.sequences.insert(name - b'0', Sequence { days, on, off, files });
            }
            [0x04, count, minutes, END] => memory.alarm = Some((count, minutes)),
            [0x05, chime, END] => memory.hourly_chime = chime != 0,
            [0x06, ref time @ .., END] => memory.on_time = Some(time_of_day(time)?),
            [0x07, ref time @ .., END] => memory.off_time = Some(time_of_day(time)?),
            [0x08, weekday, hour_mode, ref time @ .., END] => {
                let sunday = if self.habits.has(Habit::BinaryWeekday) { 0 } else { b'0' };
                let weekday = weekday.checked_sub(sunday).filter(|weekday| *weekday < 7)?;
                self.clock = Clock::set(digit_pairs(time)?, weekday, now)?;
                memory.twelve_hours = hour_mode != 0;
                return Some(());
            }
            [0x09, slot @ b'0'..=b'7', ref dots @ ..] => {
                memory.graphics.insert(slot - b'0', dots.to_vec());
            }
            [0x0A, 0x01, END] => {
                self.lamp_test = Some(now + LAMP_TEST);
                return Some(());
            }
            _ => return None,
        }
        match group {
            [0x01 | 0x02 | 0x09, ..] => self.stored.content += 1,
            _ => self.stored.settings += 1,
        }
        Some(())
    }

    fn abandon_packet(&mut self) {
        self.receiver = Receiver::default();
        self.packet = None;
    }

    fn stalls_at(&self) -> Option<Instant> {
        self.last_heard.filter(|_| self.receiver.is_busy()).map(|heard| heard + STALL)
    }

    fn screens(&self) -> Vec<Screen> {
        if self.packet.is_some_and(|packet| packet.for_us) {
            Vec::new()
        } else if self.lamp_test.is_some() {
            file::lamp_test(self.columns)
        } else if self.is_switched_off() {
            Vec::new()
        } else {
            let show = |n| {
                file::screens(self.memory.files.get(&n)?, &self.memory, &self.clock, self.columns)
            };
            self.playing().into_iter().filter_map(show).flatten().take(file::MOST_SCREENS).collect()
        }
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>) {
        self.tick(now, reply);
        for &byte in bytes {
            self.last_heard = Some(now);
            if self.receiver.push(byte).is_some_and(|piece| self.take(piece, now).is_none()) {
                self.malformed = self.malformed.wrapping_add(1);
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let switches = [Some([0; 3]), self.memory.on_time, self.memory.off_time];
        let switches = switches.into_iter().filter_map(|time| self.clock.next(time?[2]));
        switches.chain(self.lamp_test).chain(self.stalls_at()).min()
    }

    fn tick(&mut self, now: Instant, _reply: &mut Vec<u8>) {
        self.clock.advance(now);
        self.lamp_test.take_if(|end| *end <= now);
        if self.stalls_at().is_some_and(|stall| stall <= now) {
            self.abandon_packet();
            self.malformed = self.malformed.wrapping_add(1);
        }
    }

    fn power_up(&mut self, _now: Instant, _reply: &mut Vec<u8>) {
        self.abandon_packet();
        self.clock = Clock::default();
        self.lamp_test = None;
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        self.habits.add(habit, &[Habit::BinaryWeekday])
    }

    fn stored_writes(&self) -> StoredWrites {
        self.stored
    }

    fn face(&self) -> Face {
        let panel = Panel::Matrix { columns: self.columns, rows: 7, screens: self.screens() };
        Face { brightness: 100, panels: vec![panel] }
    }
}
