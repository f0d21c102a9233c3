//! One of the controller's two LED buffers, and how digit and character strings fill it.

pub const BYTES: usize = 160;
/// The point of a digit, and in its second byte that of a character.
pub const POINT: u8 = 0x80;
/// The segments of the codes 00 to 0F.
pub const DIGITS: [u8; 16] = [
    0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F, 0x77, 0x7C, 0x39, 0x5E, 0x79, 0x71,
];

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

    /// Start address, last address and mode, as ESC A answers them.
    pub fn character_setting(&self) -> [u8; 3] {
        self.characters.map_or([0; 3], |buffer| [buffer.start, buffer.last(), buffer.mode])
    }

    pub(super) fn holds_characters(&self, at: u8) -> bool {
        self.characters.is_some_and(|buffer| (buffer.start..=buffer.last()).contains(&at))
    }

    pub(super) fn display(&mut self, byte: u8, generator: &[u8], backwards: bool) {
        match byte {
            0x00..=0x0F => self.digit(DIGITS[usize::from(byte)], backwards),
            0x10 => {
                let before = step(self.digit_pointer, BYTES as u8, !backwards);
                if !self.holds_characters(before) {
                    self.buffer[usize::from(before)] |= POINT;
                }
            }
            0x11 => self.digit(0, backwards),
            0x12..=0x1F => {}
            0x20.. => self.character(byte, generator, backwards),
        }
    }

    fn digit(&mut self, segments: u8, backwards: bool) {
        if !self.holds_characters(self.digit_pointer) {
            self.buffer[usize::from(self.digit_pointer)] = segments;
        }
        self.digit_pointer = step(self.digit_pointer, BYTES as u8, backwards);
    }

    fn character(&mut self, code: u8, generator: &[u8], backwards: bool) {
        let Some(buffer) = self.characters else { return };
        let address = |indicator: u8| usize::from(buffer.start + 2 * indicator);
        if code == b'.' && buffer.has_points() {
            let before = step(self.character_pointer, buffer.indicators, !backwards);
            self.buffer[address(before) + 1] |= POINT;
            return;
        }
        // The manual gives no layout: we take it as 256 shapes for 14 segments, then 256 for 16.
        let shape = 2 * usize::from(code) + if buffer.mode == 1 { 0 } else { 512 };
        let at = address(self.character_pointer);
        self.buffer[at..at + 2].copy_from_slice(&generator[shape..shape + 2]);
        self.character_pointer = step(self.character_pointer, buffer.indicators, backwards);
    }
}
