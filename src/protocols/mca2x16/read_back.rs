//! Judges whether the bytes that are read back from a region can be the cells that were sent.
//!
//! The manual gives neither the shapes nor where a character's two bytes lie, so both are learnt
//! from the controller.

use std::collections::BTreeMap;

use super::charset::Cell;
use super::frame::BLOCK_BYTES;
use super::settings::Kind;

/// What the bytes say about the cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// They fit in every layout that the controller may have.
    Fits,
    /// They fit in one layout and not in the other. Either that settles the layout, or a part of
    /// the text was lost: `1` in adjacent bytes looks like `12` in split ones.
    FitsOneLayout,
    DoesNotFit,
}

/// What is known of how one region's cells become buffer bytes.
#[derive(Debug)]
pub struct KnownShapes {
    /// One for each layout that all bytes so far have fitted.
    candidates: Vec<Candidate>,
}

#[derive(Debug)]
struct Candidate {
    layout: Layout,
    shapes: BTreeMap<Cell, Shape>,
}

/// The bytes of one indicator. A digit's second is 0.
type Shape = [u8; 2];
const DARK: Shape = [0, 0];
const ALL_LIT: Shape = [0xFF, 0xFF];

/// Where the bytes of an indicator lie in its region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Layout {
    OneByte,
    Adjacent,
    /// Each block holds ten first bytes, and then their ten second bytes.
    Split,
}

impl KnownShapes {
    pub fn new(kind: Kind) -> Self {
        let layouts: &[Layout] = match kind {
            Kind::Characters(_) => &[Layout::Adjacent, Layout::Split],
            _ => &[Layout::OneByte],
        };
        let candidate = |&layout| Candidate { layout, shapes: BTreeMap::new() };
        Self { candidates: layouts.iter().map(candidate).collect() }
    }

    /// Learns from all the bytes of the region, and drops the layouts that they do not fit.
    pub fn learn(&mut self, cells: &[Cell], bytes: &[u8]) -> Finding {
        let before = self.candidates.len();
        self.candidates.retain_mut(|candidate| candidate.learn(cells, bytes));
        match self.candidates.len() {
            0 => Finding::DoesNotFit,
            left if left == before => Finding::Fits,
            _ => Finding::FitsOneLayout,
        }
    }
}

impl Candidate {
    /// Notes the shape of each cell, and returns whether all can be right.
    fn learn(&mut self, cells: &[Cell], bytes: &[u8]) -> bool {
        for (place, &cell) in cells.iter().enumerate() {
            let shape = self.layout.shape(bytes, place);
            if !self.is_plausible(cell, shape) {
                return false;
            }
            self.shapes.insert(cell, shape);
        }
        true
    }

    fn is_plausible(&self, cell: Cell, shape: Shape) -> bool {
        if let Cell::Raw(byte) = cell {
            return shape == [byte, 0];
        }
        if let Some(known) = self.shapes.get(&cell) {
            return *known == shape;
        }
        if self.layout == Layout::OneByte && (cell == Cell::BLANK_DIGIT) != (shape == DARK) {
            return false;
        }
        let Some(look) = look_of(cell) else { return true };
        // A string that was lost leaves the old count in the buffer.
        let is_another_character = self.shapes.iter().any(|(other, known)| {
            *known == shape && look_of(*other).is_some_and(|other| other != look)
        });
        let is_possible = shape != ALL_LIT && (shape != DARK || cell == Cell::SPACE);
        is_possible && !is_another_character
    }
}

/// What a cell looks like, if every character generator draws it unlike the others.
fn look_of(cell: Cell) -> Option<char> {
    if cell == Cell::SPACE { Some(' ') } else { cell.likeness() }
}

impl Layout {
    fn shape(self, bytes: &[u8], place: usize) -> Shape {
        const HALF_BLOCK: usize = BLOCK_BYTES / 2;
        match self {
            Self::OneByte => [bytes[place], 0],
            Self::Adjacent => [bytes[2 * place], bytes[2 * place + 1]],
            Self::Split => {
                let first = place / HALF_BLOCK * BLOCK_BYTES + place % HALF_BLOCK;
                [bytes[first], bytes[first + HALF_BLOCK]]
            }
        }
    }
}
