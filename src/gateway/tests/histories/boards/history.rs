//! What can happen to a gateway with boards, and a history of such things made from a seed.

use fastrand::Rng;

use super::content::{Content, GOOD, Good, Key, NOTE, NUMBERS, Rule};
use super::formulas::{Computed, Input, Timer, When};
use super::layout::{Edit, Group, Layout, Sign};
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::{CABLES, FAMILIES, Line, random_condition};
use crate::gateway::tests::histories::history::{self, HasEdits};
use crate::gateway::tests::histories::plant::{DISPLAYS, Ending};
use crate::simulation::Condition;

pub type History = history::History<Layout, Act>;

/// `block` counts round the blocks that the map has by then.
#[derive(Debug, Clone, PartialEq)]
pub enum Act {
    Write {
        block: usize,
        write: Write,
    },
    /// The write, and a trigger straight after it.
    Handshake {
        block: usize,
        write: Write,
    },
    /// An input has this word for one write, between two evaluations.
    Pulse {
        block: usize,
        input: Input,
        word: u16,
    },
    /// An input goes back and forth between its word and this one.
    Hover {
        block: usize,
        input: Input,
        word: u16,
        period: Ms,
        changes: u8,
    },
    /// Each second, scanners write the inputs of every block but this one again, unchanged.
    Scan {
        except: Option<usize>,
        seconds: u8,
    },
    Display {
        display: usize,
        condition: Condition,
    },
    Adapter {
        cable: usize,
        is_plugged_in: bool,
    },
    Reload(Vec<Edit>),
    Restart {
        ending: Ending,
        down: Ms,
        reboots: bool,
        edits: Vec<Edit>,
    },
}

/// One request.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Write {
    Input(Input, u16),
    /// Offsets 20 to 23.
    AllInputs([u16; 4]),
    Blank(bool),
    Message(bool),
    AlarmBits(u16),
    Text1(Option<char>),
    Trigger,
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
        let mut maker = Maker { rng: Rng::with_seed(seed) };
        let layout = maker.layout();
        let state_interval = maker.pick([None, Some(1003), Some(1003), Some(10_003)]);
        // Most histories have sound lines, on which nothing excuses a late sign.
        let has_line_faults = maker.rng.u8(..3) == 0;
        let mut acts = Vec::new();
        for block in 0..layout.blocks().len() {
            if maker.rng.u8(..4) > 0 {
                acts.push((Act::Write { block, write: maker.all_inputs() }, maker.pause()));
            }
        }
        for _ in 0..maker.rng.usize(5..40) {
            acts.push((maker.act(has_line_faults), maker.pause()));
        }
        Self { layout, state_interval, acts }
    }
}

struct Maker {
    rng: Rng,
}

impl Maker {
    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.rng.usize(..N)]
    }

    /// A number that counts round the signs, groups or blocks of any map evenly.
    fn any(&mut self) -> usize {
        self.rng.usize(..840)
    }

    fn layout(&mut self) -> Layout {
        let lines = [0, 1].map(|name| Line { name, family: self.pick(FAMILIES).0, retries: 2 });
        let first = Sign { content: Some(self.content()), ..self.sign() };
        let after = self.pick([3000, 8000, 20_000]);
        let mut layout = Layout { lines, signs: vec![first], groups: Vec::new(), after };
        for _ in 0..self.pick([0, 1, 1, 2, 3]) {
            layout.edit(&Edit::AddGroup(self.group()));
        }
        for _ in 0..self.rng.usize(..4) {
            layout.edit(&Edit::AddSign { sign: self.sign(), group: self.any() });
        }
        layout.edit(&Edit::ToggleMember { group: self.any(), sign: self.any() });
        layout
    }

    fn sign(&mut self) -> Sign {
        let content = (self.rng.u8(..3) > 0).then(|| self.content());
        Sign { name: self.rng.u8(1..=5), display: self.rng.usize(..DISPLAYS), content }
    }

    fn group(&mut self) -> Group {
        let members = (1..=5).filter(|_| self.rng.u8(..4) > 0).collect();
        // With this `show`, a group leaves its members alone until it has something to say.
        let content = Content { show: self.pick([NUMBERS, NOTE, NOTE]), ..self.content() };
        Group { name: self.rng.u8(..4), unit: self.rng.u8(11..15), members, content }
    }

    fn content(&mut self) -> Content {
        let mut content = Content::PLAIN;
        for key in Key::PLAIN {
            content.set(self.other_value(key));
        }
        content
    }

    fn other_value(&mut self, key: Key) -> Key {
        match key {
            Key::Good(_) => {
                Key::Good(Good { at: self.pick(GOOD), type_name: self.pick(["u16", "i16"]) })
            }
            Key::GoodName(_) => Key::GoodName(self.pick(["good", "made"])),
            Key::RunningBit(_) => Key::RunningBit(self.pick([0, 1])),
            Key::StaleAfter(_) => {
                let limit = (self.pick(Input::ALL), self.pick([2500, 9000]));
                Key::StaleAfter(self.pick([None, None, Some(limit)]))
            }
            Key::Watchdog(_) => Key::Watchdog(self.rng.bool()),
            Key::Show(_) => Key::Show(self.pick([NUMBERS, NUMBERS, NUMBERS, NUMBERS, NOTE])),
            Key::Computed(_) => Key::Computed(self.pick([Computed::Gap, Computed::Percent])),
            Key::Down(_) => Key::Down((self.rng.u8(..3) > 0).then(|| self.pick(Timer::ALL))),
            Key::Rule(index, _) => {
                let rule = Rule { when: self.when(), has_show: self.rng.bool() };
                Key::Rule(index, self.pick([None, Some(rule)]))
            }
            Key::AlarmWhen(_) => Key::AlarmWhen((self.rng.u8(..3) == 0).then(|| self.when())),
            Key::Priorities(_) => Key::Priorities([self.rng.u8(..2), self.rng.u8(..2)]),
        }
    }

    fn when(&mut self) -> When {
        let longer = When::Longer(self.pick(Timer::ALL));
        self.pick([When::Behind, When::Stopped, When::BehindOrStopped, longer, longer])
    }

    /// No three acts fall between two evaluations, where a timer may miss the second.
    fn pause(&mut self) -> Ms {
        let longest = self.pick([10, 10, 30, 300, 300, 1000]);
        10 * self.rng.u64(3..=longest)
    }

    fn word(&mut self, input: Input) -> u16 {
        match input {
            Input::Good => self.rng.u16(..1000),
            Input::Target if self.rng.u8(..5) == 0 => 0,
            Input::Target => self.rng.u16(100..1000),
            Input::Running => self.rng.u16(..4),
        }
    }

    fn all_inputs(&mut self) -> Write {
        let inputs = [Input::Good, Input::Target, Input::Running, Input::Good];
        Write::AllInputs(inputs.map(|input| self.word(input)))
    }

    fn write(&mut self) -> Write {
        let input = self.pick(Input::ALL);
        match self.rng.u8(..18) {
            0..6 => Write::Input(input, self.word(input)),
            6..9 => self.all_inputs(),
            9 => Write::Blank(self.rng.bool()),
            10..12 => Write::Message(self.rng.bool()),
            12..15 => Write::AlarmBits(self.pick([0, 0, 1, 2, 3])),
            15..17 => Write::Text1(self.pick([None, Some('X'), Some('Y')])),
            _ => Write::Trigger,
        }
    }

    fn act(&mut self, has_line_faults: bool) -> Act {
        let (block, input) = (self.any(), self.pick(Input::ALL));
        match self.rng.u8(..if has_line_faults { 38 } else { 32 }) {
            0..11 => Act::Write { block, write: self.write() },
            11..16 => Act::Handshake { block, write: self.write() },
            16..19 => Act::Pulse { block, input, word: self.word(input) },
            19 => Act::Hover {
                block,
                input,
                word: self.word(input),
                period: self.pick([110, 700, 1500]),
                changes: self.rng.u8(3..9),
            },
            20..24 => {
                Act::Scan { except: self.pick([None, Some(block)]), seconds: self.rng.u8(2..14) }
            }
            24..30 => Act::Reload(self.edits(1)),
            30..32 => Act::Restart {
                ending: self.pick([Ending::Stop, Ending::Stop, Ending::Kill]),
                down: self.pick([200, 200, 2000, 10_000, 3_600_000]),
                reboots: self.rng.u8(..4) == 0,
                edits: self.edits(0),
            },
            32..37 => Act::Display {
                display: self.rng.usize(..DISPLAYS),
                condition: random_condition(&mut self.rng),
            },
            _ => Act::Adapter { cable: self.rng.usize(..CABLES), is_plugged_in: self.rng.bool() },
        }
    }

    fn edits(&mut self, least: usize) -> Vec<Edit> {
        (0..self.rng.usize(least..=2)).map(|_| self.edit()).collect()
    }

    fn edit(&mut self) -> Edit {
        let (sign, group, block) = (self.any(), self.any(), self.any());
        match self.rng.u8(..36) {
            0..2 => Edit::AddSign { sign: self.sign(), group },
            2..4 => Edit::RemoveSign { sign },
            4..6 => Edit::MoveSign { sign, display: self.rng.usize(..DISPLAYS) },
            6 => Edit::ToggleUnit { sign, content: self.content() },
            7..10 => Edit::AddGroup(self.group()),
            10..12 => Edit::RemoveGroup { group },
            12 => Edit::RenameGroup { group, name: self.rng.u8(..4) },
            13 => Edit::RenumberGroup { group, unit: self.rng.u8(11..15) },
            14 => Edit::ReverseGroups,
            15..18 => Edit::ToggleMember { group, sign },
            18 => Edit::ChangeLine { cable: self.rng.usize(..CABLES) },
            19..24 => Edit::ChangeArgument { block, keeps_register: self.rng.bool() },
            _ => {
                let key = self.pick(Key::PLAIN);
                Edit::Set { block, key: self.other_value(key) }
            }
        }
    }
}
