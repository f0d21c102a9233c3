//! Content as the cells of each region.

use std::iter::repeat_n;
use std::ops::Range;

use super::charset::{Cell, Indicator};
use super::frame::{BUFFER_BYTES, FULL_PWM};
use super::settings::{Kind, Region, Settings};
use crate::content::charset::cut;
use crate::content::digits::{is_digit, number_at};
use crate::content::{
    Align, Colour, Content, Effect, Extra, Font, Mark, Page, Percent, Span, Style,
};
use crate::protocols::driver::Shown;
use crate::protocols::fit::starts_with_digit;

/// What the controller is to hold.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rendered {
    /// For each region, every one of its cells.
    pub regions: Vec<Vec<Cell>>,
    pub pwm: Option<u8>,
    pub text: String,
    pub adjusted: bool,
}

impl Rendered {
    /// What a controller shows once it has this. It keeps `earlier_pwm` if this has no brightness.
    pub fn shown(&self, earlier_pwm: Option<u8>) -> Shown {
        let full = u16::from(FULL_PWM);
        let percent = |pwm| Percent::nearest((u16::from(pwm) * 100 + full / 2) / full);
        Shown {
            text: self.text.clone(),
            adjusted: self.adjusted,
            brightness: self.pwm.or(earlier_pwm).map(percent),
            ..Shown::default()
        }
    }
}

pub fn render(settings: &Settings, content: &Content) -> Rendered {
    let no_page = Page::default();
    let page = content.pages.first().unwrap_or(&no_page);
    let fed = fed_by(page, &settings.regions);
    let mut adjusted =
        content.pages.len() > 1 || lacks(&page.style) || (fed.is_empty() && has_text(page));
    let mut lines = page.folded(fed.len()).into_iter();
    let mut texts = Vec::new();
    let mut regions = Vec::new();
    for (index, region) in settings.regions.iter().enumerate() {
        let extra = region.extra.and_then(|extra| content.extras.get(extra));
        let indicator = match region.kind {
            Kind::Digits => Indicator::Digit { minus: settings.minus },
            Kind::Characters(segments) => Indicator::Character(segments),
            Kind::Bar { min, max } => {
                regions.push(bar(region, extra, min..max, &mut adjusted));
                continue;
            }
            Kind::Raw => {
                regions.push(raw(region, extra));
                continue;
            }
        };
        let (line, align) = match extra {
            _ if fed.contains(&index) => (lines.next().unwrap_or_default(), page.style.align),
            Some(Extra::Line(line)) => (line.clone(), None),
            _ => (Vec::new(), None),
        };
        let align = region.align.or(align).unwrap_or_else(|| usual_align(&line, indicator));
        let (text, mut cells) = text(&line, indicator, region.length, align, &mut adjusted);
        if region.reverse {
            cells.reverse();
        }
        texts.push(text);
        regions.push(cells);
    }
    let pwm = content.brightness.map(|percent| percent.spread(1, FULL_PWM));
    Rendered { regions, pwm, text: texts.join("\n").trim().to_owned(), adjusted }
}

/// The regions that take the page's lines. An alarm is a page, so one must always do.
fn fed_by(page: &Page, regions: &[Region]) -> Vec<usize> {
    let of_text = (0..regions.len()).filter(|&index| regions[index].shows_text());
    let free: Vec<usize> = of_text.clone().filter(|&i| regions[i].extra.is_none()).collect();
    if free.is_empty() && has_text(page) { of_text.take(1).collect() } else { free }
}

fn has_text(page: &Page) -> bool {
    page.lines.iter().flatten().any(|span| match span {
        Span::Text(text) | Span::Number(text) => !text.trim().is_empty(),
        Span::Mark(_) => false,
    })
}

fn lacks(style: &Style) -> bool {
    style.effect.is_some_and(Effect::moves)
        || style.exit_effect.is_some_and(Effect::moves)
        || style.blinks()
        || style.colour.is_some_and(|colour| colour != Colour::Red)
        || style.font.is_some_and(|font| font != Font::Normal)
}

fn usual_align(line: &[Span], indicator: Indicator) -> Align {
    match (line, indicator) {
        ([Span::Number(_)], _) | (_, Indicator::Digit { .. }) => Align::Right,
        _ => Align::Left,
    }
}

fn bar(
    region: &Region,
    extra: Option<&Extra>,
    scale: Range<f64>,
    adjusted: &mut bool,
) -> Vec<Cell> {
    let lit = match extra {
        Some(Extra::Number(Some(value))) => {
            // Rounded down, so that a full bar means that `max` is reached.
            let leds = (value - scale.start) * region.length as f64 / (scale.end - scale.start);
            (leds as usize).min(region.length)
        }
        Some(_) => {
            *adjusted = true;
            0
        }
        None => 0,
    };
    let mut bytes = vec![0; region.addresses().len()];
    for led in if region.reverse { region.length - lit..region.length } else { 0..lit } {
        bytes[led / 8] |= 1 << (led % 8);
    }
    bytes.into_iter().map(Cell::Raw).collect()
}

fn raw(region: &Region, extra: Option<&Extra>) -> Vec<Cell> {
    let buffers: &[u8] = if let Some(Extra::LedBuffer(buffers)) = extra { buffers } else { &[] };
    let line_start = usize::from(region.line - 1) * BUFFER_BYTES;
    let byte = |address| buffers.get(line_start + address).copied().unwrap_or(0);
    region.addresses().map(byte).map(Cell::Raw).collect()
}

/// A line on `places` indicators: its characters, and exactly that many cells.
fn text(
    line: &[Span],
    indicator: Indicator,
    places: usize,
    align: Align,
    adjusted: &mut bool,
) -> (String, Vec<Cell>) {
    let mut spelled = Spelled::new(line, indicator, adjusted);
    if spelled.width() > places {
        spelled = Spelled::new(&without_padding(line, indicator), indicator, adjusted);
    }
    let align = if spelled.placed { Align::Left } else { align };
    spelled.fit(places, adjusted);
    let spare = places.saturating_sub(spelled.width());
    let before = match align {
        Align::Right => spare,
        Align::Centre => spare / 2,
        Align::Left | Align::Own(_) => 0,
    };
    let padded = " ".repeat(before) + &spelled.text + &" ".repeat(spare - before);
    if let Some(cells) = indicator.cells(&padded) {
        return (padded.trim().to_owned(), cells);
    }
    // A dash for each missing letter alone would turn "T12" into minus twelve.
    *adjusted = true;
    let dashes = "-".repeat(places);
    let cells = indicator.cells(&dashes).unwrap_or_default();
    (dashes, cells)
}

/// The line without the blanks that open its values, and on digits a plus is one. A value that
/// follows a digit keeps a blank, or the two would read as one number.
fn without_padding(line: &[Span], indicator: Indicator) -> Vec<Span> {
    let is_blank = |c| c == ' ' || (c == '+' && matches!(indicator, Indicator::Digit { .. }));
    let mut before = String::new();
    let mut trimmed = Vec::new();
    for span in line {
        match span {
            Span::Number(number) if number.starts_with(is_blank) => {
                if before.trim_end_matches(['.', ',']).ends_with(is_digit) {
                    trimmed.push(Span::Text(" ".to_owned()));
                }
                trimmed.push(Span::Number(number.trim_start_matches(is_blank).to_owned()));
            }
            other => trimmed.push(other.clone()),
        }
        if let Span::Text(text) | Span::Number(text) = span {
            before.push_str(text);
        }
    }
    trimmed
}

/// A line in the characters of its indicators.
struct Spelled {
    indicator: Indicator,
    text: String,
    /// The bytes of `text` that are formatted numbers.
    numbers: Vec<Range<usize>>,
    /// Whether markup has set a position.
    placed: bool,
}

impl Spelled {
    fn new(line: &[Span], indicator: Indicator, adjusted: &mut bool) -> Self {
        let mut spelled =
            Self { indicator, text: String::new(), numbers: Vec::new(), placed: false };
        for (index, span) in line.iter().enumerate() {
            match span {
                Span::Text(text) => spelled.push(text, adjusted),
                Span::Number(number) => {
                    let start = spelled.text.len();
                    spelled.push(&indicator.punctuate(number), adjusted);
                    spelled.numbers.push(start..spelled.text.len());
                }
                Span::Mark(Mark::At(place)) => {
                    // Text that has run past the place must not join what follows into one number.
                    let would_join = spelled.text.ends_with(|c: char| c.is_ascii_digit())
                        && starts_with_digit(&line[index + 1..]);
                    let gap = usize::from(*place)
                        .checked_sub(spelled.width())
                        .filter(|&gap| gap > 0 || !would_join);
                    *adjusted |= gap.is_none();
                    spelled.text.extend(repeat_n(' ', gap.unwrap_or(1)));
                    spelled.placed = true;
                }
                Span::Mark(_) => *adjusted = true,
            }
        }
        spelled
    }

    fn push(&mut self, text: &str, adjusted: &mut bool) {
        for c in self.indicator.spell(text, adjusted).chars() {
            if c == '.' && !self.indicator.takes_point(self.text.chars().next_back()) {
                self.text.push(' ');
            }
            self.text.push(c);
        }
    }

    fn width(&self) -> usize {
        self.text.chars().map(|c| self.indicator.size(c)).sum()
    }

    /// Cuts the text. Dashes stand for a cut number that holds a value, and for a text of which
    /// nothing is left.
    fn fit(&mut self, places: usize, adjusted: &mut bool) {
        let end = cut(&self.text, places, |c| self.indicator.size(c)).len();
        let cut_number = number_at(&self.text, &self.numbers, end)
            .filter(|number| self.numbers.iter().any(|value| number.contains(&value.start)));
        let cut_off = self.text.split_off(end);
        if cut_off.trim().is_empty() {
            return;
        }
        *adjusted = true;
        if let Some(number) = &cut_number {
            self.text.truncate(number.start);
        }
        if self.text.trim().is_empty() {
            self.text = "-".repeat(places);
        } else if cut_number.is_some() {
            self.text.extend(repeat_n('-', places.saturating_sub(self.width())));
        }
    }
}
