//! A map as plain data, the edits that users make to it, and its text.

use std::ops::Range;

use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{ADDRESSES, CABLES, Line, family_keys};
use crate::gateway::tests::histories::history::MapFile;

/// The registers that values may lie in, from offset 20.
pub const REGISTERS: usize = 6;
pub const WATCHDOG_TEXT: &str = "STOP";

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub lines: [Line; CABLES],
    pub signs: Vec<Sign>,
    /// The `after` of every watchdog.
    pub after: Ms,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sign {
    pub name: u8,
    pub unit: u8,
    /// The number of its display, counted through both cables.
    pub display: usize,
    pub watchdog: bool,
    pub unwritten_dashes: bool,
    pub values: [Value; 2],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Value {
    pub name: char,
    pub first: usize,
    /// 1 for a `u16`, 2 for a `u32`.
    pub length: usize,
    pub stale_after: Option<Ms>,
}

/// `sign` counts round the signs that the map has by then.
#[derive(Debug, Clone, Copy)]
pub enum Edit {
    Add(Sign),
    Remove {
        sign: usize,
    },
    /// Each of these three swaps with the sign that has the name, display or unit already.
    Rename {
        sign: usize,
        name: u8,
    },
    Move {
        sign: usize,
        display: usize,
    },
    Renumber {
        sign: usize,
        unit: u8,
    },
    /// Every sign takes the next name, as when one is inserted into a numbered list.
    ShiftNames,
    SetValue {
        sign: usize,
        index: usize,
        value: Value,
    },
    ToggleWatchdog {
        sign: usize,
    },
    ToggleUnwritten {
        sign: usize,
    },
    RenameLine {
        cable: usize,
    },
    /// Makes the gateway open the line's port again.
    ChangeLine {
        cable: usize,
    },
}

impl Value {
    pub fn registers(&self) -> Range<usize> {
        self.first..self.first + self.length
    }
}

impl Sign {
    pub fn cable(&self) -> usize {
        self.display / ADDRESSES
    }

    /// Whether the map limits how old its counts may be.
    pub fn has_time_limits(&self) -> bool {
        self.watchdog || self.can_go_stale()
    }

    pub fn can_go_stale(&self) -> bool {
        self.values.iter().any(|value| value.stale_after.is_some())
    }

    fn is_valid(&self) -> bool {
        let [a, b] = self.values.map(|value| value.registers());
        self.values[0].name != self.values[1].name && (a.end <= b.start || b.end <= a.start)
    }

    fn clashes_with(&self, other: &Self) -> bool {
        self.name == other.name || self.unit == other.unit || self.display == other.display
    }
}

impl Layout {
    /// An edit that would give a bad map is left out.
    pub fn edit(&mut self, edit: Edit) {
        let count = self.signs.len();
        match edit {
            Edit::Add(new) => {
                if new.is_valid() && !self.signs.iter().any(|sign| sign.clashes_with(&new)) {
                    self.signs.push(new);
                }
            }
            Edit::Remove { sign } if count > 1 => {
                self.signs.remove(sign % count);
            }
            Edit::Remove { .. } => {}
            Edit::Rename { sign, name } => self.swap(sign, name, |sign| &mut sign.name),
            Edit::Move { sign, display } => self.swap(sign, display, |sign| &mut sign.display),
            Edit::Renumber { sign, unit } => self.swap(sign, unit, |sign| &mut sign.unit),
            Edit::ShiftNames => self.signs.iter_mut().for_each(|it| it.name = (it.name + 1) % 6),
            Edit::SetValue { sign, index, value } => {
                let mut changed = self.signs[sign % count];
                changed.values[index] = value;
                if changed.is_valid() {
                    self.signs[sign % count] = changed;
                }
            }
            Edit::ToggleWatchdog { sign } => self.signs[sign % count].watchdog ^= true,
            Edit::ToggleUnwritten { sign } => self.signs[sign % count].unwritten_dashes ^= true,
            Edit::RenameLine { cable } => self.lines[cable].name ^= 2,
            Edit::ChangeLine { cable } => self.lines[cable].retries ^= 1,
        }
    }

    fn swap<T: Copy + PartialEq>(&mut self, sign: usize, new: T, key: fn(&mut Sign) -> &mut T) {
        let sign = sign % self.signs.len();
        let old = *key(&mut self.signs[sign]);
        self.signs.iter_mut().map(key).filter(|held| **held == new).for_each(|held| *held = old);
        *key(&mut self.signs[sign]) = new;
    }

    /// A sign's unit, line and address. A line that has no signs in `other` counts as renamed.
    pub fn place(&self, sign: &Sign, other: &Self) -> (u8, Option<u8>, usize) {
        let line = self.lines[sign.cable()].name;
        let is_in_other = other.signs.iter().any(|it| other.lines[it.cable()].name == line);
        (sign.unit, is_in_other.then_some(line), sign.display % ADDRESSES)
    }

    fn sign_to_toml(&self, sign: &Sign) -> String {
        let line = self.lines[sign.cable()];
        let mut text = format!("[sign.s{}]\nline = 'l{}'\n", sign.name, line.name);
        text += &format!("address = {}\nunit = {}\n", sign.display % ADDRESSES + 1, sign.unit);
        text += &format!("{}\n", family_keys(line.family));
        text += &format!("show = '{{{}}} {{{}}}'\n", sign.values[0].name, sign.values[1].name);
        for Value { name, first, length, stale_after } in sign.values {
            text += &format!("values.{name}.at = {}\n", 20 + first);
            text += &format!("values.{name}.type = 'u{}'\n", 16 * length);
            if let Some(time) = stale_after {
                text += &format!("values.{name}.stale-after = '{time}ms'\n");
            }
        }
        if sign.watchdog {
            text += &format!("watchdog = {{ after = '{}ms', ", self.after);
            text += &format!("show = '{WATCHDOG_TEXT}' }}\n");
        }
        if sign.unwritten_dashes {
            text += "unwritten = 'dashes'\n";
        }
        text
    }
}

impl MapFile for Layout {
    fn to_toml(&self) -> String {
        let mut text = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
        for (cable, line) in self.lines.iter().enumerate() {
            text += &line.to_toml(cable);
        }
        for sign in &self.signs {
            text += &self.sign_to_toml(sign);
        }
        text
    }
}
