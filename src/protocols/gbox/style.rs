//! The codes of the board's effects, fonts, alignments, speeds and stays.

use std::time::Duration;

use super::settings::Settings;
use crate::content::names::Mistake;
use crate::content::{Align, Effect, Font, Mark, Percent, Vocabulary};
use crate::protocols::lacking::Lack;

/// The board's n-th effect is the n-th letter. A font or an alignment is its own digit.
pub const VOCABULARY: Vocabulary = Vocabulary {
    effects: &[
        ("stay", 1),
        ("move-left", 2),
        ("move-left-continuous", 3),
        ("move-left-blink", 4),
        ("blink", 5),
        ("move-up", 6),
        ("move-up-continuous", 7),
        ("move-up-blink", 8),
        ("wipe-from-top", 9),
        ("wipe-from-top-blink", 10),
        ("wipe-from-bottom", 11),
        ("wipe-from-bottom-blink", 12),
        ("wipe-from-left", 13),
        ("wipe-from-left-blink", 14),
        ("wipe-from-right", 15),
        ("wipe-from-right-blink", 16),
        ("full-wipe-from-top", 17),
        ("full-wipe-from-top-blink", 18),
        ("full-wipe-from-bottom", 19),
        ("full-wipe-from-bottom-blink", 20),
        ("full-wipe-from-left", 21),
        ("full-wipe-from-left-blink", 22),
        ("full-wipe-from-right", 23),
        ("full-wipe-from-right-blink", 24),
        ("fixed", 25),
        ("fixed-blink", 26),
    ],
    colours: &[],
    fonts: &[
        ("5x7", 1),
        ("high-8", 2),
        ("high-16", 3),
        ("high-16-wide", 4),
        ("high-24", 5),
        ("high-16-numbers", 6),
        ("high-28", 7),
        ("high-32", 8),
        ("high-32-numbers", 9),
    ],
    aligns: &[
        ("none", 0),
        ("top-left", 1),
        ("middle-left", 2),
        ("bottom-left", 3),
        ("top-centre", 8),
        ("middle-centre", 10),
        ("bottom-centre", 11),
        ("top-right", 12),
        ("middle-right", 14),
        ("bottom-right", 15),
    ],
};

pub const STAY: u8 = b'A';
pub const SCROLL_LEFT: u8 = b'B';
pub const BLINK: u8 = b'E';
/// The effect in which control bytes place the text.
pub const FIXED: u8 = b'Y';
pub const FIXED_BLINK: u8 = b'Z';

pub fn effect(effect: Effect, adjusted: &mut bool) -> u8 {
    let (letter, exact) = match effect {
        Effect::Static => (STAY, true),
        Effect::ScrollLeft => (SCROLL_LEFT, true),
        Effect::ScrollUp => (b'F', true),
        Effect::WipeDown => (b'I', true),
        Effect::WipeUp => (b'K', true),
        Effect::ScrollDown => (b'I', false),
        Effect::ScrollRight | Effect::OpenFromCentre | Effect::Random => (b'M', false),
        Effect::Own(n) => (b'@' + n.clamp(1, 26), true),
    };
    *adjusted |= !exact;
    letter
}

/// Blinking is not a flag: each effect has a twin that blinks.
pub fn blinking(effect: u8) -> u8 {
    match effect {
        b'A' | b'E' => b'E',
        b'B'..=b'D' => b'D',
        b'F'..=b'H' => b'H',
        // From I on they come in pairs, and the second of each has an even code.
        _ => effect.next_multiple_of(2),
    }
}

/// Whether text of any width passes through the display.
pub fn scrolls(effect: u8) -> bool {
    (b'B'..=b'D').contains(&effect)
}

/// Whether the board breaks a wide text into rows. The manual excepts only the fixed effects, and a
/// text that scrolls through meets no edge.
pub fn wraps(effect: u8) -> bool {
    !scrolls(effect) && effect < FIXED
}

/// One of the nine fonts, by its digit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Typeface(pub u8);

impl Typeface {
    /// The two that every board has, and that a text can switch between.
    pub const SMALL: Self = Self(1);
    pub const LARGE: Self = Self(3);

    /// The typeface that `font` names.
    fn of(font: Font) -> Self {
        match font {
            Font::Normal | Font::Narrow => Self::SMALL,
            Font::Large => Self::LARGE,
            Font::Bold => Self(4),
            Font::Own(n) => Self(n.clamp(1, 9)),
        }
    }

    /// The nearest to `font` that a board of `rows` has room for.
    pub fn new(font: Font, rows: usize, adjusted: &mut bool) -> Self {
        let asked = Self::of(font);
        let fitting = [asked, Self::LARGE].into_iter().find(|face| face.height() <= rows);
        let nearest = fitting.unwrap_or(Self::SMALL);
        *adjusted |= nearest != asked || font == Font::Narrow;
        nearest
    }

    pub fn height(self) -> usize {
        self.cell().1
    }

    /// The columns that a character takes, with its gap.
    pub fn advance(self) -> usize {
        self.cell().0
    }

    /// The widths of fonts 1 and 3 follow from the characters that a cabinet is sold to hold.
    /// The others are estimates.
    fn cell(self) -> (usize, usize) {
        const CELLS: [(usize, usize); 9] =
            [(6, 7), (7, 8), (8, 16), (12, 16), (14, 24), (12, 16), (16, 28), (18, 32), (16, 32)];
        CELLS[usize::from(self.0 - 1)]
    }
}

pub fn align(align: Option<Align>) -> u8 {
    match align {
        None => 0,
        Some(Align::Left) => 0x2,
        Some(Align::Centre) => 0xA,
        Some(Align::Right) => 0xE,
        Some(Align::Own(n)) => n.min(0xF),
    }
}

/// With none asked for, it is the speed of the manual's examples.
pub fn speed(speed: Option<Percent>) -> u8 {
    speed.map_or(0x0F, |speed| speed.spread(0, 0xFF))
}

/// In tenths of a second. With none asked for, it is the stay of the manual's examples.
pub fn stay(stay: Option<Duration>, adjusted: &mut bool) -> u8 {
    let tenths = stay.map_or(0x1F, |stay| (stay.as_millis() + 50) / 100);
    *adjusted |= tenths > 0xFF;
    tenths.min(0xFF) as u8
}

/// An estimate, from 20 columns a second at the lowest speed to 83: the manual gives no figures.
pub fn scrolling_time(columns: usize, speed: u8) -> Duration {
    Duration::from_secs(columns as u64) / (20 + u32::from(speed) / 4)
}

/// An estimate for a wrapped text: each screen takes a second to arrive, and then its `stay`. A
/// single screen is always in view.
pub fn paging_time(screens: usize, stay: u8) -> Duration {
    let each = Duration::from_secs(1) + Duration::from_millis(100) * stay.into();
    if screens > 1 { each * screens as u32 } else { Duration::ZERO }
}

/// The board's scale starts at 0, but the manual's example of the least brightness is 1.
pub fn brightness_level(brightness: Percent) -> u8 {
    brightness.spread(1, 9)
}

/// The brightness of a level from 1 to 9.
pub fn brightness_of(level: u8) -> Percent {
    Percent::nearest(1 + u16::from(level - 1) * 99 / 8)
}

/// Only two fonts are in every board, by the manual.
pub fn font_note(font: Font, settings: &Settings) -> Option<String> {
    let face = Typeface::new(font, settings.rows, &mut false);
    if face == Typeface::SMALL || face == Typeface::LARGE {
        return None;
    }
    let (name, _) = VOCABULARY.fonts.iter().find(|(_, digit)| *digit == face.0)?;
    let alias = if font == Font::Bold { " (`bold`)" } else { "" };
    Some(format!(
        "has the font {name}{alias}, which the manual does not mark as included; try it on the \
         board, or use `normal` or `large`"
    ))
}

/// Whether the board can do what a mark asks.
pub fn check(mark: &Mark, settings: &Settings) -> Result<(), Mistake> {
    let lack = match *mark {
        Mark::Font(font) if Typeface::of(font).height() > settings.rows => {
            let what = format!("that font is higher than the board's {} rows", settings.rows);
            return Err(Mistake::new(what, "set `rows` to its height, or use a lower font"));
        }
        Mark::At(n) | Mark::Gap(n) if usize::from(n) >= settings.likely_columns() => {
            let what = format!("column {n} is beyond the board's {}", settings.likely_columns());
            return Err(Mistake::new(what, "use a lower one, or set `columns` to its width"));
        }
        Mark::Font(_) | Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => return Ok(()),
        Mark::Colour(_) => Lack::COLOURS,
        Mark::Clock | Mark::Date => Lack::CLOCK,
        Mark::Beep(_) | Mark::Song(_) => Lack::SOUND,
        Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
            Lack { what: "shows only ASCII text", fix: "take it out" }
        }
    };
    Err(lack.of("a gbox board"))
}
