//! Reads a block that takes several requests, as it was at one moment.
//!
//! The part with the numbers may change in every scan, and is read once. All other parts are read
//! before it and after it. If they are the same both times, the whole is as it was between.

use std::time::Instant;

use crate::modbus_codec::Addresses;
use crate::registers::table::holding::VALUES;

/// How often in one poll the other parts are read again, before the block counts as unsteady.
const MOST_CHECKS: usize = 3;

pub struct BlockRead {
    block: Addresses,
    with_numbers: Addresses,
    others: Vec<Addresses>,
    words: Vec<u16>,
    /// `words` are the result of the last poll, and not a mix.
    was_whole: bool,
    stage: Stage,
    /// Whether the first pass, or the check under way, has found anything new.
    has_changed: bool,
}

/// Which part is read next. Each `index` is among the other parts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Before { index: usize },
    Numbers { checks: usize },
    After { index: usize, checks: usize, numbers_asked_at: Instant },
}

pub enum Progress<'a> {
    More,
    /// The registers, and when they were asked for.
    Whole(&'a [u16], Instant),
    Unsteady,
}

impl BlockRead {
    pub fn new(block: Addresses, mut parts: Vec<Addresses>) -> Self {
        let has_numbers = |part: &Addresses| block.position_of(*part).contains(&VALUES.offset);
        let with_numbers = parts.remove(parts.iter().position(has_numbers).unwrap_or(0));
        let (words, stage) = (vec![0; block.count.into()], Self::first_stage(&parts));
        Self {
            block,
            with_numbers,
            others: parts,
            words,
            was_whole: false,
            stage,
            has_changed: false,
        }
    }

    pub fn part_count(&self) -> usize {
        self.others.len() + 1
    }

    pub fn next_part(&self) -> Addresses {
        match self.stage {
            Stage::Before { index } | Stage::After { index, .. } => self.others[index],
            Stage::Numbers { .. } => self.with_numbers,
        }
    }

    /// Forgets a reading that has not come to its end.
    pub fn abandon(&mut self) {
        if self.stage != Self::first_stage(&self.others) {
            self.end(false);
        }
    }

    /// Takes the registers of the [`next_part`](Self::next_part).
    pub fn on_words(&mut self, words: &[u16], asked_at: Instant) -> Progress<'_> {
        let position = self.block.position_of(self.next_part());
        self.has_changed |= self.words[position.clone()] != *words;
        self.words[position].copy_from_slice(words);
        let is_last = |index: usize| index + 1 == self.others.len();
        self.stage = match self.stage {
            Stage::Before { index } if is_last(index) => Stage::Numbers { checks: 0 },
            Stage::Before { index } => Stage::Before { index: index + 1 },
            Stage::Numbers { checks } => {
                let is_as_before = checks == 0 && self.was_whole && !self.has_changed;
                if self.others.is_empty() || is_as_before {
                    return self.whole(asked_at);
                }
                self.has_changed = false;
                Stage::After { index: 0, checks: checks + 1, numbers_asked_at: asked_at }
            }
            Stage::After { index, checks, numbers_asked_at } if !is_last(index) => {
                Stage::After { index: index + 1, checks, numbers_asked_at }
            }
            Stage::After { numbers_asked_at, .. } if !self.has_changed => {
                return self.whole(numbers_asked_at);
            }
            Stage::After { checks: MOST_CHECKS, .. } => {
                self.end(false);
                return Progress::Unsteady;
            }
            Stage::After { checks, .. } => Stage::Numbers { checks },
        };
        Progress::More
    }

    fn first_stage(others: &[Addresses]) -> Stage {
        if others.is_empty() { Stage::Numbers { checks: 0 } } else { Stage::Before { index: 0 } }
    }

    fn whole(&mut self, asked_at: Instant) -> Progress<'_> {
        self.end(true);
        Progress::Whole(&self.words, asked_at)
    }

    fn end(&mut self, is_whole: bool) {
        self.stage = Self::first_stage(&self.others);
        (self.was_whole, self.has_changed) = (is_whole, false);
    }
}
