//! Decides when a line's character buffer is stored, since that wears the controller's memory.

use std::ops::Range;

use super::charset::Segments;
use super::frame::{BLOCK_BYTES, BUFFER_BYTES};
use super::settings::{Kind, Settings};

/// What to do about an answer to `ESC A`.
#[derive(Debug, Clone, PartialEq)]
pub enum Decision {
    Proceed,
    /// Store these addresses and this kind of indicator, or that the line has no characters.
    Store(Option<(Range<usize>, Segments)>),
    /// Fail the job, with this advice.
    Refuse(String),
}

/// One line's character buffer, and what has been tried to make it agree with the map.
#[derive(Debug)]
pub struct CharacterBuffer {
    line: u8,
    /// How many answers in a row have differed from the map.
    mismatches: u32,
}

/// The meaning of an answer to `ESC A`.
enum Stored {
    Nothing,
    Characters {
        addresses: Range<usize>,
        mode: u8,
    },
    /// The manual does not say what a line without characters answers. It may be `FF FF FF`, from
    /// memory that was never written.
    Unknown,
}

impl Stored {
    fn read([first, last, mode]: [u8; 3]) -> Self {
        let addresses = usize::from(first)..usize::from(last) + 1;
        let is_possible = addresses.len() >= BLOCK_BYTES - 1 && addresses.end <= BUFFER_BYTES + 1;
        match mode {
            0 => Self::Nothing,
            1..=3 if is_possible => Self::Characters { addresses, mode },
            _ => Self::Unknown,
        }
    }
}

impl CharacterBuffer {
    pub fn new(line: u8) -> Self {
        Self { line, mismatches: 0 }
    }

    /// Takes the controller's answer to the question where its characters are.
    pub fn on_asked(&mut self, settings: &Settings, answer: [u8; 3]) -> Decision {
        if self.suits(settings, answer) {
            self.mismatches = 0;
            return Decision::Proceed;
        }
        self.mismatches = self.mismatches.saturating_add(1);
        if is_time_to_store(self.mismatches) {
            return Decision::Store(self.wanted(settings));
        }
        self.without_storing(answer)
    }

    /// Takes the controller's answer to a store.
    pub fn on_stored(&mut self, settings: &Settings, answer: [u8; 3]) -> Decision {
        if self.suits(settings, answer) {
            return Decision::Proceed;
        }
        // The store has arrived, so a second one at once would only get the same answer.
        self.mismatches = self.mismatches.max(2);
        self.without_storing(answer)
    }

    /// The controller met a store with an error. It wrote nothing, so that try does not count.
    pub fn on_store_refused(&mut self) {
        self.mismatches = self.mismatches.saturating_sub(1);
    }

    fn wanted(&self, settings: &Settings) -> Option<(Range<usize>, Segments)> {
        settings.on_line(self.line).find_map(|region| match region.kind {
            Kind::Characters(segments) => Some((region.addresses(), segments)),
            _ => None,
        })
    }

    fn suits(&self, settings: &Settings, answer: [u8; 3]) -> bool {
        match (self.wanted(settings), Stored::read(answer)) {
            // The manual's "end address" may be the last byte, the one after, or the last pair's.
            (Some((wanted, segments)), Stored::Characters { addresses, mode }) => {
                wanted.start == addresses.start
                    && wanted.end.abs_diff(addresses.end) <= 1
                    && segments as u8 == mode
            }
            (Some(_), _) => false,
            (None, Stored::Characters { addresses, .. }) => {
                !settings.on_line(self.line).any(|region| region.overlaps(&addresses))
            }
            (None, _) => true,
        }
    }

    fn without_storing(&self, answer: [u8; 3]) -> Decision {
        let line = self.line;
        match Stored::read(answer) {
            // If the buffer is missing after all, the controller refuses the character pointer.
            Stored::Unknown => Decision::Proceed,
            Stored::Nothing => Decision::Refuse(format!(
                "line {line} does not keep the character buffer that `regions` asks for; \
                 check the region's `at`, `length` and `segments`"
            )),
            Stored::Characters { mode, .. } => Decision::Refuse(format!(
                "line {line} keeps its characters at {} to {} in mode {mode}; \
                 make `regions` agree with that",
                answer[0], answer[1]
            )),
        }
    }
}

/// The first store may be lost on the line, so a second follows at once. After that the fault is
/// more likely the controller's, and only the 16th mismatch, the 256th and so on get another.
fn is_time_to_store(mismatches: u32) -> bool {
    mismatches <= 2 || mismatches == 16_u32.pow(mismatches.ilog(16))
}
