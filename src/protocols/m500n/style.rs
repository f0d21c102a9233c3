//! The sign's run modes and properties, by name and from the common styles.

use std::time::Duration;

use crate::content::names::{self, Mistake};
use crate::content::{Colour, Effect, Font, Mark, Percent, Vocabulary};

#[rustfmt::skip]
pub const VOCABULARY: Vocabulary = Vocabulary {
    effects: &[
        ("cyclic", 1), ("immediate", 2), ("open-from-right", 3), ("open-from-left", 4),
        ("open-from-centre", 5), ("open-to-centre", 6), ("cover-from-centre", 7),
        ("cover-from-right", 8), ("cover-from-left", 9), ("cover-to-centre", 10),
        ("scroll-up", 11), ("scroll-down", 12), ("interlace-to-centre", 13),
        ("interlace-cover", 14), ("cover-up", 15), ("cover-down", 16), ("scan-line", 17),
        ("explode", 18), ("pac-man", 19), ("fall-and-stack", 20), ("shoot", 21), ("flash", 22),
        ("random", 23), ("slide-in", 24), ("auto", 25),
    ],
    colours: &[
        ("bright-red", 1), ("dim-red", 2), ("amber", 3), ("yellow", 4), ("dim-orange", 5),
        ("bright-orange", 6), ("dim-green", 7), ("bright-green", 8), ("rainbow-1", 9),
        ("rainbow-2", 10), ("mix-1", 11), ("mix-2", 12), ("green-on-red", 13),
        ("red-on-green", 14), ("orange-on-red", 15), ("yellow-on-green", 16),
    ],
    fonts: &[
        ("5x6", 1), ("5x11", 2), ("7x6", 3), ("7x11", 4), ("7x9", 5), ("7x17", 6), ("small", 7),
    ],
    aligns: &[],
};

#[rustfmt::skip]
const SYMBOLS: [&str; 30] = [
    "sun", "cloud", "rain", "clock", "phone", "glasses", "tap", "rocket", "alien", "key",
    "sweater", "helicopter", "car", "tank", "house", "teapot", "trees", "duck", "motorcycle",
    "bicycle", "crown", "hearts", "right-arrow", "left-arrow", "down-left-arrow", "up-left-arrow",
    "mug", "chair", "shoe", "cocktail",
];
#[rustfmt::skip]
const ANIMATIONS: [&str; 8] = [
    "christmas", "new-year", "4th-of-july", "easter", "halloween", "dont-drink-and-drive",
    "no-smoking", "welcome",
];
#[rustfmt::skip]
const GRAPHICS: [&str; 16] = [
    "0", "1", "2", "3", "4", "5", "6", "7",
    "city", "car", "vessel", "telephone", "nature", "ship", "swim", "cat",
];
const PAUSE_SECONDS: [u64; 8] = [2, 3, 4, 6, 10, 20, 30, 60];

pub const IMMEDIATE: u8 = 0x02;
pub const FLASH: u8 = 0x16;
const FIRST_FONT: u8 = 0xA0;
const FIRST_COLOUR: u8 = 0xB0;
pub const FASTEST: u8 = 0xC0;
pub const USUAL_SPEED: u8 = 0xC2;
const FIRST_PAUSE: u8 = 0xC8;
pub const FIRST_BEEP: u8 = 0xE0;

pub fn run_mode(effect: Effect) -> u8 {
    match effect {
        Effect::Static => IMMEDIATE,
        Effect::ScrollLeft => 0x03,
        Effect::ScrollRight => 0x04,
        Effect::OpenFromCentre => 0x05,
        Effect::ScrollUp => 0x0B,
        Effect::ScrollDown => 0x0C,
        Effect::WipeUp => 0x0F,
        Effect::WipeDown => 0x10,
        Effect::Random => 0x17,
        Effect::Own(n) => n.clamp(1, 25),
    }
}

pub fn colour(colour: Colour) -> u8 {
    match colour {
        Colour::Red => 0xB0,
        Colour::Amber => 0xB2,
        Colour::Yellow => 0xB3,
        Colour::Green => 0xB7,
        Colour::Own(n) => FIRST_COLOUR + n.clamp(1, 16) - 1,
    }
}

/// The dim form of a colour, which is all that the sign has for a brightness.
pub fn dim(colour: u8) -> Option<u8> {
    match colour {
        0xB0 | 0xB1 => Some(0xB1),
        0xB2 | 0xB4 | 0xB5 => Some(0xB4),
        0xB6 | 0xB7 => Some(0xB6),
        _ => None,
    }
}

pub fn font(font: Font) -> u8 {
    match font {
        Font::Normal => 0xA2,
        Font::Bold => 0xA3,
        Font::Large => 0xA5,
        Font::Narrow => 0xA6,
        Font::Own(n) => FIRST_FONT + n.clamp(1, 7) - 1,
    }
}

/// The columns that a character takes. The small font's are not published.
pub fn advance(font: u8) -> Option<usize> {
    [6, 11, 6, 11, 9, 17].get(usize::from(font - FIRST_FONT)).copied()
}

pub fn has_capitals_only(font: u8) -> bool {
    matches!(font, 0xA0 | 0xA1)
}

pub fn speed(speed: Percent) -> u8 {
    FASTEST + 7 - speed.spread(0, 7)
}

/// The pause nearest to `stay`, and how long it is.
pub fn pause(stay: Duration) -> (u8, Duration) {
    let pauses = (FIRST_PAUSE..).zip(PAUSE_SECONDS.map(Duration::from_secs));
    pauses.min_by_key(|(_, pause)| pause.abs_diff(stay)).unwrap_or((FIRST_PAUSE, stay))
}

/// The property that does what a mark asks.
pub fn property(mark: &Mark) -> Result<u8, Mistake> {
    let named = |kind, typed, list: &'static [&'static str], first: u8| {
        names::choose(kind, typed, list.iter().copied().zip(first..))
    };
    match mark {
        Mark::Colour(chosen) => Ok(colour(*chosen)),
        Mark::Font(chosen) => Ok(font(*chosen)),
        Mark::Clock => Ok(0x80),
        Mark::Date => Ok(0x81),
        Mark::Symbol(name) => named("symbol", name, &SYMBOLS, 0x60),
        Mark::Animation(name) => named("animation", name, &ANIMATIONS, 0x90),
        Mark::Graphic(name) => named("graphic", name, &GRAPHICS, 0xD0),
        Mark::Beep(kind @ 1..=3) => Ok(FIRST_BEEP + kind - 1),
        Mark::Beep(kind) => {
            Err(Mistake::new(format!("an m500n sign has no beep {kind}"), "use 1, 2 or 3"))
        }
        Mark::Song(_) => Err(Mistake::new("an m500n sign plays no songs", "use {beep}")),
        Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => {
            Err(Mistake::new("an m500n sign cannot place text", "use spaces, or `align`"))
        }
    }
}
