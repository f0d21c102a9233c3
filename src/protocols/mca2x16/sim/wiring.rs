//! The displays that are wired to the buffers, and what the bytes look like on them.

use super::line::{Layout, Line};
use super::shapes::{POINT, read_character, read_digit};
use crate::protocols::face::Panel;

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
    pub(super) fn panel(&self, lines: &[Line; 2], layout: Layout) -> Panel {
        let line = lines.get(usize::from(self.line).wrapping_sub(1));
        let byte = |n: usize| {
            line.and_then(|line| line.buffer.get(usize::from(self.at) + n)).copied().unwrap_or(0)
        };
        let length = usize::from(self.length);
        let places = (0..length).map(|n| if self.reverse { length - 1 - n } else { n });
        match self.kind {
            Kind::Digits => {
                let cells: Vec<u8> = places.map(byte).collect();
                Panel::Digits { text: read_digits(&cells), cells }
            }
            Kind::Characters => {
                let points = line.and_then(|line| line.characters).is_none_or(|it| it.has_points());
                let cell = |n| {
                    let [first, second] = layout.offsets(n).map(byte);
                    (read_character([first, second]), points && second & POINT != 0)
                };
                Panel::Characters { cells: places.map(cell).collect() }
            }
            Kind::Leds => {
                Panel::Leds { lit: places.map(|n| byte(n / 8) >> (n % 8) & 1 != 0).collect() }
            }
        }
    }
}

fn read_digits(cells: &[u8]) -> String {
    let mut text = String::new();
    for &cell in cells {
        text.push(read_digit(cell));
        if cell & POINT != 0 {
            text.push('.');
        }
    }
    text
}
