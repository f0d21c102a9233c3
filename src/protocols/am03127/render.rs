//! A page of content as the sign's page packets, one for each of its lines.

use std::time::Duration;

use super::frame::{self, Graphic, LAST_COLUMN};
use super::settings::Settings;
use super::{charset, style};
use crate::content::charset::respell;
use crate::content::{Align, Line, Mark, Page, Span, Style};
use crate::protocols::fit::{Fitted, Fitter, Size};

/// The length of the six tags that open a page packet.
const HEADER: usize = 24;
/// The most bytes after the header, tags included.
const MOST_BYTES: usize = 239;
const CLOCK_CHARACTERS: usize = "hh:mm".len();
const DATE_CHARACTERS: usize = "DD/MM/YY".len();

pub struct Rendered {
    /// A packet for each line of the sign, from the top, or `None` where the line is to be empty.
    pub packets: Vec<Option<String>>,
    pub text: String,
    pub adjusted: bool,
    pub scrolls: bool,
    /// About how long the page takes to arrive, stay and leave.
    pub cycle: Duration,
}

/// Renders `page` as the sign's page `name`.
pub fn render(page: &Page, name: char, settings: &Settings) -> Rendered {
    let look = &page.style;
    let is_large = |font| style::font(font) == style::LARGE_FONT;
    let large = look.font.is_some_and(is_large)
        || marks(page).any(|mark| matches!(mark, Mark::Font(font) if is_large(*font)));
    let pitch = if large && settings.lines > 1 { 2 } else { 1 };
    let lines = page.folded(usize::from(settings.lines) / pitch);

    let mut writer = LineWriter::new(look, settings);
    let widths = writer.clone().widths(&lines);
    let width = widths.iter().copied().max().unwrap_or(0);
    let too_wide = width > settings.columns;
    let entry = match look.effect {
        Some(effect) => style::entry(effect),
        None if too_wide => style::SCROLL_LEFT,
        None => style::IMMEDIATE,
    };
    let scrolls = style::scrolls(entry);
    let end = if scrolls { Fitter::ENDLESS } else { settings.columns };
    let mut rows = Vec::new();
    for (line, width) in lines.iter().zip(widths) {
        let start = writer.indent(line, look.align, settings.columns.saturating_sub(width));
        rows.push(writer.write(line, start, end));
    }

    let mut adjusted = writer.adjusted;
    let exit = style::exit(look.exit_effect, entry, &mut adjusted);
    let speed = style::Speed::new(look.speed);
    let song = marks(page).find_map(|mark| if let Mark::Song(n) = mark { Some(*n) } else { None });
    let method = speed.method(look.blinks(), song, &mut adjusted);
    // A long text pauses with only its end in view, which may start in the middle of a number.
    let usual = if scrolls && too_wide { style::SHORTEST_WAIT } else { style::USUAL_WAIT };
    let (wait, stay) = style::wait(look.stay.unwrap_or(usual), &mut adjusted);

    let header = Header { page: name, entry, method, wait, exit };
    let packets = header.packets(messages(&rows, pitch, settings), settings.lines_in_turn);
    let text = rows.iter().map(|row| row.text.as_str()).collect::<Vec<_>>().join("\n");
    let travel = speed.time_for(if scrolls { width + settings.columns } else { 0 });
    Rendered { packets, text, adjusted, scrolls, cycle: travel + stay }
}

/// The letters of the tags that open each line of a page.
struct Header {
    page: char,
    entry: char,
    method: char,
    wait: char,
    exit: char,
}

impl Header {
    /// A packet for each message that is not empty.
    fn packets(&self, messages: Vec<String>, in_turn: bool) -> Vec<Option<String>> {
        let Self { page, method, wait, .. } = self;
        let mut packets = Vec::new();
        for (line, mut message) in (1..).zip(messages) {
            let mut effects = [self.entry, self.exit];
            // Line 1 carries the effects of the whole page, so it is sent even when it is empty.
            if line == 1 && message.is_empty() {
                message.push(' ');
            }
            if line == 1 && in_turn {
                effects = effects.map(|letter| letter.to_ascii_lowercase());
            }
            let [entry, exit] = effects;
            let packet =
                format!("<L{line}><P{page}><F{entry}><M{method}><W{wait}><F{exit}>{message}");
            packets.push((!message.is_empty()).then_some(packet));
        }
        packets
    }
}

/// The message of each line of the sign, where a row of text takes `pitch` lines.
fn messages(rows: &[Fitted], pitch: usize, settings: &Settings) -> Vec<String> {
    let mut messages = vec![String::new(); settings.lines.into()];
    for (lines, row) in messages.chunks_mut(pitch).zip(rows) {
        lines[0] = String::from_utf8_lossy(&row.bytes).into_owned();
        if let [upper, lower] = lines
            && settings.large_in_halves
        {
            *lower = lower_half(upper);
        }
    }
    messages
}

/// The message that draws the lower half of what `upper` has in the large font. Spaces take the
/// place of other text, so that the halves line up.
fn lower_half(mut upper: &str) -> String {
    let mut lower = String::new();
    let mut is_large = false;
    // Where the last character of the large font ends.
    let mut end = 0;
    while !upper.is_empty() {
        let length =
            if upper.starts_with('<') { upper.find('>').map_or(1, |at| at + 1) } else { 1 };
        let (piece, rest) = upper.split_at(length);
        upper = rest;
        match *piece.as_bytes() {
            [b'<', b'A', font, b'>'] => {
                is_large = char::from(font) == style::LARGE_FONT;
                let font = if is_large { style::TALL_FONT } else { font.into() };
                lower.push_str(&format!("<A{font}>"));
            }
            // The bell is to ring once.
            [b'<', b'B', ..] => {}
            // No number of spaces is as wide as a graphic.
            [b'<', b'C' | b'N' | b'G', ..] => lower.push_str(piece),
            _ if is_large => {
                lower.push_str(piece);
                end = lower.len();
            }
            [b'<', b'K', b'T', b'>'] => lower.push_str(&" ".repeat(CLOCK_CHARACTERS)),
            [b'<', b'K', b'D', b'>'] => lower.push_str(&" ".repeat(DATE_CHARACTERS)),
            _ => lower.push(' '),
        }
    }
    lower.truncate(if end <= MOST_BYTES { end } else { 0 });
    lower
}

/// A page packet that also rings the bell for half a second. A full one gives up its text for it.
pub fn with_bell(packet: &[u8]) -> Vec<u8> {
    const BELL: &[u8] = b"<BA>";
    let (header, message) = packet.split_at(HEADER.min(packet.len()));
    [header, BELL, if BELL.len() + message.len() <= MOST_BYTES { message } else { b" " }].concat()
}

fn marks(page: &Page) -> impl Iterator<Item = &Mark> {
    let spans = page.lines.iter().flatten();
    spans.filter_map(|span| if let Span::Mark(mark) = span { Some(mark) } else { None })
}

/// The letters of a colour and a font. `None` leaves the choice to the sign.
#[derive(Clone, Copy, Default)]
struct Tags {
    colour: Option<char>,
    font: Option<char>,
}

/// Writes the lines of a page, whose colour and font carry on from line to line.
#[derive(Clone)]
struct LineWriter {
    wanted: Tags,
    has_large_font: bool,
    adjusted: bool,
}

impl LineWriter {
    fn new(look: &Style, settings: &Settings) -> Self {
        let wanted = Tags { colour: look.colour.map(style::colour), font: None };
        let mut writer = Self { wanted, has_large_font: settings.lines > 1, adjusted: false };
        writer.wanted.font = look.font.map(|font| writer.nearest_font(style::font(font)));
        writer
    }

    fn nearest_font(&mut self, font: char) -> char {
        let lacking = font == style::LARGE_FONT && !self.has_large_font;
        self.adjusted |= lacking;
        if lacking { style::BOLD_FONT } else { font }
    }

    fn advance(&self) -> usize {
        style::advance(self.wanted.font.unwrap_or(style::NORMAL_FONT))
    }

    fn widths(mut self, lines: &[Line]) -> Vec<usize> {
        lines.iter().map(|line| self.write(line, 0, Fitter::ENDLESS).column).collect()
    }

    /// The sign has no alignment, so a line starts further right. One that places itself is left alone.
    fn indent(&mut self, line: &Line, align: Option<Align>, spare: usize) -> usize {
        let placed = line.iter().any(|span| matches!(span, Span::Mark(Mark::At(_))));
        let indent = match align {
            _ if placed || line.is_empty() => 0,
            Some(Align::Centre) => spare / 2,
            Some(Align::Right) => spare,
            _ => 0,
        };
        self.adjusted |= indent > LAST_COLUMN;
        indent.min(LAST_COLUMN)
    }

    fn write(&mut self, line: &[Span], start: usize, end: usize) -> Fitted {
        let mut row = Fitter::new(MOST_BYTES, end, charset::encode);
        if line.is_empty() {
            return row.finish();
        }
        if start > 0 {
            row.control(format!("<N{start:02X}>").as_bytes());
        }
        row.go_to(start, end, line);
        // Tags go out only when something after them needs them.
        let mut sent = Tags::default();
        for (index, span) in line.iter().enumerate() {
            if !matches!(span, Span::Mark(Mark::Colour(_) | Mark::Font(_))) {
                self.write_tags(&mut sent, &mut row);
            }
            let columns = self.advance();
            let size = |c| Size { bytes: charset::length(c), columns };
            match span {
                Span::Text(text) | Span::Number(text) => {
                    let text = respell(text, charset::has, &mut self.adjusted);
                    row.characters(&text, matches!(span, Span::Number(_)), size);
                }
                Span::Mark(mark) => self.mark(mark, &mut row, end, &line[index + 1..]),
            }
        }
        let fitted = row.finish();
        self.adjusted |= fitted.was_cut;
        fitted
    }

    /// Adds the tags for the colour and the font, where they differ from those last `sent`.
    fn write_tags(&self, sent: &mut Tags, row: &mut Fitter) {
        if let Some(colour) = self.wanted.colour.filter(|_| self.wanted.colour != sent.colour) {
            row.control(format!("<C{colour}>").as_bytes());
        }
        if let Some(font) = self.wanted.font.filter(|_| self.wanted.font != sent.font) {
            row.control(format!("<A{font}>").as_bytes());
        }
        *sent = self.wanted;
    }

    fn mark(&mut self, mark: &Mark, row: &mut Fitter, end: usize, ahead: &[Span]) {
        let advance = self.advance();
        match mark {
            Mark::Colour(colour) => self.wanted.colour = Some(style::colour(*colour)),
            Mark::Font(font) => self.wanted.font = Some(self.nearest_font(style::font(*font))),
            Mark::Clock => row.drawing(b"<KT>", CLOCK_CHARACTERS * advance),
            Mark::Date => row.drawing(b"<KD>", DATE_CHARACTERS * advance),
            Mark::Beep(halves) => row.control(format!("<B{}>", frame::letter(*halves)).as_bytes()),
            // It is part of the header.
            Mark::Song(_) => {}
            Mark::Symbol(name) => match charset::named(name) {
                Some(code) => row.drawing(charset::tag(code).as_bytes(), advance),
                None => self.adjusted = true,
            },
            Mark::Graphic(name) => match Graphic::named(name) {
                Some(graphic) => row.drawing(graphic.to_string().as_bytes(), Graphic::COLUMNS),
                None => self.adjusted = true,
            },
            Mark::At(column) if usize::from(*column) <= LAST_COLUMN => {
                row.control(format!("<N{column:02X}>").as_bytes());
                row.go_to((*column).into(), end, ahead);
            }
            Mark::Gap(gap) => match row.column() + usize::from(*gap) {
                column @ ..=LAST_COLUMN => {
                    row.gap(format!("<N{column:02X}>").as_bytes(), (*gap).into());
                }
                // A space keeps two numbers apart where no column can be named.
                _ => {
                    row.gap(b" ", advance);
                    self.adjusted = true;
                }
            },
            Mark::At(_) | Mark::Animation(_) | Mark::Cursor(_) => self.adjusted = true,
        }
    }
}
