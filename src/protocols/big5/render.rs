//! Content as a request to show a text.

use std::time::Duration;

use super::frame::{self, Entry};
use super::settings::Settings;
use super::{charset, style};
use crate::content::charset::respell;
use crate::content::{Content, Span};
use crate::protocols::driver::Shown;
use crate::protocols::fit::{Fitted, Fitter, Size};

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
pub fn render(content: &Content, settings: &Settings) -> (Vec<u8>, Shown) {
    let Some(page) = content.pages.first() else {
        return (frame::delete(settings.address), Shown::default());
    };
    let look = &page.style;
    let mut adjusted = content.pages.len() > 1 || style::lacks(look);
    let line = page.folded(1).pop().unwrap_or_default();
    let mut fitted = write(&line, Fitter::ENDLESS, &mut adjusted);
    let width = fitted.column;
    let entry = match look.effect {
        Some(effect) => style::entry(effect, &mut adjusted),
        None if settings.columns.is_some_and(|columns| width > columns) => Entry::Left,
        None => Entry::Immediate,
    };
    if let Some(columns) = settings.columns.filter(|_| entry != Entry::Left) {
        fitted = write(&line, columns, &mut adjusted);
    }
    let Fitted { bytes, text, .. } = fitted;
    if text.is_empty() {
        return (frame::delete(settings.address), Shown { adjusted, ..Shown::default() });
    }

    // A text goes dark between its DONE and its next showing, so a still one stays as long as it can.
    let usual = if entry == Entry::Left { SCROLLING_STAY } else { LONGEST_STAY };
    let seconds = look.stay.map_or(usual.into(), |stay| (stay.as_millis() + 500) / 1000);
    // With no stay at all, only a text that scrolls past is ever seen.
    let stay = seconds.clamp((entry != Entry::Left).into(), LONGEST_STAY.into());
    adjusted |= stay != seconds;

    let travel = Duration::from_secs((width + settings.likely_columns()) as u64) / COLUMNS_A_SECOND;
    let reading_time = if entry == Entry::Left { travel } else { Duration::ZERO };
    let stay_time = Duration::from_secs(stay as u64);
    let overdue = Some(2 * travel + stay_time + GRACE);
    let playing_time = reading_time + stay_time;
    let frame =
        frame::show(settings.address, entry, stay as u8, look.blinks(), &bytes, settings.text_form);
    (frame, Shown { text, adjusted, reading_time, playing_time, overdue, ..Shown::default() })
}

fn size(c: char) -> Size {
    let bytes = charset::length(c);
    Size { bytes, columns: bytes * HALF_WIDTH }
}

/// The characters of `line` that fit a frame, and a row that ends at column `end`.
fn write(line: &[Span], end: usize, adjusted: &mut bool) -> Fitted {
    let mut fitter = Fitter::new(MOST_BYTES, end, charset::encode);
    for span in line {
        match span {
            Span::Text(text) | Span::Number(text) => {
                let text = respell(text, charset::has, adjusted);
                fitter.characters(&text, matches!(span, Span::Number(_)), size);
            }
            Span::Mark(_) => *adjusted = true,
        }
    }
    let fitted = fitter.finish();
    *adjusted |= fitted.was_cut;
    fitted
}
