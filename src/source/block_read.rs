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
    /// In the order of reading, which ends with the part that has the numbers.
    parts: Vec<Addresses>,
    words: Vec<u16>,
    /// `words` are the result of the last poll, and not a mix.
    was_whole: bool,
    /// The requests so far in this poll.
    requests: usize,
    has_changed: bool,
    numbers_asked_at: Option<Instant>,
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
        let with_numbers = parts.iter().position(has_numbers).unwrap_or(0);
        parts.rotate_left(with_numbers + 1);
        let words = vec![0; block.count.into()];
        Self {
            block,
            parts,
            words,
            was_whole: false,
            requests: 0,
            has_changed: false,
            numbers_asked_at: None,
        }
    }

    pub fn part_count(&self) -> usize {
        self.parts.len()
    }

    pub fn next_part(&self) -> Addresses {
        self.parts[self.requests % self.parts.len()]
    }

    pub fn has_begun(&self) -> bool {
        self.requests > 0
    }

    /// Forgets a reading that has not come to its end.
    pub fn abandon(&mut self) {
        if self.has_begun() {
            self.end(false);
        }
    }

    /// Takes the registers of the [`next_part`](Self::next_part).
    pub fn on_words(&mut self, words: &[u16], asked_at: Instant) -> Progress<'_> {
        let position = self.block.position_of(self.next_part());
        self.has_changed |= self.words[position.clone()] != *words;
        self.words[position].copy_from_slice(words);
        self.requests += 1;
        let count = self.parts.len();
        let (passes, position) = (self.requests / count, self.requests % count);
        let is_whole = if position == 0 {
            self.numbers_asked_at = Some(asked_at);
            let has_changed = std::mem::take(&mut self.has_changed);
            count == 1 || (passes == 1 && self.was_whole && !has_changed)
        } else if passes > 0 && position == count - 1 {
            if self.has_changed && passes == MOST_CHECKS {
                self.end(false);
                return Progress::Unsteady;
            }
            !self.has_changed
        } else {
            false
        };
        if !is_whole {
            return Progress::More;
        }
        self.end(true);
        Progress::Whole(&self.words, self.numbers_asked_at.unwrap_or(asked_at))
    }

    fn end(&mut self, is_whole: bool) {
        (self.was_whole, self.requests, self.has_changed) = (is_whole, 0, false);
    }
}
