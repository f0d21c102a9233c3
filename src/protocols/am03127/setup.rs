//! The family's map keys, and the markup that a sign can follow.

use std::sync::Arc;

use super::driver::Am03127;
use super::frame::{BROADCAST, Graphic};
use super::page::LAST_COLUMN;
use super::{characters, sim, style};
use crate::content::Mark;
use crate::content::names::Mistake;
use crate::keys::{Item, Keys};
use crate::protocols::{Driver, Replies, Setup, SignKeys, SimulatedSign};

/// One sign as the map file describes it.
#[derive(Debug, Clone, Copy)]
pub struct Board {
    id: u8,
    broadcast: bool,
    replies: bool,
    pub columns: usize,
    pub lines: u8,
    pub lines_in_turn: bool,
    pub keep_schedules: bool,
    pub run_by_schedule: bool,
}

pub fn configure(keys: &mut SignKeys<'_, '_>) -> Arc<dyn Setup> {
    let flag = |keys: &Keys<'_>, key| keys.get(key).and_then(Item::boolean);
    let sign = keys.sign;
    Arc::new(Board {
        id: keys.address.unwrap_or(1),
        broadcast: flag(sign, "broadcast").unwrap_or(false),
        replies: flag(keys.line, "replies").unwrap_or(true),
        columns: sign.get("columns").and_then(|item| item.integer(8..=1024)).unwrap_or(80),
        lines: sign.get("lines").and_then(|item| item.integer(1..=8)).unwrap_or(1),
        lines_in_turn: flag(sign, "lines-in-turn").unwrap_or(false),
        keep_schedules: flag(sign, "keep-schedules").unwrap_or(false),
        run_by_schedule: flag(sign, "run-by-schedule").unwrap_or(false),
    })
}

impl Board {
    /// The ID that its frames carry.
    pub fn frame_id(&self) -> u8 {
        if self.broadcast { BROADCAST } else { self.id }
    }

    pub fn answers(&self) -> bool {
        self.replies && !self.broadcast
    }
}

impl Setup for Board {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(Am03127::new(*self))
    }

    fn is_broadcast(&self) -> bool {
        self.broadcast
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.id, self.columns as u16, self.lines, self.replies))
    }

    fn replies(&self) -> Replies {
        if self.answers() { Replies::Anonymous } else { Replies::None }
    }

    fn can_probe(&self) -> bool {
        self.answers()
    }

    fn most_pages(&self) -> usize {
        26
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let last_column = LAST_COLUMN.min(self.columns - 1);
        let (what, fix): (String, String) = match mark {
            Mark::Font(font) if style::font(*font) == style::LARGE_FONT && self.lines < 2 => (
                "the large font is two lines high".into(),
                "set `lines = 2` if the sign has 16 rows of dots, or use `bold`".into(),
            ),
            Mark::Beep(n) if !(1..=26).contains(n) => (
                format!("an am03127 sign has no beep {n}"),
                "give its length in half seconds, from 1 to 26".into(),
            ),
            Mark::Song(n) if !(1..=3).contains(n) => {
                (format!("an am03127 sign has no song {n}"), "use song 1, 2 or 3".into())
            }
            Mark::Symbol(name) if characters::named(name).is_none() => (
                format!("an am03127 sign has no symbol `{name}`"),
                "type the character itself, or name a cell of its table, from U00 to U7F".into(),
            ),
            Mark::Graphic(name) if Graphic::named(name).is_none() => (
                format!("an am03127 sign has no graphic `{name}`"),
                "name a letter from A to P and a block from 1 to 8, such as A1".into(),
            ),
            Mark::At(n) | Mark::Gap(n) if usize::from(*n) > last_column => (
                format!("column {n} is out of this sign's reach"),
                format!("use at most {last_column}, and check that `columns` is the sign's width"),
            ),
            Mark::Animation(_) => (
                "an am03127 sign has no animations".into(),
                "use an effect, such as {effect=snow}".into(),
            ),
            Mark::Cursor(_) => (
                "an am03127 sign has no cursor".into(),
                "use {at=COLUMN}, or start a new line".into(),
            ),
            _ => return Ok(()),
        };
        Err(Mistake::new(what, fix))
    }
}
