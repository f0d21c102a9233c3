//! The styles that every family understands, and the names of each family's own.

use std::time::Duration;

use super::names::{self, Mistake};

/// Codes from here up select a family's own effect, colour, font or alignment.
const FIRST_OWN_CODE: u16 = 100;

/// A percentage from 1 to 100.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Percent(u8);

impl Percent {
    pub const FULL: Self = Self(100);

    pub fn new(value: u16) -> Option<Self> {
        (1..=100).contains(&value).then_some(Self(value as u8))
    }

    /// The nearest percentage to `value`.
    pub fn nearest(value: u16) -> Self {
        Self(value.clamp(1, 100) as u8)
    }

    pub fn get(self) -> u8 {
        self.0
    }

    /// Spreads 1 to 100 evenly over `low..=high`.
    pub fn spread(self, low: u8, high: u8) -> u8 {
        low + ((u16::from(self.0 - 1) * u16::from(high - low) + 49) / 99) as u8
    }

    pub fn parse(kind: &str, typed: &str) -> Result<Self, Mistake> {
        let number = typed.trim().trim_end_matches('%').trim_end().parse().ok();
        number.and_then(Self::new).ok_or_else(|| {
            Mistake::new(format!("`{typed}` is not a {kind}"), "write a number from 1 to 100")
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Brightness {
    Fixed(Percent),
    /// Follows a light sensor.
    Auto,
}

/// A family's own styles, each with its number n: a register selects it with 100 + n.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Vocabulary {
    pub effects: &'static [(&'static str, u8)],
    pub colours: &'static [(&'static str, u8)],
    pub fonts: &'static [(&'static str, u8)],
    pub aligns: &'static [(&'static str, u8)],
}

/// A style that has a name in the map file and a code in a register.
pub trait Named: Copy + 'static {
    /// What messages call it.
    const KIND: &'static str;
    /// The common choices. The first has code 1.
    const COMMON: &'static [(&'static str, Self)];

    fn own(n: u8) -> Self;
    fn own_names(vocabulary: &Vocabulary) -> &'static [(&'static str, u8)];

    /// Every choice as name, code and value, the common ones first.
    fn choices(vocabulary: &Vocabulary) -> impl Iterator<Item = (&'static str, u16, Self)> + Clone {
        let common = Self::COMMON.iter().zip(1..).map(|(&(name, value), code)| (name, code, value));
        let own = Self::own_names(vocabulary).iter();
        common.chain(own.map(|&(name, n)| (name, FIRST_OWN_CODE + u16::from(n), Self::own(n))))
    }

    fn from_code(code: u16, vocabulary: &Vocabulary) -> Option<Self> {
        Self::choices(vocabulary).find(|choice| choice.1 == code).map(|choice| choice.2)
    }

    /// Reads a name, or a register's code.
    fn parse(typed: &str, vocabulary: &Vocabulary) -> Result<Self, Mistake> {
        let coded = typed.parse().ok().and_then(|code| Self::from_code(code, vocabulary));
        let named = Self::choices(vocabulary).map(|(name, _, value)| (name, value));
        coded.map_or_else(|| names::choose(Self::KIND, typed, named), Ok)
    }
}

macro_rules! named {
    ($(#[$doc:meta])* $name:ident, $kind:literal, $list:ident: $($variant:ident $word:literal),+) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name {
            $($variant,)+
            /// The family's own n-th, which its [`Vocabulary`] lists.
            Own(u8),
        }

        impl Named for $name {
            const KIND: &'static str = $kind;
            const COMMON: &'static [(&'static str, Self)] = &[$(($word, Self::$variant)),+];

            fn own(n: u8) -> Self {
                Self::Own(n)
            }

            fn own_names(vocabulary: &Vocabulary) -> &'static [(&'static str, u8)] {
                vocabulary.$list
            }
        }
    };
}

named! {
    /// How a page arrives or leaves.
    Effect, "effect", effects: Static "static", ScrollLeft "scroll-left", ScrollRight "scroll-right",
    ScrollUp "scroll-up", ScrollDown "scroll-down", WipeUp "wipe-up", WipeDown "wipe-down",
    OpenFromCentre "open-from-centre", Random "random"
}
named! { Colour, "colour", colours: Red "red", Green "green", Amber "amber", Yellow "yellow" }
named! { Font, "font", fonts: Normal "normal", Bold "bold", Narrow "narrow", Large "large" }
named! { Align, "alignment", aligns: Left "left", Centre "centre", Right "right" }

impl Effect {
    pub fn moves(self) -> bool {
        self != Self::Static
    }
}

/// The style of a page. `None` leaves the choice to the next source, and at last to the family.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Style {
    pub effect: Option<Effect>,
    pub exit_effect: Option<Effect>,
    pub speed: Option<Percent>,
    pub stay: Option<Duration>,
    pub colour: Option<Colour>,
    pub font: Option<Font>,
    pub align: Option<Align>,
    pub blink: Option<bool>,
}

impl Style {
    /// The keys that [`set`](Self::set) takes, in the map file and in markup.
    pub const KEYS: [&'static str; 7] =
        ["effect", "exit-effect", "speed", "stay", "colour", "font", "align"];

    /// This style, with what it leaves open taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            effect: self.effect.or(other.effect),
            exit_effect: self.exit_effect.or(other.exit_effect),
            speed: self.speed.or(other.speed),
            stay: self.stay.or(other.stay),
            colour: self.colour.or(other.colour),
            font: self.font.or(other.font),
            align: self.align.or(other.align),
            blink: self.blink.or(other.blink),
        }
    }

    pub fn blinks(&self) -> bool {
        self.blink == Some(true)
    }

    /// Sets one of [`KEYS`](Self::KEYS) from what was typed for it.
    pub fn set(&mut self, key: &str, typed: &str, vocabulary: &Vocabulary) -> Result<(), Mistake> {
        match key {
            "effect" => self.effect = Some(Effect::parse(typed, vocabulary)?),
            "exit-effect" => self.exit_effect = Some(Effect::parse(typed, vocabulary)?),
            "speed" => self.speed = Some(Percent::parse("speed", typed)?),
            "stay" => self.stay = Some(names::duration(typed)?),
            "colour" => self.colour = Some(Colour::parse(typed, vocabulary)?),
            "font" => self.font = Some(Font::parse(typed, vocabulary)?),
            "align" => self.align = Some(Align::parse(typed, vocabulary)?),
            _ => return Err(names::unknown("style", key, Self::KEYS)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWN_NAMES: Vocabulary =
        Vocabulary { effects: &[("snow", 12)], colours: &[], fonts: &[], aligns: &[] };

    #[test]
    fn codes_select_common_and_own_styles() {
        assert_eq!(Effect::from_code(2, &OWN_NAMES), Some(Effect::ScrollLeft));
        assert_eq!(Effect::from_code(9, &OWN_NAMES), Some(Effect::Random));
        assert_eq!(Effect::from_code(112, &OWN_NAMES), Some(Effect::Own(12)));
        assert_eq!(Effect::from_code(113, &OWN_NAMES), None);
        assert_eq!(Effect::parse("Snow", &OWN_NAMES), Ok(Effect::Own(12)));
        assert_eq!(Align::parse("center", &OWN_NAMES), Ok(Align::Centre));
    }

    #[test]
    fn a_percentage_spreads_to_both_ends_of_a_range() {
        let spread = |percent| Percent::nearest(percent).spread(1, 9);
        assert_eq!([spread(1), spread(50), spread(100)], [1, 5, 9]);
        assert_eq!(Percent::FULL.spread(0, 255), 255);
    }
}
