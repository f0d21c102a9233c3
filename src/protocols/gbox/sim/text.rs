//! The data of a `T` or `U` packet, and how it looks.

use crate::protocols::face::{Anchor, Motion, RED, Run, Screen};

/// The columns of one LED module.
const MODULE: u16 = 32;
/// Advance and height of fonts 1 to 9. The heights are in their names, and the advances of fonts
/// 1 and 3 follow from the characters that a cabinet holds. The other advances are estimates.
const FONTS: [(u8, u8); 9] =
    [(6, 7), (6, 8), (8, 16), (12, 16), (14, 24), (10, 16), (16, 28), (18, 32), (16, 32)];

#[derive(Debug, Clone, PartialEq)]
pub struct Text {
    /// 1 to 9.
    pub font: u8,
    /// A to Z.
    pub effect: char,
    pub speed: u8,
    /// Taken as tenths of a second.
    pub stay: u8,
    /// 0 to 15.
    pub align: u8,
    /// With its cursor bytes, which only effects Y and Z take.
    pub characters: String,
}

/// Reads upper-case hex digits, two at most.
pub fn hex(digits: &[u8]) -> Option<u8> {
    digits.iter().try_fold(0, |value, digit| match digit {
        b'0'..=b'9' => Some(value << 4 | (digit - b'0')),
        b'A'..=b'F' => Some(value << 4 | (digit - b'A' + 10)),
        _ => None,
    })
}

/// Breaks ASCII text into lines of at most `width` characters: at the last space that fits, or
/// within a word that is longer than a line.
fn wrap(mut text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    while text.trim_end().len() > width {
        let end = text[..=width].rfind(' ').filter(|space| *space > 0).unwrap_or(width);
        lines.push(text[..end].to_owned());
        text = text[end..].trim_start();
    }
    lines.push(text.to_owned());
    lines
}

impl Text {
    pub(super) fn parse(data: &[u8]) -> Option<Self> {
        let [font @ b'1'..=b'9', effect @ b'A'..=b'Z', s0, s1, t0, t1, align, ref text @ ..] =
            *data
        else {
            return None;
        };
        let allowed =
            |byte: &u8| matches!((byte, effect), (b' '..=b'~', _) | (1..=14, b'Y' | b'Z'));
        text.iter().all(allowed).then_some(Self {
            font: font - b'0',
            effect: effect.into(),
            speed: hex(&[s0, s1])?,
            stay: hex(&[t0, t1])?,
            align: hex(&[align])?,
            characters: text.iter().copied().map(char::from).collect(),
        })
    }

    /// The screens that show in turn on a board of this size.
    pub(super) fn screens(&self, columns: u16, rows: u16) -> Vec<Screen> {
        // The manual exempts only Y and Z from wrapping. A text that runs through from the right
        // meets no edge to wrap at, so we take B, C and D as one line too.
        if matches!(self.effect, 'B'..='D' | 'Y' | 'Z') {
            return vec![self.screen(self.placed_rows())];
        }
        let (advance, height) = FONTS[usize::from(self.font - 1)];
        let row = |text: &String| {
            vec![Run { text: text.clone(), colour: RED, advance, height, column: None }]
        };
        let lines = wrap(&self.characters, usize::from(columns / u16::from(advance)).max(1));
        let lines_per_screen = usize::from(rows / u16::from(height)).max(1);
        let screen = |lines: &[String]| self.screen(lines.iter().map(row).collect());
        lines.chunks(lines_per_screen).map(screen).collect()
    }

    fn screen(&self, rows: Vec<Vec<Run>>) -> Screen {
        Screen {
            rows,
            motion: match self.effect {
                'B'..='D' => Motion::Left,
                'F'..='H' => Motion::Up,
                _ => Motion::Still,
            },
            align: match self.align {
                0x8..=0xB => Anchor::Centre,
                0xC.. => Anchor::Right,
                _ => Anchor::Left,
            },
            blink: "DEHJLNPRTVXZ".contains(self.effect),
            stay_ms: 100 * u32::from(self.stay),
        }
    }

    /// The text as its cursor bytes place it, without regard to the board's edges.
    fn placed_rows(&self) -> Vec<Vec<Run>> {
        let mut rows: Vec<Vec<Run>> = vec![Vec::new()];
        let mut font = self.font;
        let mut row = 0;
        let mut x = 0_u16;
        for piece in self.characters.split_inclusive(char::is_control) {
            let text = piece.trim_end_matches(char::is_control);
            if !text.is_empty() {
                let (advance, height) = FONTS[usize::from(font - 1)];
                let column = (x != 0 || !rows[row].is_empty()).then_some(x);
                rows[row].push(Run { text: text.into(), colour: RED, advance, height, column });
                x = x.saturating_add((text.len() as u16).saturating_mul(advance.into()));
            }
            match piece.as_bytes()[text.len()..] {
                [gap @ 0x01..=0x07] => x = x.saturating_add(gap.into()),
                [0x08] => x = (x - x % MODULE).saturating_add(MODULE),
                [0x0A] => {
                    row += 1;
                    x = 0;
                }
                [0x0B] => x -= x % MODULE,
                [0x0C] => font = if font == 1 { 3 } else { 1 },
                [0x0D] => x = 0,
                [0x0E] => row = 0,
                _ => {}
            }
            rows.resize(rows.len().max(row + 1), Vec::new());
        }
        rows
    }
}
