//! The family's map keys, and the markup that a board can follow.

use std::sync::Arc;

use super::driver::Gbox;
use super::sim;
use super::style::Typeface;
use crate::content::names::Mistake;
use crate::content::{Font, Mark};
use crate::keys::Item;
use crate::protocols::{Driver, Replies, Setup, SignKeys, SimulatedSign};

/// The widest cabinet that the maker lists.
const WIDEST: usize = 128;

/// One board as the map file describes it.
#[derive(Debug, Clone, Copy)]
pub struct Board {
    pub id: u8,
    /// The cabinets come in many widths, so there is no usual one.
    pub columns: Option<usize>,
    pub rows: usize,
    pub capitals: bool,
}

pub fn configure(keys: &mut SignKeys<'_, '_>) -> Arc<dyn Setup> {
    let sign = keys.sign;
    Arc::new(Board {
        id: keys.address.unwrap_or(1),
        columns: sign.get("columns").and_then(|item| item.integer(8..=1024)),
        rows: sign.get("rows").and_then(|item| item.integer(7..=64)).unwrap_or(16),
        capitals: sign.get("capitals").and_then(Item::boolean).unwrap_or(false),
    })
}

impl Board {
    pub fn likely_columns(&self) -> usize {
        self.columns.unwrap_or(WIDEST)
    }

    fn is_too_high(&self, font: Font) -> bool {
        Typeface::new(font, usize::MAX, &mut false).height() > self.rows
    }
}

impl Setup for Board {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(Gbox::new(*self))
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.id, self.likely_columns() as u16, self.rows as u16))
    }

    fn replies(&self) -> Replies {
        Replies::None
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let (lacks, fix) = match *mark {
            Mark::Font(font) if self.is_too_high(font) => {
                let what = format!("that font is higher than the board's {} rows", self.rows);
                return Err(Mistake::new(what, "set `rows` to its height, or use a lower font"));
            }
            Mark::At(n) | Mark::Gap(n) if usize::from(n) >= self.likely_columns() => {
                let what = format!("column {n} is beyond the board's {}", self.likely_columns());
                return Err(Mistake::new(what, "use a lower one, or set `columns` to its width"));
            }
            Mark::Font(_) | Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => return Ok(()),
            Mark::Colour(_) => ("has one colour", "take it out, or use {blink} to draw the eye"),
            Mark::Clock | Mark::Date => ("has no clock", "let the PLC write the time as values"),
            Mark::Beep(_) | Mark::Song(_) => ("makes no sound", "take it out"),
            Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
                ("shows only ASCII text", "take it out")
            }
        };
        Err(Mistake::new(format!("a gbox board {lacks}"), fix))
    }
}
