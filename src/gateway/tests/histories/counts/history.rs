//! What can happen to a gateway, and a history of such things made from a seed.

use fastrand::Rng;

use super::layout::{Edit, Layout, REGISTERS, Sign, Value};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{
    ADDRESSES, CABLES, FAMILIES, Line, random_condition,
};
use crate::gateway::tests::histories::history::{self, HasEdits};
use crate::gateway::tests::histories::plant::Ending;
use crate::simulation::Condition;

pub type History = history::History<Layout, Act>;

/// `sign` counts round the signs that the map has by then.
#[derive(Debug, Clone)]
pub enum Act {
    Write {
        sign: usize,
        value: usize,
        words: [u16; 2],
        how: How,
    },
    /// Function 16 to unit 255, for the first value of whichever sign that is.
    WriteDefaultUnit {
        words: [u16; 2],
    },
    /// A scanner writes a value again each second, unchanged, and then stops.
    Scan {
        sign: usize,
        value: usize,
        seconds: u8,
    },
    Brightness {
        sign: usize,
    },
    Trigger {
        sign: usize,
    },
    Display {
        display: usize,
        condition: Condition,
    },
    Adapter {
        cable: usize,
        is_plugged_in: bool,
    },
    /// The disk fails in the middle of its n-th operation from now, and stays so; or is mended.
    Disk {
        fails_in: Option<usize>,
    },
    ClockJump {
        hours: i32,
    },
    Reload(Vec<Edit>),
    Restart {
        ending: Ending,
        down: Ms,
        reboots: bool,
        fails_once: bool,
        edits: Vec<Edit>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum How {
    Function16,
    /// Function 6 for each register, 20 ms apart.
    Function6,
    /// Function 6 for the first register, after which the master stops.
    FirstOnly,
    /// Function 6 for the last register, from a master that writes only what has changed.
    LastOnly,
}

impl HasEdits for Act {
    type Edit = Edit;

    fn edits(&mut self) -> Option<&mut Vec<Edit>> {
        match self {
            Self::Reload(edits) | Self::Restart { edits, .. } => Some(edits),
            _ => None,
        }
    }
}

impl History {
    pub fn from_seed(seed: u64) -> Self {
        let mut maker = Maker { rng: Rng::with_seed(seed), count: 0 };
        let layout = maker.layout();
        let state_interval = maker.pick([None, Some(1003), Some(1003), Some(10_003), Some(10_003)]);
        // Half of the histories have sound lines, on which nothing excuses a late sign.
        let has_line_faults = maker.rng.bool();
        let length = maker.rng.usize(5..40);
        let acts = (0..length).map(|_| (maker.act(has_line_faults), maker.pause())).collect();
        Self { layout, state_interval, acts }
    }
}

struct Maker {
    rng: Rng,
    /// Each write has a number of its own, so that a number on a sign tells where it came from.
    count: u16,
}

impl Maker {
    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.rng.usize(..N)]
    }

    fn layout(&mut self) -> Layout {
        let lines = [0, 1].map(|name| Line { name, family: self.pick(FAMILIES).0, retries: 2 });
        let mut layout = Layout { lines, signs: Vec::new(), after: self.pick([3000, 20_000]) };
        let count = self.rng.usize(1..=3);
        while layout.signs.len() < count {
            layout.edit(Edit::Add(self.sign()));
        }
        layout
    }

    fn sign(&mut self) -> Sign {
        Sign {
            name: self.rng.u8(0..6),
            unit: self.rng.u8(1..=5),
            display: self.display(),
            watchdog: self.rng.bool(),
            unwritten_dashes: self.rng.bool(),
            values: [self.value(), self.value()],
        }
    }

    fn display(&mut self) -> usize {
        self.rng.usize(..CABLES * ADDRESSES)
    }

    fn value(&mut self) -> Value {
        Value {
            name: self.pick(['a', 'b', 'c']),
            first: self.rng.usize(..REGISTERS - 1),
            length: self.pick([1, 2]),
            stale_after: self.pick([None, None, None, None, Some(2000), Some(15_000)]),
        }
    }

    fn pause(&mut self) -> Ms {
        let longest = self.pick([10, 10, 30, 300, 300, 1500]);
        10 * self.rng.u64(1..=longest)
    }

    fn words(&mut self) -> [u16; 2] {
        self.count += 2;
        [self.pick([0, self.count]), self.count + 1]
    }

    fn act(&mut self, has_line_faults: bool) -> Act {
        let (sign, value) = (self.rng.usize(..6), self.rng.usize(..2));
        match self.rng.u8(..if has_line_faults { 32 } else { 26 }) {
            0..10 => {
                use How::*;
                let how = self.pick([Function16, Function16, Function6, FirstOnly, LastOnly]);
                Act::Write { sign, value, words: self.words(), how }
            }
            10 => Act::WriteDefaultUnit { words: self.words() },
            11 => Act::Scan { sign, value, seconds: self.rng.u8(2..25) },
            12 => Act::Brightness { sign },
            13..15 => Act::Trigger { sign },
            15 => Act::Disk { fails_in: self.pick([None, None, Some(0), Some(1), Some(2)]) },
            16 => Act::ClockJump { hours: self.pick([-100, -1, 1, 100]) },
            17..22 => Act::Reload(self.edits(1)),
            22..26 => Act::Restart {
                ending: self.pick([Ending::Stop, Ending::Stop, Ending::Kill]),
                down: self.pick([200, 200, 2000, 10_000, 3_600_000]),
                reboots: self.rng.u8(..4) == 0,
                fails_once: self.rng.u8(..4) == 0,
                edits: self.edits(0),
            },
            26..31 => {
                Act::Display { display: self.display(), condition: random_condition(&mut self.rng) }
            }
            _ => Act::Adapter { cable: self.rng.usize(..CABLES), is_plugged_in: self.rng.bool() },
        }
    }

    fn edits(&mut self, least: usize) -> Vec<Edit> {
        (0..self.rng.usize(least..=2)).map(|_| self.edit()).collect()
    }

    fn edit(&mut self) -> Edit {
        let (sign, cable) = (self.rng.usize(..6), self.rng.usize(..CABLES));
        match self.rng.u8(..20) {
            0..4 => Edit::Add(self.sign()),
            4..6 => Edit::Remove { sign },
            6 => Edit::Rename { sign, name: self.rng.u8(0..6) },
            7..10 => Edit::Move { sign, display: self.display() },
            10 => Edit::Renumber { sign, unit: self.rng.u8(1..=5) },
            11 => Edit::ShiftNames,
            12..16 => Edit::SetValue { sign, index: self.rng.usize(..2), value: self.value() },
            16 => Edit::ToggleWatchdog { sign },
            17 => Edit::ToggleUnwritten { sign },
            18 => Edit::RenameLine { cable },
            _ => Edit::ChangeLine { cable },
        }
    }
}
