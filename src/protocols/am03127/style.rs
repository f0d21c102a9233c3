//! The letters of the sign's effects, colours, fonts, speeds and waits.

use std::time::Duration;

use super::charset;
use super::frame::{Graphic, LAST_COLUMN, letter};
use super::settings::Settings;
use crate::content::names::Mistake;
use crate::content::{Colour, Effect, Font, Mark, Percent, Vocabulary};

/// The sign's n-th effect, colour or font is the n-th letter. It has no O.
pub const VOCABULARY: Vocabulary = Vocabulary {
    effects: &[
        ("immediate", 1),
        ("x-open", 2),
        ("curtain-up", 3),
        ("curtain-down", 4),
        ("move-left", 5),
        ("move-right", 6),
        ("v-open", 7),
        ("v-close", 8),
        ("move-up", 9),
        ("move-down", 10),
        ("hold", 11),
        ("snow", 12),
        ("twinkle", 13),
        ("block-move", 14),
        ("random-dots", 16),
        ("pen-hello-world", 17),
        ("pen-welcome", 18),
        ("pen-amplus", 19),
    ],
    colours: &[
        ("dim-red", 1),
        ("medium-red", 2),
        ("bright-red", 3),
        ("dim-green", 4),
        ("medium-green", 5),
        ("bright-green", 6),
        ("dim-orange", 7),
        ("orange", 8),
        ("bright-orange", 9),
        ("medium-yellow", 10),
        ("lime", 11),
        ("inverse-red", 12),
        ("inverse-green", 13),
        ("inverse-orange", 14),
        ("red-on-green", 16),
        ("green-on-red", 17),
        ("red-yellow-green", 18),
        ("rainbow", 19),
    ],
    fonts: &[("5x7", 1), ("6x7", 2), ("4x7", 3), ("7x13", 4), ("5x8", 5)],
    aligns: &[],
};

pub const IMMEDIATE: char = 'A';
pub const SCROLL_LEFT: char = 'E';
const SCROLL_RIGHT: char = 'F';
/// Keeps the screen. It is the last effect that a page can leave with.
const HOLD: char = 'K';

pub const NORMAL_FONT: char = 'A';
pub const BOLD_FONT: char = 'B';
/// It is two lines high.
pub const LARGE_FONT: char = 'D';
/// It is 8 dots high. Some boards draw the lower half of the large font with it.
pub const TALL_FONT: char = 'E';

pub fn entry(effect: Effect) -> char {
    match effect {
        Effect::Static => IMMEDIATE,
        Effect::OpenFromCentre => 'B',
        Effect::WipeUp => 'C',
        Effect::WipeDown => 'D',
        Effect::ScrollLeft => SCROLL_LEFT,
        Effect::ScrollRight => SCROLL_RIGHT,
        Effect::ScrollUp => 'I',
        Effect::ScrollDown => 'J',
        Effect::Random => 'P',
        Effect::Own(n) => letter(n),
    }
}

/// Whether text of any width passes through the display with this entry effect.
pub fn scrolls(entry: char) -> bool {
    matches!(entry, SCROLL_LEFT | SCROLL_RIGHT)
}

/// Unless told otherwise, a page that scrolled in scrolls out, and any other holds, so that a
/// count does not vanish between cycles.
pub fn exit(effect: Option<Effect>, entered: char, adjusted: &mut bool) -> char {
    let exit = match effect {
        None if scrolls(entered) => entered,
        None | Some(Effect::Static) => HOLD,
        Some(effect) => entry(effect),
    };
    *adjusted |= exit > HOLD;
    exit.min(HOLD)
}

pub fn colour(colour: Colour) -> char {
    match colour {
        Colour::Red => 'B',
        Colour::Green => 'E',
        Colour::Amber => 'H',
        Colour::Yellow => 'J',
        Colour::Own(n) => letter(n),
    }
}

pub fn font(font: Font) -> char {
    match font {
        Font::Normal => NORMAL_FONT,
        Font::Bold => BOLD_FONT,
        Font::Narrow => 'C',
        Font::Large => LARGE_FONT,
        Font::Own(n) => letter(n),
    }
}

/// The columns that a character takes, with its gap.
pub fn advance(font: char) -> usize {
    match font {
        BOLD_FONT => 7,
        'C' => 5,
        LARGE_FONT => 8,
        _ => 6,
    }
}

/// One of the four speeds.
#[derive(Debug, Clone, Copy)]
pub struct Speed {
    steady: u8,
    /// An estimate: the manual gives no figures.
    columns_a_second: u32,
}

impl Speed {
    pub fn new(speed: Option<Percent>) -> Self {
        let (steady, columns_a_second) = match speed.map(Percent::get) {
            Some(..=25) => (b'q', 15),
            Some(26..=50) => (b'a', 25),
            Some(51..=75) | None => (b'Q', 40),
            Some(76..) => (b'A', 60),
        };
        Self { steady, columns_a_second }
    }

    /// The letter of the `<Mx>` tag, which has room for blinking or for a song, not for both.
    pub fn method(self, blink: bool, song: Option<u8>, adjusted: &mut bool) -> char {
        *adjusted |= blink && song.is_some();
        let offset = if blink { 1 } else { song.map_or(0, |song| 1 + song.clamp(1, 3)) };
        char::from(self.steady + offset)
    }

    pub fn time_for(self, columns: usize) -> Duration {
        Duration::from_secs(columns as u64) / self.columns_a_second
    }
}

pub const SHORTEST_WAIT: Duration = Duration::from_millis(500);
pub const USUAL_WAIT: Duration = Duration::from_secs(2);

/// The letter of the nearest wait, and its length: A is half a second, B to Z are 1 to 25.
pub fn wait(stay: Duration, adjusted: &mut bool) -> (char, Duration) {
    if stay.as_millis() < 750 {
        return ('A', SHORTEST_WAIT);
    }
    let seconds = (stay.as_millis() + 500) / 1000;
    *adjusted |= seconds > 25;
    let seconds = seconds.min(25) as u8;
    (letter(seconds + 1), Duration::from_secs(seconds.into()))
}

/// The nearest of the four levels of brightness, in quarters of the full one.
pub fn brightness_level(brightness: Percent) -> u8 {
    ((brightness.get() + 12) / 25).max(1)
}

pub fn brightness_of(quarters: u8) -> Percent {
    Percent::nearest(u16::from(quarters) * 25)
}

/// A sign of one line usually has 7 rows, but the map does not say so.
pub fn font_note(asked: Font, settings: &Settings) -> Option<String> {
    let note = "has the font 5x8, which needs 8 rows of dots; a sign of one line usually has 7, \
                and then use `normal`";
    (font(asked) == TALL_FONT && settings.lines == 1).then(|| note.to_owned())
}

/// Whether the sign can do what a mark asks.
pub fn check(mark: &Mark, settings: &Settings) -> Result<(), Mistake> {
    let last_column = LAST_COLUMN.min(settings.columns - 1);
    let (what, fix): (String, String) = match mark {
        Mark::Font(font) if self::font(*font) == LARGE_FONT && settings.lines < 2 => (
            "the large font is two lines high".into(),
            "set `lines = 2` if the sign has 16 rows of dots, or use `bold`".into(),
        ),
        Mark::Beep(n) if !(1..=26).contains(n) => (
            format!("an am03127 sign has no beep {n}"),
            "give its length in half seconds, from 1 to 26".into(),
        ),
        Mark::Song(n) if !(1..=3).contains(n) => {
            (format!("an am03127 sign has no song {n}"), "use song 1, 2 or 3".into())
        }
        Mark::Symbol(name) if charset::named(name).is_none() => (
            format!("an am03127 sign has no symbol `{name}`"),
            "type the character itself, or name a cell of its table, from U00 to U7F".into(),
        ),
        Mark::Graphic(name) if Graphic::named(name).is_none() => (
            format!("an am03127 sign has no graphic `{name}`"),
            "name a letter from A to P and a block from 1 to 8, such as A1".into(),
        ),
        Mark::At(n) | Mark::Gap(n) if usize::from(*n) > last_column => (
            format!("column {n} is out of this sign's reach"),
            format!("use at most {last_column}, and check that `columns` is the sign's width"),
        ),
        Mark::Animation(_) => (
            "an am03127 sign has no animations".into(),
            "use an effect, such as {effect=snow}".into(),
        ),
        Mark::Cursor(_) => {
            ("an am03127 sign has no cursor".into(), "use {at=COLUMN}, or start a new line".into())
        }
        _ => return Ok(()),
    };
    Err(Mistake::new(what, fix))
}
