//! What can happen to a gateway that polls, and a history of such things made from a seed.

use fastrand::Rng;

use super::bus::{Fault, Framing};
use super::device::{DEVICES, NUMBERS, port_of};
use super::layout::{Edit, Layout, Owner, SIGN_DISPLAYS, SOURCES, Sign, Source, Value};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{FAMILIES, Line, random_condition};
use crate::gateway::tests::histories::history::{self, HasEdits};
use crate::gateway::tests::histories::plant::Ending;
use crate::simulation::Condition;

pub type History = history::History<Layout, Act>;

#[derive(Debug, Clone)]
pub enum Act {
    /// From now on, each device that runs gives all of its numbers new words this often.
    Scan {
        period: Ms,
    },
    /// The block gets a new count, text and trigger, after this many more requests to its device.
    Handshake {
        device: usize,
        after: u8,
    },
    /// The block's command goes from 0 to 3, or back.
    Command {
        device: usize,
    },
    /// All of the device's numbers hold the `none` pattern, until one of its next three scans.
    NoValues {
        device: usize,
    },
    /// A master writes a count to each sign that takes one.
    Write,
    /// What happens to the device's next replies. `None` is nothing.
    Faults {
        device: usize,
        faults: Vec<Option<Fault>>,
    },
    Dead {
        device: usize,
        is_dead: bool,
    },
    Program {
        device: usize,
        is_running: bool,
    },
    /// The port is lost, and can be opened again after this time.
    Cut {
        port: usize,
        time: Ms,
    },
    Display {
        sign: usize,
        condition: Condition,
    },
    Reload(Vec<Edit>),
    Restart {
        ending: Ending,
        down: Ms,
        edits: Vec<Edit>,
    },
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
        let mut maker = Maker { rng: Rng::with_seed(seed), devices: [0; SOURCES] };
        let layout = maker.layout();
        let state_interval = maker.pick([None, Some(1003)]);
        // Where replies have no faults, little excuses dashes. Few histories have faulty displays.
        let kinds = maker.pick([20, 20, 32, 32, 32, 32, 32, 34]);
        let mut acts = vec![(Act::Scan { period: maker.pick([710, 1730, 4010]) }, maker.pause())];
        for _ in 0..maker.rng.usize(4..20) {
            acts.push((maker.act(kinds), maker.pause()));
        }
        Self { layout, state_interval, acts }
    }
}

struct Maker {
    rng: Rng,
    /// Those that the first map has sources for.
    devices: [usize; SOURCES],
}

impl Maker {
    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.rng.usize(..N)]
    }

    fn pause(&mut self) -> Ms {
        let longest = self.pick([20, 300, 300, 2000, 2000, 9000]);
        self.rng.u64(1..=longest)
    }

    fn layout(&mut self) -> Layout {
        self.devices = self.pick([[0, 1, 2], [0, 1, 2], [1, 2, 3], [1, 0, 2]]);
        let mut layout = Layout {
            lines: [0, 1].map(|name| Line { name, family: self.pick(FAMILIES).0, retries: 2 }),
            framing: self.pick([Framing::Rtu, Framing::Rtu, Framing::Ascii]),
            baud: 115_200,
            sources: self.devices.map(|device| self.source(device)),
            signs: Default::default(),
            first_name: 0,
        };
        while layout.signs().count() < 2 {
            for sign in 0..SIGN_DISPLAYS.len() {
                layout.edit(Edit::SetSign { sign, to: Some(self.sign()) });
            }
        }
        layout
    }

    fn source(&mut self, device: usize) -> Source {
        let (every, timeout) = self.times();
        let (max_registers, max_gap) = (self.pick([125, 125, 32, 16]), self.pick([0, 0, 0, 4]));
        let has_heartbeat = self.rng.u8(..3) == 0;
        Source { device, every, timeout, max_registers, max_gap, has_heartbeat }
    }

    fn times(&mut self) -> (Ms, Ms) {
        (self.pick([300, 500, 1000, 1000]), self.pick([200, 500, 1000]))
    }

    fn sign(&mut self) -> Sign {
        match self.rng.u8(..10) {
            0 => Sign::Written,
            1..4 => Sign::Block { source: self.rng.usize(..SOURCES), has_unit: self.rng.bool() },
            _ => Sign::Values {
                values: [self.value(0), self.value(1)],
                shows_sum: self.rng.u8(..4) == 0,
                owner: self.pick([Owner::Sign, Owner::SignWithUnit, Owner::Group]),
            },
        }
    }

    fn value(&mut self, index: usize) -> Value {
        let length = if index == 0 { self.pick([1, 1, 2]) } else { 1 };
        Value {
            name: self.pick([['a', 'c'], ['b', 'd']][index]),
            source: self.pick([0, 1, 1, 1, 1, 2]),
            first: self.pick([0, 0, 0, NUMBERS]) + self.rng.usize(..=NUMBERS - length),
            length,
            has_none: self.rng.bool(),
            stale_after: self.pick([None, None, None, None, Some(1500), Some(6000)]),
        }
    }

    fn act(&mut self, kinds: u8) -> Act {
        let device = self.devices[self.pick([0, 1, 1, 2])];
        match self.rng.u8(..kinds) {
            0..4 => Act::Handshake { device, after: self.rng.u8(..6) },
            4..6 => Act::Command { device },
            6 => Act::NoValues { device },
            7 => Act::Write,
            8..11 => Act::Dead { device, is_dead: self.rng.u8(..3) > 0 },
            11..13 => Act::Program { device, is_running: self.rng.u8(..3) == 0 },
            13..18 => Act::Reload(self.edits(1)),
            18..20 => Act::Restart {
                ending: self.pick([Ending::Stop, Ending::Kill]),
                down: self.pick([200, 200, 2000, 10_000]),
                edits: self.edits(0),
            },
            20..31 => Act::Faults { device, faults: self.faults(device) },
            31 => Act::Cut { port: port_of(device), time: self.pick([1, 300, 5000]) },
            _ => Act::Display {
                sign: self.rng.usize(..SIGN_DISPLAYS.len()),
                condition: random_condition(&mut self.rng),
            },
        }
    }

    fn faults(&mut self, device: usize) -> Vec<Option<Fault>> {
        let (usual, other) = (Some(self.fault(device)), Some(self.fault(device)));
        let choices = self.pick([[usual; 3], [usual, None, None], [usual, other, None]]);
        (0..self.rng.usize(1..10)).map(|_| self.pick(choices)).collect()
    }

    fn fault(&mut self, device: usize) -> Fault {
        match self.rng.u8(..12) {
            0..2 => Fault::Lost,
            // A serial reply that is later than three timeouts cannot be told from another.
            2..6 => Fault::Late(self.rng.u64(50..[1200, 295][port_of(device)])),
            6..8 => Fault::Doubled(self.rng.u64(..10)),
            8 => Fault::Garbled(self.rng.usize(..200)),
            9 => self.pick([Fault::Short, Fault::Long]),
            _ => Fault::Exception(self.pick([1, 2, 3, 4, 6, 0x0A, 0x0B])),
        }
    }

    fn edits(&mut self, least: usize) -> Vec<Edit> {
        (0..self.rng.usize(least..=2)).map(|_| self.edit()).collect()
    }

    fn edit(&mut self) -> Edit {
        let (sign, source) = (self.rng.usize(..SIGN_DISPLAYS.len()), self.rng.usize(..SOURCES));
        let (index, (every, timeout)) = (self.rng.usize(..2), self.times());
        match self.rng.u8(..18) {
            0..3 => Edit::SetSign { sign, to: Some(self.sign()) },
            3 => Edit::SetSign { sign, to: Some(Sign::Written) },
            4 => Edit::SetSign { sign, to: None },
            5..10 => Edit::SetValue { sign, index, to: self.value(index) },
            10 => Edit::SwapNames { sign },
            11..14 => Edit::Repoint { source, device: self.rng.usize(..DEVICES) },
            14..16 => Edit::SetTimes { source, every, timeout },
            16 => Edit::RenameSources,
            _ => Edit::ChangeBaud,
        }
    }
}
