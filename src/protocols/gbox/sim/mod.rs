//! A simulated G-Box board: its `[ID command data check]` packets and what it keeps.

#[cfg(test)]
mod tests;
mod text;

use std::time::Instant;

use self::text::{Text, hex};
use crate::protocols::face::{Face, Panel};
use crate::protocols::simulated::{SimulatedSign, StoredWrites};
use crate::protocols::simulated_clock::digit_pairs;
use crate::protocols::simulated_habit::{Habit, Habits};

/// The manual gives no limit, but a board has one.
const LONGEST_PACKET: usize = 4096;

/// It never answers.
#[derive(Debug)]
pub struct Sim {
    pub id: u8,
    /// 0 to 9. It outlasts a power cut.
    pub brightness: u8,
    /// What shows now.
    pub text: Option<Text>,
    /// What `U` saved, which shows after a power cut.
    pub saved: Option<Text>,
    pub stored: StoredWrites,
    /// Packets that were cut short or too long, had a wrong check, or were not understood.
    pub malformed: u32,
    columns: u16,
    rows: u16,
    refusing: bool,
    habits: Habits,
    /// What has followed `[`.
    packet: Option<Vec<u8>>,
}

impl Sim {
    /// A blank board at full brightness.
    pub fn new(id: u8, columns: u16, rows: u16) -> Self {
        Self {
            id,
            brightness: 9,
            text: None,
            saved: None,
            stored: StoredWrites::default(),
            malformed: 0,
            columns,
            rows,
            refusing: false,
            habits: Habits::default(),
            packet: None,
        }
    }

    /// Returns `None` for a byte that ends a malformed packet.
    fn take(&mut self, byte: u8, now: Instant) -> Option<()> {
        match (byte, self.packet.take()) {
            (b'[', unfinished) => {
                self.packet = Some(Vec::new());
                return unfinished.is_none().then_some(());
            }
            (_, None) => {}
            (b']', Some(packet)) => return self.execute(&packet, now),
            (_, Some(packet)) if packet.len() == LONGEST_PACKET => return None,
            (_, Some(mut packet)) => {
                packet.push(byte);
                self.packet = Some(packet);
            }
        }
        Some(())
    }

    fn execute(&mut self, packet: &[u8], now: Instant) -> Option<()> {
        let (body, check) = packet.split_last_chunk::<2>()?;
        let (id, command) = body.split_at_checked(2)?;
        if digit_pairs(id)? != [self.id] || !self.habits.on_frame(now) {
            return Some(());
        }
        if check != b"XX" && hex(check)? != body.iter().fold(0, |sum, byte| sum ^ byte) {
            return None;
        }
        match command {
            [b'T' | b'U', ..] if self.refusing => {}
            [b'T', text @ ..] => self.text = Some(Text::parse(text)?),
            [b'U', text @ ..] => {
                self.text = Some(Text::parse(text)?);
                self.saved.clone_from(&self.text);
                self.stored.content += 1;
            }
            [b'Z', b'D', id @ ..] => {
                [self.id] = digit_pairs(id)?;
                self.stored.settings += 1;
            }
            [b'Z', b'H', level @ b'0'..=b'9'] => {
                self.brightness = level - b'0';
                self.stored.settings += 1;
            }
            // The manual's example of a check uses this command, and never says what it does.
            [b'E', ..] => {}
            _ => return None,
        }
        Some(())
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, _reply: &mut Vec<u8>) {
        for &byte in bytes {
            if self.take(byte, now).is_none() {
                self.malformed = self.malformed.wrapping_add(1);
            }
        }
    }

    fn power_up(&mut self, _now: Instant, _reply: &mut Vec<u8>) {
        self.packet = None;
        self.text.clone_from(&self.saved);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        self.habits.add(habit, &[])
    }

    fn stored_writes(&self) -> StoredWrites {
        self.stored
    }

    fn face(&self) -> Face {
        let screens =
            self.text.iter().flat_map(|text| text.screens(self.columns, self.rows)).collect();
        let panel = Panel::Matrix { columns: self.columns, rows: self.rows, screens };
        Face { brightness: (u16::from(self.brightness) * 100 / 9) as u8, panels: vec![panel] }
    }
}
