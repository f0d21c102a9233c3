//! The displays that are wired to the buffers, and what the bytes look like on them.

use super::line::{DIGITS, Line, POINT};
use crate::protocols::face::Panel;
use crate::protocols::mca2x16::charset::read_shape;

/// One display.
#[derive(Debug, Clone, PartialEq)]
pub struct Wired {
    /// 1 or 2.
    pub line: u8,
    /// Its first buffer address.
    pub at: u8,
    /// In digits, characters or LEDs.
    pub length: u16,
    pub kind: Kind,
    /// Whether its first address is at the right.
    pub reverse: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A byte each: segments a to g in bits 0 to 6, and the point in bit 7.
    Digits,
    /// Two bytes each.
    Characters,
    /// A bit each, from bit 0 of the first byte.
    Leds,
}

impl Wired {
    /// Whatever is wired to no buffer byte stays dark.
    pub(super) fn panel(&self, lines: &[Line; 2]) -> Panel {
        let line = lines.get(usize::from(self.line).wrapping_sub(1));
        let byte = |n: usize| {
            line.and_then(|line| line.buffer.get(usize::from(self.at) + n)).copied().unwrap_or(0)
        };
        let length = usize::from(self.length);
        let places = (0..length).map(|n| if self.reverse { length - 1 - n } else { n });
        match self.kind {
            Kind::Digits => {
                let cells: Vec<u8> = places.map(byte).collect();
                let read =
                    |cell: &u8| [Some(digit(cell & !POINT)), (cell & POINT != 0).then_some('.')];
                Panel::Digits { text: cells.iter().flat_map(read).flatten().collect(), cells }
            }
            Kind::Characters => {
                let points = line.and_then(|line| line.characters).is_none_or(|it| it.has_points());
                let cell = |n| {
                    let (first, second) = (byte(2 * n), byte(2 * n + 1));
                    (character([first, second & !POINT]), points && second & POINT != 0)
                };
                Panel::Characters { cells: places.map(cell).collect() }
            }
            Kind::Leds => {
                Panel::Leds { lit: places.map(|n| byte(n / 8) >> (n % 8) & 1 != 0).collect() }
            }
        }
    }
}

fn digit(segments: u8) -> char {
    let known = DIGITS.iter().zip("0123456789ABCDEF".chars()).find(|(it, _)| **it == segments);
    match segments {
        0 => ' ',
        0x40 => '-',
        _ => known.map(|(_, c)| c).or_else(|| read_shape(segments)).unwrap_or('?'),
    }
}

/// The real shapes are not published. Ours is a character's own code and a zero, so that the face
/// can be read back from the buffer.
pub fn factory_generator() -> Vec<u8> {
    let shapes = (0..=u8::MAX).flat_map(|code| [if code > b' ' { code } else { 0 }, 0]);
    shapes.clone().chain(shapes).collect()
}

fn character(shape: [u8; 2]) -> char {
    match shape {
        [0, 0] => ' ',
        [code @ (b'!'..=b'~' | 0xA1..), 0] => code.into(),
        [0xFF, 0x7F] => '█',
        _ => '▒',
    }
}
