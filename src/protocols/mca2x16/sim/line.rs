//! One of the controller's two LED buffers, and how digit and character strings fill it.

use super::shapes::{self, GENERATOR_BYTES, POINT};

pub const BYTES: usize = 160;
/// The characters in one block of the character buffer, which takes twice as many bytes.
pub const BLOCK: u8 = 10;

/// Where a character's two bytes lie. The manual can be read either way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Adjacent,
    /// A block holds ten first bytes, and then their ten second bytes.
    Split,
}

impl Layout {
    /// The places of an indicator's two bytes, from the start of the character buffer.
    pub fn offsets(self, indicator: usize) -> [usize; 2] {
        let block = usize::from(BLOCK);
        match self {
            Self::Adjacent => [2 * indicator, 2 * indicator + 1],
            Self::Split => {
                let first = indicator / block * 2 * block + indicator % block;
                [first, first + block]
            }
        }
    }
}

/// What decides how a string is drawn, apart from the line that it goes to.
#[derive(Clone, Copy)]
pub struct Drawing<'a> {
    pub generator: &'a [u8],
    pub layout: Layout,
    /// Whether the pointers count down.
    pub backwards: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    pub buffer: [u8; BYTES],
    /// The part set aside for characters, which outlasts a restart.
    pub characters: Option<CharacterBuffer>,
    /// A buffer address.
    pub digit_pointer: u8,
    /// An indicator, counted from 0 within the character buffer.
    pub character_pointer: u8,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CharacterBuffer {
    pub start: u8,
    /// Each takes two bytes.
    pub indicators: u8,
    /// 1, 2 or 3, for 14, 16 or 17 segments.
    pub mode: u8,
}

impl CharacterBuffer {
    /// 16-segment indicators have no point: a full stop takes an indicator of its own.
    pub fn has_points(self) -> bool {
        self.mode != 2
    }

    fn last(self) -> u8 {
        self.start + 2 * self.indicators - 1
    }
}

/// The neighbour of `at` in a ring of `length` places.
fn step(at: u8, length: u8, backwards: bool) -> u8 {
    if backwards { at.checked_sub(1).unwrap_or(length - 1) } else { (at + 1) % length }
}

impl Line {
    pub(super) fn new() -> Self {
        Self { buffer: [0; BYTES], characters: None, digit_pointer: 0, character_pointer: 0 }
    }

    pub(super) fn reset(&mut self, backwards: bool) {
        *self = Self { characters: self.characters, ..Self::new() };
        if backwards {
            self.digit_pointer = BYTES as u8 - 1;
            self.character_pointer = self.characters.map_or(0, |buffer| buffer.indicators - 1);
        }
    }

    /// Start address, last address and mode of the character buffer, as ESC A answers them.
    pub fn character_setting(&self) -> Option<[u8; 3]> {
        self.characters.map(|buffer| [buffer.start, buffer.last(), buffer.mode])
    }

    pub(super) fn holds_characters(&self, at: u8) -> bool {
        self.characters.is_some_and(|buffer| (buffer.start..=buffer.last()).contains(&at))
    }

    pub(super) fn display(&mut self, byte: u8, drawing: Drawing) {
        let backwards = drawing.backwards;
        match byte {
            0x00..=0x0F => self.digit(shapes::digit(byte), backwards),
            0x10 => {
                let before = step(self.digit_pointer, BYTES as u8, !backwards);
                if !self.holds_characters(before) {
                    self.buffer[usize::from(before)] |= POINT;
                }
            }
            0x11 => self.digit(0, backwards),
            0x12..=0x1F => {}
            0x20.. => self.character(byte, drawing),
        }
    }

    fn digit(&mut self, segments: u8, backwards: bool) {
        if !self.holds_characters(self.digit_pointer) {
            self.buffer[usize::from(self.digit_pointer)] = segments;
        }
        self.digit_pointer = step(self.digit_pointer, BYTES as u8, backwards);
    }

    fn character(&mut self, code: u8, drawing: Drawing) {
        let Some(buffer) = self.characters else { return };
        let Drawing { generator, layout, backwards } = drawing;
        let addresses =
            |indicator: u8| layout.offsets(indicator.into()).map(|n| usize::from(buffer.start) + n);
        if code == b'.' && buffer.has_points() {
            let [_, second] =
                addresses(step(self.character_pointer, buffer.indicators, !backwards));
            self.buffer[second] |= POINT;
            return;
        }
        let shape = 2 * usize::from(code) + if buffer.mode == 1 { 0 } else { GENERATOR_BYTES / 2 };
        let [first, second] = addresses(self.character_pointer);
        self.buffer[first] = generator[shape];
        self.buffer[second] = generator[shape + 1];
        self.character_pointer = step(self.character_pointer, buffer.indicators, backwards);
    }
}
