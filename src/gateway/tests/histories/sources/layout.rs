//! A map with sources as plain data, the edits that users make to it, and its text.

use super::bus::{Framing, PORTS};
use super::device::{BLOCK, HEARTBEAT, NO_VALUE, NUMBERS, SERIAL, STATUS, port_of, unit_of};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{ADDRESSES, CABLES, Line, family_keys};
use crate::gateway::tests::histories::history::MapFile;

pub const SOURCES: usize = 3;
/// The display of each sign that a map may have.
pub const SIGN_DISPLAYS: [usize; 3] = [0, 2, 3];
pub const HEARTBEAT_AFTER: Ms = 4000;
/// The `stale-after` of a sign that masters write.
pub const WRITTEN_STALE_AFTER: Ms = 4000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Layout {
    pub lines: [Line; CABLES],
    /// The framing and the baud rate of the serial bus.
    pub framing: Framing,
    pub baud: u32,
    pub sources: [Source; SOURCES],
    pub signs: [Option<Sign>; SIGN_DISPLAYS.len()],
    /// The first source's name has this number, and the others count on.
    pub first_name: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Source {
    pub device: usize,
    pub every: Ms,
    pub timeout: Ms,
    pub max_registers: u8,
    pub max_gap: u8,
    pub has_heartbeat: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sign {
    /// It shows both values, or their sum and the second.
    Values { values: [Value; 2], shows_sum: bool, owner: Owner },
    /// It shows the count and the text of a block, and has its status written.
    Block { source: usize, has_unit: bool },
    /// It shows the count that masters write.
    Written,
}

/// What has the polled values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Sign,
    SignWithUnit,
    Group,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Value {
    pub name: char,
    pub source: usize,
    /// Counts through the holding registers, and then the input registers.
    pub first: usize,
    /// 1 for a `u16`, 2 for a `u32`.
    pub length: usize,
    pub has_none: bool,
    pub stale_after: Option<Ms>,
}

#[derive(Debug, Clone, Copy)]
pub enum Edit {
    SetSign {
        sign: usize,
        to: Option<Sign>,
    },
    SetValue {
        sign: usize,
        index: usize,
        to: Value,
    },
    /// The two values of a sign take each other's names.
    SwapNames {
        sign: usize,
    },
    Repoint {
        source: usize,
        device: usize,
    },
    SetTimes {
        source: usize,
        every: Ms,
        timeout: Ms,
    },
    RenameSources,
    /// Makes the gateway open the serial bus again.
    ChangeBaud,
}

impl Sign {
    pub fn sources(self) -> Vec<usize> {
        match self {
            Self::Values { values, .. } => values.map(|value| value.source).to_vec(),
            Self::Block { source, .. } => vec![source],
            Self::Written => Vec::new(),
        }
    }
}

impl Layout {
    /// An edit that would give a bad map is left out.
    pub fn edit(&mut self, edit: Edit) {
        let mut new = *self;
        match edit {
            Edit::SetSign { sign, to } => new.signs[sign] = to,
            Edit::SetValue { sign, index, to } => new.edit_values(sign, |it| it[index] = to),
            Edit::SwapNames { sign } => {
                new.edit_values(sign, |[a, b]| std::mem::swap(&mut a.name, &mut b.name));
            }
            Edit::Repoint { source, device } => new.sources[source].device = device,
            Edit::SetTimes { source, every, timeout } => {
                new.sources[source] = Source { every, timeout, ..new.sources[source] };
            }
            Edit::RenameSources => new.first_name += 1,
            Edit::ChangeBaud => new.baud = 115_200 + 230_400 - new.baud,
        }
        if new.is_valid() {
            *self = new;
        }
    }

    fn edit_values(&mut self, sign: usize, change: impl FnOnce(&mut [Value; 2])) {
        if let Some(Sign::Values { values, .. }) = &mut self.signs[sign] {
            change(values);
        }
    }

    fn is_valid(&self) -> bool {
        let is_valid = |(index, sign)| match sign {
            // Two numbers of ten digits would not fit every display.
            Sign::Values { values: [a, b], .. } => a.name != b.name && b.length == 1,
            Sign::Block { source, .. } => {
                self.reader_of(self.sources[source].device) == Some(index)
            }
            Sign::Written => true,
        };
        self.signs().count() > 0 && self.signs().all(is_valid)
    }

    /// Each sign of the map, with its index.
    pub fn signs(&self) -> impl Iterator<Item = (usize, Sign)> + use<> {
        self.signs.into_iter().enumerate().filter_map(|(index, sign)| Some((index, sign?)))
    }

    /// The sign that has its block in this device.
    pub fn reader_of(&self, device: usize) -> Option<usize> {
        let is_there = |source: usize| self.sources[source].device == device;
        let reads = |it| matches!(it, Some(Sign::Block { source, .. }) if is_there(source));
        self.signs.into_iter().position(reads)
    }

    /// The sources that any sign reads.
    pub fn polled(&self) -> impl Iterator<Item = Source> {
        let read: Vec<usize> = self.signs().flat_map(|(_, sign)| sign.sources()).collect();
        (0..SOURCES).filter(move |it| read.contains(it)).map(|it| self.sources[it])
    }

    pub fn default_stale_after(&self, source: usize) -> Ms {
        let Source { device, every, .. } = self.sources[source];
        let on_port = self.sources.iter().filter(|it| port_of(it.device) == port_of(device));
        3 * every + on_port.map(|it| it.timeout).max().unwrap()
    }

    fn source_name(&self, source: usize) -> String {
        format!("p{}", (self.first_name + source) % SOURCES)
    }

    fn source_to_toml(&self, index: usize) -> String {
        let Source { device, every, timeout, max_registers, max_gap, has_heartbeat } =
            self.sources[index];
        let (name, port) = (self.source_name(index), PORTS[port_of(device)]);
        let mut text = format!("[source.{name}]\nport = '{port}'\nunit = {}\n", unit_of(device));
        if port_of(device) == SERIAL {
            let framing = format!("{:?}", self.framing).to_lowercase();
            text += &format!("framing = '{framing}'\nbaud = {}\n", self.baud);
        }
        text += &format!("every = '{every}ms'\ntimeout = '{timeout}ms'\n");
        text += &format!("max-registers = {max_registers}\nmax-gap = {max_gap}\n");
        if has_heartbeat {
            text += &format!("heartbeat.holding = {HEARTBEAT}\n");
            text += &format!("heartbeat.after = '{HEARTBEAT_AFTER}ms'\n");
        }
        text
    }

    fn sign_to_toml(&self, index: usize, sign: Sign) -> String {
        let display = SIGN_DISPLAYS[index];
        let (line, unit) = (self.lines[display / ADDRESSES], format!("unit = {}\n", index + 1));
        let mut text = format!("[sign.s{index}]\nline = 'l{}'\n", line.name);
        text += &format!("address = {}\n{}\n", display % ADDRESSES + 1, family_keys(line.family));
        let count = "show = '{n} {text1}'\nvalues.n = { at = 20, type = 'u16' }\n";
        match sign {
            Sign::Values { values, shows_sum, owner } => {
                text += &match owner {
                    Owner::Sign => String::new(),
                    Owner::SignWithUnit => unit,
                    Owner::Group => format!("[group.g{index}]\nsigns = ['s{index}']\n"),
                };
                let [a, b] = values.map(|value| value.name);
                text += &match shows_sum {
                    true => format!("show = '{{sum}} {{{b}}}'\nvalues.sum.is = '{a} + {b}'\n"),
                    false => format!("show = '{{{a}}} {{{b}}}'\n"),
                };
                text.extend(values.map(|value| self.value_to_toml(value)));
            }
            Sign::Block { source, has_unit } => {
                text.extend([count].into_iter().chain(has_unit.then_some(&*unit)));
                text += &format!("registers = {{ from = '{}', ", self.source_name(source));
                text += &format!("holding = {}, count = {}, ", BLOCK.start, BLOCK.len());
                text += &format!("status = {} }}\n", STATUS.start);
            }
            Sign::Written => {
                text += &format!("{count}{unit}stale-after = '{WRITTEN_STALE_AFTER}ms'\n");
            }
        }
        text
    }

    fn value_to_toml(&self, value: Value) -> String {
        let Value { name, source, first, length, has_none, stale_after } = value;
        let (table, address) = (["holding", "input"][first / NUMBERS], first % NUMBERS);
        let mut text = format!("values.{name} = {{ from = '{}', ", self.source_name(source));
        text += &format!("{table} = {address}, type = 'u{}'", 16 * length);
        text.extend(has_none.then(|| format!(", none = [{NO_VALUE}]")));
        text.extend(stale_after.map(|time| format!(", stale-after = '{time}ms'")));
        text + " }\n"
    }
}

impl MapFile for Layout {
    fn to_toml(&self) -> String {
        let mut text = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
        text.extend(self.lines.iter().enumerate().map(|(cable, line)| line.to_toml(cable)));
        text.extend((0..SOURCES).map(|source| self.source_to_toml(source)));
        text.extend(self.signs().map(|(index, sign)| self.sign_to_toml(index, sign)));
        text
    }
}
