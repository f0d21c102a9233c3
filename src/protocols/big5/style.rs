//! The sign's four entries, which are all the style that it has.

use super::frame::Entry;
use crate::content::{Align, Effect, Font, Mark, Style, Vocabulary};
use crate::protocols::lacking::Lack;

/// The sign's n-th entry is the n-th letter.
pub const VOCABULARY: Vocabulary = Vocabulary {
    effects: &[("move-left", 1), ("move-up", 2), ("move-down", 3), ("immediate", 4)],
    colours: &[],
    fonts: &[],
    aligns: &[],
};

/// Whether the style asks for something that the protocol has no field for.
pub fn lacks(look: &Style) -> bool {
    look.colour.is_some()
        || look.speed.is_some()
        || look.font.is_some_and(|font| font != Font::Normal)
        || look.align.is_some_and(|align| align != Align::Left)
        || look.exit_effect.is_some_and(Effect::moves)
}

pub fn entry(effect: Effect, adjusted: &mut bool) -> Entry {
    let (entry, exact) = match effect {
        Effect::Static | Effect::Own(4) => (Entry::Immediate, true),
        Effect::ScrollLeft | Effect::Own(1) => (Entry::Left, true),
        Effect::ScrollUp | Effect::Own(2) => (Entry::Up, true),
        Effect::ScrollDown | Effect::Own(3) => (Entry::Down, true),
        Effect::ScrollRight => (Entry::Left, false),
        Effect::WipeUp => (Entry::Up, false),
        Effect::WipeDown => (Entry::Down, false),
        Effect::OpenFromCentre | Effect::Random | Effect::Own(_) => (Entry::Immediate, false),
    };
    *adjusted |= !exact;
    entry
}

/// Why the sign cannot follow a mark. It follows none.
pub fn lack(mark: &Mark) -> Lack {
    match mark {
        Mark::Colour(_) | Mark::Font(_) => {
            Lack { what: "has one colour and one font", ..Lack::COLOURS }
        }
        Mark::Clock | Mark::Date => Lack::CLOCK,
        Mark::Beep(_) | Mark::Song(_) => Lack::SOUND,
        Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
            Lack { what: "shows only text", fix: "type a symbol that Big5 has, such as ★ or →" }
        }
        Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => {
            Lack { what: "cannot place text", fix: "use spaces" }
        }
    }
}
