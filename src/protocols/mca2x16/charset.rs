//! What 7-segment digits and 14-, 16- and 17-segment characters can show.

use crate::content::charset::respell;

/// The middle segment, where bits 0 to 6 of a buffer byte are segments a to g.
pub const USUAL_MINUS: u8 = 0x40;

const POINT: u8 = 0x10;
const BLANK: u8 = 0x11;

/// Shapes for what the digit codes lack. None is a digit's or the minus, so that "SOS" cannot be
/// read as 505.
#[rustfmt::skip]
const SHAPES: [(char, u8); 30] = [
    ('G', 0x3D), ('H', 0x76), ('I', 0x10), ('J', 0x1E), ('K', 0x75), ('L', 0x38), ('M', 0x55),
    ('N', 0x54), ('O', 0x5C), ('P', 0x73), ('Q', 0x6B), ('R', 0x50), ('S', 0x2D), ('T', 0x78),
    ('U', 0x3E), ('V', 0x1C), ('W', 0x6A), ('X', 0x14), ('Y', 0x6E), ('Z', 0x59), ('?', 0x53),
    ('_', 0x08), ('=', 0x48), (':', 0x09), ('%', 0x24), ('/', 0x52), ('°', 0x63), ('"', 0x22),
    ('\'', 0x20), ('*', 0x49),
];

const A_TO_F: [u8; 6] = [0x77, 0x7C, 0x39, 0x5E, 0x79, 0x71];

/// The kinds of character indicator, with their modes in `ESC A`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Segments {
    Fourteen = 1,
    Sixteen = 2,
    Seventeen = 3,
}

/// What one indicator shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    /// A digit code or a character, which the controller turns into segments.
    Coded { code: u8, point: bool },
    /// A buffer byte.
    Raw(u8),
}

impl Cell {
    pub const BLANK_DIGIT: Self = Self::Coded { code: BLANK, point: false };
    pub const SPACE: Self = Self::Coded { code: b' ', point: false };

    /// The numeral, capital letter or minus that it looks like, if it is one. Any character
    /// generator lights these, and gives different shapes to those that look different.
    pub fn likeness(self) -> Option<char> {
        let Self::Coded { code, .. } = self else { return None };
        Some(match code {
            0..=9 => char::from(b'0' + code),
            b'O' | b'D' | b'Q' => '0',
            b'I' => '1',
            b'Z' => '2',
            b'S' => '5',
            b'G' => '6',
            b'B' => '8',
            b'V' => 'U',
            b'0'..=b'9' | b'A'..=b'Z' | b'-' => char::from(code),
            _ => return None,
        })
    }

    /// Whether it is, or carries, a part of a number: a numeral, a minus or a point.
    pub fn is_numeric(self) -> bool {
        matches!(
            self,
            Self::Coded { code: 0..=9 | b'0'..=b'9' | b'-' | b'.', .. } | Self::Coded { point: true, .. }
        )
    }
}

/// The indicators of one region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Indicator {
    Digit { minus: u8 },
    Character(Segments),
}

impl Indicator {
    /// `text` in the characters that these indicators have.
    pub fn spell(self, text: &str, adjusted: &mut bool) -> String {
        if let Self::Character(_) = self {
            return respell(text, |c| matches!(c, ' '..='~'), adjusted);
        }
        // A digit has one shape for both cases of a letter, and one mark for point and comma.
        *adjusted |= text.contains(['+', ',']);
        let text = text.to_ascii_uppercase().replace(',', ".").replace('+', " ");
        let has = |c| matches!(c, '0'..='9' | 'A'..='F' | ' ' | '.' | '-') || shape(c).is_some();
        respell(&text, has, adjusted)
    }

    /// A formatted number in the marks that these indicators have. On digits a point stands for
    /// each colon of a time, even where the colon's shape would fit, so that a timer keeps its look
    /// as it grows. Any other colon stays, since 1:5 is not 1.5.
    pub fn punctuate(self, number: &str) -> String {
        let is_sixtieths = |part: &str| matches!(part.as_bytes(), [b'0'..=b'5', b'0'..=b'9']);
        let mut parts = number.split(':');
        let first = parts.next().unwrap_or_default().trim_start_matches([' ', '+', '-']);
        let is_time = first.parse::<u128>().is_ok() && parts.all(is_sixtieths);
        match self {
            Self::Digit { .. } if is_time => number.replace(':', "."),
            _ => number.to_owned(),
        }
    }

    /// The places that a character takes.
    pub fn size(self, c: char) -> usize {
        usize::from(c != '.' || self == Self::Character(Segments::Sixteen))
    }

    /// Whether a point can follow `before` at once, or needs a blank indicator to sit on.
    pub fn takes_point(self, before: Option<char>) -> bool {
        let carries = |c| c != '.' && matches!(self.cell(c), Some(Cell::Coded { .. }));
        self.size('.') == 1 || before.is_some_and(carries)
    }

    /// `None` for a shape, on digits whose minus shows that they are wired in another order.
    pub fn cell(self, c: char) -> Option<Cell> {
        let coded = |code| Cell::Coded { code, point: false };
        match (self, c) {
            (Self::Character(_), _) => u8::try_from(c).ok().map(coded),
            (Self::Digit { .. }, ' ') => Some(Cell::BLANK_DIGIT),
            (Self::Digit { minus }, '-') => Some(Cell::Raw(minus)),
            (Self::Digit { minus }, _) => (c.to_digit(16).map(|digit| coded(digit as u8)))
                .or_else(|| shape(c).filter(|_| minus == USUAL_MINUS).map(Cell::Raw)),
        }
    }

    /// The cells of spelled text.
    pub fn cells(self, text: &str) -> Option<Vec<Cell>> {
        let mut cells = Vec::new();
        for c in text.chars() {
            match cells.last_mut() {
                Some(Cell::Coded { point, .. }) if self.size(c) == 0 => *point = true,
                _ => cells.push(self.cell(c)?),
            }
        }
        // A word that needs shapes anyway is made of nothing else, so that one step writes it.
        if matches!(self, Self::Digit { .. })
            && text.contains(|c: char| c.is_ascii_uppercase() && c > 'F')
        {
            for cell in &mut cells {
                if let Cell::Coded { code: code @ 10..=15, point } = *cell {
                    *cell = Cell::Raw(A_TO_F[usize::from(code - 10)] | u8::from(point) << 7);
                }
            }
        }
        Some(cells)
    }
}

/// The string that writes the coded ones among `cells`.
pub fn string(cells: &[Cell]) -> Vec<u8> {
    let bytes = cells.iter().flat_map(|cell| match *cell {
        Cell::Coded { code, point } if code <= BLANK => [Some(code), point.then_some(POINT)],
        Cell::Coded { code, point } => [Some(code), point.then_some(b'.')],
        Cell::Raw(_) => [None, None],
    });
    bytes.flatten().collect()
}

fn shape(c: char) -> Option<u8> {
    SHAPES.iter().find(|(letter, _)| *letter == c).map(|(_, shape)| *shape)
}
