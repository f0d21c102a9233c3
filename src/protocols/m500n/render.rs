//! Content as the frames of a file.
//!
//! ```text
//! mode   EF colour   EF font   [EF speed]   characters and properties   [EF pause]   FF
//! ```

use std::iter::repeat_n;
use std::time::Duration;

use super::frame::{END, GROUP_BYTES, PROPERTY};
use super::settings::Settings;
use super::{charset, style};
use crate::content::charset::respell;
use crate::content::{Align, Colour, Content, Effect, Font, Mark, Page, Percent, Span, Style};
use crate::protocols::driver::Shown;
use crate::protocols::fit::{Fitted, Fitter, Size};

pub const MOST_PAGES: usize = 64;

/// Up to this brightness, colours take their dim forms.
const DIM: u16 = 50;
/// More than a frame needs beside its text and the spaces that align it: properties and its end.
const FRAME_BYTES: usize = 19;
/// The columns of the narrowest space that aligns a text.
const NARROWEST_SPACE: usize = 6;
/// What a frame can spare of those bytes, so that a page of a full file still has room for dashes.
const LEAST_TEXT_BYTES: usize = 6;

// The manual gives no times or widths, so the reading time rests on these estimates.
const COLUMN_AT_FASTEST: Duration = Duration::from_millis(10);
const USUAL_STAY: Duration = Duration::from_secs(2);
const SMALL_ADVANCE: usize = 5;

/// The frames of the file that shows `content`, and what becomes of it.
pub fn render(content: &Content, settings: &Settings) -> (Vec<u8>, Shown) {
    let blank = [Page::default()];
    let pages = &content.pages[..content.pages.len().min(MOST_PAGES)];
    let pages = if pages.is_empty() { &blank[..] } else { pages };
    let dim = content.brightness.is_some_and(|percent| u16::from(percent.get()) <= DIM);
    let level = if dim { Percent::nearest(DIM) } else { Percent::FULL };
    let mut shown = Shown {
        adjusted: content.pages.len() > MOST_PAGES,
        brightness: content.brightness.map(|_| level),
        ..Shown::default()
    };
    let overhead = FRAME_BYTES + settings.columns / NARROWEST_SPACE;
    let mut spare_bytes = GROUP_BYTES - overhead * (pages.len() + 1);
    let mut frames = Vec::new();
    let mut texts = Vec::new();
    for page in pages {
        let mut frame = Frame::new(page, settings.columns, dim, spare_bytes.max(LEAST_TEXT_BYTES));
        spare_bytes = spare_bytes.saturating_sub(frame.body.bytes.len());
        frame.align();
        shown.reading_time += frame.reading_time(pages.len() > 1);
        frame.write(&mut frames);
        shown.adjusted |= frame.adjusted || frame.body.was_cut;
        texts.push(frame.body.text);
    }
    shown.text = texts.join("\n");
    (frames, shown)
}

/// One page on its way to bytes.
struct Frame {
    style: Style,
    /// The width of the sign.
    columns: usize,
    dim: bool,
    /// The font from here on.
    font: u8,
    /// Characters and properties.
    body: Fitted,
    /// Whether the columns taken are more than an estimate.
    measured: bool,
    adjusted: bool,
}

impl Frame {
    fn new(page: &Page, columns: usize, dim: bool, bytes: usize) -> Self {
        let style = page.style;
        let font = style::font(style.font.unwrap_or(Font::Normal));
        let body = Fitted::default();
        let mut frame = Self { style, columns, dim, font, body, measured: true, adjusted: false };
        let mut fitter =
            Fitter::new(bytes, Fitter::ENDLESS, |c, bytes| bytes.extend(charset::encode(c)));
        for span in page.folded(1).iter().flatten() {
            frame.push(span, &mut fitter);
        }
        frame.body = fitter.finish();
        frame
    }

    fn push(&mut self, span: &Span, fitter: &mut Fitter) {
        let advance = style::advance(self.font);
        let size = |_| Size { bytes: 1, columns: advance.unwrap_or(SMALL_ADVANCE) };
        let text = match span {
            Span::Text(text) | Span::Number(text) => self.spell(text),
            Span::Mark(mark) => return self.push_mark(mark, fitter),
        };
        fitter.characters(&text, matches!(span, Span::Number(_)), size);
        self.measured &= advance.is_some();
    }

    fn spell(&mut self, text: &str) -> String {
        if style::has_capitals_only(self.font) {
            respell(text, charset::is_capital, &mut self.adjusted)
        } else {
            respell(text, |c| charset::encode(c).is_some(), &mut self.adjusted)
        }
    }

    fn push_mark(&mut self, mark: &Mark, fitter: &mut Fitter) {
        let Ok(mut property) = style::property(mark) else {
            self.adjusted = true;
            return;
        };
        let estimate = match mark {
            Mark::Colour(_) => {
                property = self.shade(property);
                0
            }
            Mark::Font(_) => {
                self.font = property;
                0
            }
            Mark::Beep(_) => 0,
            Mark::Symbol(_) => 12,
            Mark::Clock | Mark::Date => 48,
            _ => self.columns,
        };
        fitter.drawing(&[PROPERTY, property], estimate);
        self.measured &= estimate == 0;
    }

    fn shade(&mut self, colour: u8) -> u8 {
        let shade = if self.dim { style::dim(colour) } else { Some(colour) };
        self.adjusted |= shade.is_none();
        shade.unwrap_or(colour)
    }

    /// The sign has no alignment, so spaces fill the row: then it does not matter where the sign
    /// would have put a shorter text.
    fn align(&mut self) {
        let Some(align) =
            self.style.align.filter(|_| (1..self.columns).contains(&self.body.column))
        else {
            return;
        };
        let first_font = style::font(self.style.font.unwrap_or(Font::Normal));
        let (true, Some(first), Some(last)) =
            (self.measured, style::advance(first_font), style::advance(self.font))
        else {
            self.adjusted = true;
            return;
        };
        let spare = self.columns - self.body.column;
        let before = match align {
            Align::Right => spare / first,
            Align::Centre => spare / 2 / first,
            Align::Left | Align::Own(_) => 0,
        };
        self.body.bytes.splice(..0, repeat_n(b' ', before));
        self.body.bytes.extend(repeat_n(b' ', (spare - before * first) / last));
    }

    fn reading_time(&self, one_of_several: bool) -> Duration {
        let sideways = [Effect::ScrollLeft, Effect::ScrollRight].map(style::run_mode);
        let scrolls = self.body.column > self.columns || sideways.contains(&self.mode());
        let slowness = self.style.speed.map_or(style::USUAL_SPEED, style::speed) - style::FASTEST;
        let column = COLUMN_AT_FASTEST * u32::from(slowness + 1);
        let passing = column * if scrolls { (self.body.column + self.columns) as u32 } else { 0 };
        let stay = style::pause(self.style.stay.unwrap_or(USUAL_STAY)).1;
        if one_of_several { passing + stay } else { passing }
    }

    fn mode(&self) -> u8 {
        let effect = style::run_mode(self.style.effect.unwrap_or(Effect::Static));
        if self.style.blinks() { style::FLASH } else { effect }
    }

    fn write(&mut self, frames: &mut Vec<u8>) {
        let style = self.style;

        // Flashing is a run mode, so it takes the place of any other.
        let displaced = style.effect.is_some_and(Effect::moves)
            && style.effect.map(style::run_mode) != Some(self.mode());
        let pause = style.stay.map(style::pause);
        self.adjusted |= displaced
            || style.exit_effect.is_some_and(Effect::moves)
            || pause.map(|pause| pause.1) != style.stay;
        let colour = self.shade(style::colour(style.colour.unwrap_or(Colour::Red)));
        let font = style::font(style.font.unwrap_or(Font::Normal));
        frames.extend([self.mode(), PROPERTY, colour, PROPERTY, font]);
        if let Some(speed) = style.speed {
            frames.extend([PROPERTY, style::speed(speed)]);
        }
        // An empty frame might be taken for no frame, and leave the old text up.
        frames.extend(if self.body.bytes.is_empty() { b" " } else { &self.body.bytes[..] });
        if let Some((property, _)) = pause {
            frames.extend([PROPERTY, property]);
        }
        frames.push(END);
    }
}
