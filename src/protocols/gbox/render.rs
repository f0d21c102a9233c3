//! Content as the data of a text command: seven characters of style, then the text.

use super::charset;
use super::settings::Settings;
use super::style::{self, Typeface};
use super::wrap::{join_thousands, wrap};
use crate::content::{Colour, Content, Cursor, Effect, Line, Mark, Page, Span};
use crate::protocols::driver::Shown;
use crate::protocols::fit::{Fitted, Fitter, Size};

/// The manual names no limit. This one keeps a frame within a buffer of 256 bytes.
const MOST_BYTES: usize = 240;
/// The columns of one LED module.
const MODULE: usize = 32;
/// The bytes 01 to 07 move the cursor right by as many columns.
const LONGEST_STEP: usize = 7;

const NEXT_MODULE: &str = "\x08";
const NEXT_LINE: &str = "\x0A";
const MODULE_START: &str = "\x0B";
const SWITCH_FONT: &str = "\x0C";
const LINE_START: &str = "\x0D";
const TOP: &str = "\x0E";

/// The data of the command, and what it shows apart from the brightness.
pub fn render(content: &Content, settings: &Settings) -> (String, Shown) {
    let mut page = content.pages.first().cloned().unwrap_or_default();
    let mut adjusted = content.pages.len() > 1;
    lift_opening_font(&mut page);
    for span in page.lines.iter_mut().flatten() {
        if let Span::Text(text) | Span::Number(text) = span {
            *text = charset::spell(text, settings.capitals, &mut adjusted);
        }
    }
    let look = page.style;
    adjusted |= look.colour.is_some_and(|colour| colour != Colour::Red);
    adjusted |= look.exit_effect.is_some_and(Effect::moves);
    let face =
        look.font.map_or(Typeface::SMALL, |f| Typeface::new(f, settings.rows, &mut adjusted));

    let asked = look.effect.map(|effect| style::effect(effect, &mut adjusted));
    let (mut lines, mut effect) = arrange(&page, asked, face, settings, &mut adjusted);
    if settings.columns.is_none() && style::wraps(effect) {
        lines.iter_mut().for_each(|line| adjusted |= join_thousands(line));
    }
    let write = |lines: &[Line], end| LineWriter::new(face, settings, end).write(lines);
    let (mut fitted, mut text_adjusted) = write(&lines, Fitter::ENDLESS);
    let width = fitted.column;
    let mut screens = 1;
    match settings.columns {
        Some(columns) if asked.is_none() && effect == style::STAY && width > columns => {
            effect = style::SCROLL_LEFT;
        }
        Some(columns)
            if style::wraps(effect) && width > columns && columns >= 2 * face.advance() =>
        {
            let wrapped = wrap(lines.concat(), columns / face.advance());
            (fitted, _) = write(&[wrapped.line], Fitter::ENDLESS);
            adjusted |= wrapped.adjusted;
            screens = wrapped.rows.div_ceil(settings.rows / face.height());
        }
        Some(columns) if !style::scrolls(effect) => {
            (fitted, text_adjusted) = write(&lines, columns)
        }
        _ => {}
    }

    let speed = style::speed(look.speed);
    let stay = style::stay(look.stay, &mut adjusted);
    let reading_time = if style::scrolls(effect) {
        style::scrolling_time(width + settings.likely_columns(), speed)
    } else {
        style::paging_time(screens, stay)
    };
    let effect = char::from(if look.blinks() { style::blinking(effect) } else { effect });
    // A command without text might be ignored, and leave the old count up.
    let text = String::from_utf8_lossy(if fitted.bytes.is_empty() { b" " } else { &fitted.bytes });
    let data =
        format!("{}{effect}{speed:02X}{stay:02X}{:X}{text}", face.0, style::align(look.align));
    adjusted |= text_adjusted || fitted.was_cut;
    (data, Shown { text: fitted.text, adjusted, reading_time, ..Shown::default() })
}

/// A font that opens the page goes into the command's style, where all nine can be named.
fn lift_opening_font(page: &mut Page) {
    let Some(line) = page.lines.first_mut() else { return };
    while let Some(&Span::Mark(Mark::Font(font))) = line.first() {
        page.style.font = Some(font);
        line.remove(0);
    }
}

/// Chooses the lines and the effect: only the fixed effects have lines and a cursor.
fn arrange(
    page: &Page,
    asked: Option<u8>,
    face: Typeface,
    settings: &Settings,
    adjusted: &mut bool,
) -> (Vec<Line>, u8) {
    let spans = || page.lines.iter().flatten();
    let placed = spans().any(|span| {
        matches!(span, Span::Mark(Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) | Mark::Font(_)))
    });
    let effect = asked.unwrap_or(style::STAY);
    let stands_still =
        matches!(effect, style::STAY | style::BLINK | style::FIXED | style::FIXED_BLINK);
    // With markup that returns to the top, the map decides what fits.
    let by_hand = spans().any(|span| *span == Span::Mark(Mark::Cursor(Cursor::Top)));
    let most_lines = if by_hand {
        usize::MAX
    } else if stands_still || placed {
        lines_that_fit(page, face, settings)
    } else {
        1
    };
    let lines = page.folded(most_lines);
    if !placed && lines.len() < 2 {
        return (lines, effect);
    }
    *adjusted |= !stands_still;
    let blinks = style::blinking(effect) == effect;
    (lines, if blinks { style::FIXED_BLINK } else { style::FIXED })
}

/// Each line is as high as its highest font.
fn lines_that_fit(page: &Page, mut face: Typeface, settings: &Settings) -> usize {
    let mut rows = 0;
    for (index, line) in page.lines.iter().enumerate() {
        let mut height = None;
        for span in line {
            match *span {
                Span::Mark(Mark::Font(font)) => {
                    face = Typeface::new(font, settings.rows, &mut false)
                }
                _ => height = height.max(Some(face.height())),
            }
        }
        rows += height.unwrap_or(face.height());
        if rows > settings.rows {
            return index;
        }
    }
    page.lines.len()
}

/// The text while it is written.
struct LineWriter<'b> {
    settings: &'b Settings,
    face: Typeface,
    fitter: Fitter,
    /// The column at which a row ends.
    end: usize,
    adjusted: bool,
}

impl<'b> LineWriter<'b> {
    fn new(face: Typeface, settings: &'b Settings, end: usize) -> Self {
        let fitter = Fitter::new(MOST_BYTES, end, |c, bytes| bytes.push(c as u8));
        Self { settings, face, fitter, end, adjusted: false }
    }

    /// What fits of `lines`, and whether a mark was only the nearest.
    fn write(mut self, lines: &[Line]) -> (Fitted, bool) {
        for (index, line) in lines.iter().enumerate() {
            if index > 0 {
                self.fitter.break_line(NEXT_LINE.as_bytes());
            }
            self.fitter.go_to(0, self.end, line);
            for (index, span) in line.iter().enumerate() {
                match span {
                    Span::Text(text) => self.characters(text, false),
                    Span::Number(number) => self.characters(number, true),
                    Span::Mark(mark) => self.mark(mark, &line[index + 1..]),
                }
            }
        }
        (self.fitter.finish(), self.adjusted)
    }

    fn characters(&mut self, text: &str, is_value: bool) {
        let columns = self.face.advance();
        self.fitter.characters(text, is_value, |_| Size { bytes: 1, columns });
    }

    fn mark(&mut self, mark: &Mark, ahead: &[Span]) {
        match *mark {
            Mark::Font(font) => self.switch(Typeface::new(font, self.settings.rows, &mut false)),
            Mark::At(column) => {
                let steps = LINE_START.to_owned() + &steps(column.into());
                self.jump(&steps, column.into(), ahead);
            }
            Mark::Gap(gap) => self.fitter.gap(steps(gap.into()).as_bytes(), gap.into()),
            Mark::Cursor(cursor) => {
                // The jump starts from where the text really ends, after any cut.
                self.fitter.end_field();
                let column = self.fitter.column();
                let module = column / MODULE * MODULE;
                let (bytes, column) = match cursor {
                    Cursor::LineStart => (LINE_START, 0),
                    Cursor::Top => (TOP, column),
                    Cursor::ModuleStart => (MODULE_START, module),
                    Cursor::NextModule => (NEXT_MODULE, module + MODULE),
                };
                self.jump(bytes, column, ahead);
            }
            _ => self.adjusted = true,
        }
    }

    /// Within a text there are only two fonts.
    fn switch(&mut self, asked: Typeface) {
        let is_small = |face: Typeface| face.height() < Typeface::LARGE.height();
        if is_small(asked) != is_small(self.face) {
            self.fitter.control(SWITCH_FONT.as_bytes());
            self.face = if is_small(asked) { Typeface::SMALL } else { Typeface::LARGE };
        }
        self.adjusted |= self.face != asked;
    }

    fn jump(&mut self, bytes: &str, column: usize, ahead: &[Span]) {
        self.fitter.control(bytes.as_bytes());
        self.fitter.go_to(column, self.end, ahead);
    }
}

/// The bytes that move the cursor right by `columns`.
fn steps(columns: usize) -> String {
    let step = |done: usize| char::from((columns - done).min(LONGEST_STEP) as u8);
    (0..columns).step_by(LONGEST_STEP).map(step).collect()
}
