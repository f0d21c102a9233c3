//! Content as a request to show a text.

use std::time::Duration;

use super::characters;
use super::frame::{self, Entry};
use super::setup::Marquee;
use crate::content::{Align, Content, Effect, Font, Span, Style, Vocabulary, charset};
use crate::protocols::Shown;
use crate::protocols::room::{Room, Size, Written};

/// The sign's n-th entry is the n-th letter.
pub const VOCABULARY: Vocabulary = Vocabulary {
    effects: &[("move-left", 1), ("move-up", 2), ("move-down", 3), ("immediate", 4)],
    colours: &[],
    fonts: &[],
    aligns: &[],
};

/// The manual names no limit. This one keeps a raw frame within a buffer of 256 bytes.
const MOST_BYTES: usize = 240;
/// The columns of a Latin character. A Chinese one takes twice as many.
const HALF_WIDTH: usize = 8;
/// An estimate: the manual gives no figure.
const COLUMNS_A_SECOND: u32 = 32;
const LONGEST_STAY: u8 = 15;
/// The stay of the manual's example, which scrolls.
const SCROLLING_STAY: u8 = 3;
/// Added to the stay and twice the estimated travel, before a missing DONE counts as no reply.
const GRACE: Duration = Duration::from_secs(5);

/// The request and what it shows. With no text it is the request to delete, and nothing is overdue.
pub fn render(content: &Content, sign: &Marquee) -> (Vec<u8>, Shown) {
    let Some(page) = content.pages.first() else {
        return (frame::delete(sign.address), Shown::default());
    };
    let look = &page.style;
    let mut adjusted = content.pages.len() > 1 || lacks(look);
    let line = page.folded(1).pop().unwrap_or_default();
    let mut written = write(&line, Room::ENDLESS, &mut adjusted);
    let width = written.column;
    let entry = match look.effect {
        Some(effect) => entry(effect, &mut adjusted),
        None if sign.columns.is_some_and(|columns| width > columns) => Entry::Left,
        None => Entry::Immediate,
    };
    if let Some(columns) = sign.columns.filter(|_| entry != Entry::Left) {
        written = write(&line, columns, &mut adjusted);
    }
    let Written { bytes, text, .. } = written;
    if text.is_empty() {
        return (frame::delete(sign.address), Shown { adjusted, ..Shown::default() });
    }

    // A text goes dark between its DONE and its next showing, so a still one stays as long as it can.
    let usual = if entry == Entry::Left { SCROLLING_STAY } else { LONGEST_STAY };
    let seconds = look.stay.map_or(usual.into(), |stay| (stay.as_millis() + 500) / 1000);
    // With no stay at all, only a text that scrolls past is ever seen.
    let stay = seconds.clamp((entry != Entry::Left).into(), LONGEST_STAY.into());
    adjusted |= stay != seconds;

    let travel = Duration::from_secs((width + sign.likely_columns()) as u64) / COLUMNS_A_SECOND;
    let reading_time = if entry == Entry::Left { travel } else { Duration::ZERO };
    let overdue = Some(2 * travel + Duration::from_secs(stay as u64) + GRACE);
    let frame = frame::show(sign.address, entry, stay as u8, look.blinks(), &bytes, sign.text_form);
    (frame, Shown { text, adjusted, brightness: None, reading_time, overdue })
}

/// Whether the style asks for something that the protocol has no field for.
fn lacks(look: &Style) -> bool {
    look.colour.is_some()
        || look.speed.is_some()
        || look.font.is_some_and(|font| font != Font::Normal)
        || look.align.is_some_and(|align| align != Align::Left)
        || look.exit_effect.is_some_and(Effect::moves)
}

fn entry(effect: Effect, adjusted: &mut bool) -> Entry {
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

fn size(c: char) -> Size {
    let bytes = characters::length(c);
    Size { bytes, columns: bytes * HALF_WIDTH }
}

/// The characters of `line` that fit a frame, and a row that ends at column `end`.
fn write(line: &[Span], end: usize, adjusted: &mut bool) -> Written {
    let mut room = Room::new(MOST_BYTES, end, characters::encode);
    for span in line {
        match span {
            Span::Text(text) | Span::Number(text) => {
                let text = charset::respell(text, characters::has, adjusted);
                room.characters(&text, matches!(span, Span::Number(_)), size);
            }
            Span::Mark(_) => *adjusted = true,
        }
    }
    let written = room.finish();
    *adjusted |= written.was_cut;
    written
}
