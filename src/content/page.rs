//! Content: pages of lines of spans.

use super::{Colour, Font, Percent, Style};

/// Everything that a sign should show at one time.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Content {
    /// The pages show in turn. With no page the sign is blank.
    pub pages: Vec<Page>,
    /// `None` while nobody has asked for a brightness: the sign keeps its own.
    pub brightness: Option<Percent>,
    /// The content of each part of the sign that has a source of its own, such as a bar or a region
    /// of digits. It is empty when the sign is blank or the PLC's values cannot be trusted, and
    /// those parts then go dark.
    pub extras: Vec<Extra>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Page {
    pub style: Style,
    pub lines: Vec<Line>,
}

pub type Line = Vec<Span>;

#[derive(Debug, Clone, PartialEq)]
pub enum Span {
    /// Text without control characters. It may be cut where the sign has no more room.
    Text(String),
    /// A formatted number, in ASCII. Part of a number is a wrong number, so it shows whole or as
    /// dashes.
    Number(String),
    /// Markup, which comes only from the map file.
    Mark(Mark),
}

/// Something in a text that is not a character.
#[derive(Debug, Clone, PartialEq)]
pub enum Mark {
    /// The colour from here to the end of the page.
    Colour(Colour),
    /// The font from here to the end of the page.
    Font(Font),
    /// The time by the sign's own clock.
    Clock,
    /// The date by the sign's own clock.
    Date,
    /// The family's n-th kind or length of beep, from 1.
    Beep(u8),
    /// The family's n-th tune, from 1.
    Song(u8),
    Symbol(String),
    Graphic(String),
    Animation(String),
    /// Goes on at this column of dots, or this place of a segment display, from 0.
    At(u16),
    /// Leaves this many columns of dots.
    Gap(u16),
    Cursor(Cursor),
}

/// A jump of the position at which text goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cursor {
    LineStart,
    Top,
    ModuleStart,
    NextModule,
}

/// Content for a part of a sign that has a source of its own.
#[derive(Debug, Clone, PartialEq)]
pub enum Extra {
    Line(Line),
    /// A value after scaling; `None` when it is not a number.
    Number(Option<f64>),
    /// Both LED buffers, 160 bytes each.
    LedBuffer(Vec<u8>),
}

impl Content {
    /// Whether it leaves the sign dark.
    pub fn is_blank(&self) -> bool {
        self.extras.is_empty() && self.pages.iter().all(Page::is_blank)
    }

    /// Whether `other` is this content with, at most, other digits in it.
    pub fn differs_only_in_numbers(&self, other: &Self) -> bool {
        fn text_without_numbers(page: &Page) -> impl Iterator<Item = char> {
            let texts = page.lines.iter().flatten().filter_map(|span| match span {
                Span::Text(text) => Some(text),
                Span::Number(_) | Span::Mark(_) => None,
            });
            let in_number = |c: &char| c.is_ascii_digit() || " .,:+-".contains(*c);
            texts.flat_map(|text| text.chars()).filter(move |c| !in_number(c))
        }
        self.brightness == other.brightness
            && self.pages.len() == other.pages.len()
            && (self.pages.iter().zip(&other.pages)).all(|(a, b)| {
                a.style == b.style && text_without_numbers(a).eq(text_without_numbers(b))
            })
    }

    /// One page of plain text, a line for each line of `text`.
    #[cfg(any(test, fuzzing))]
    pub fn plain(text: &str, style: Style) -> Self {
        let mut page = Page { style, lines: vec![Line::new()] };
        page.push_text(text);
        Self { pages: vec![page], ..Self::default() }
    }
}

impl Page {
    /// Whether it has nothing but spaces, and markup that only says how or where text shows.
    pub fn is_blank(&self) -> bool {
        self.lines.iter().flatten().all(|span| match span {
            Span::Text(text) => text.trim().is_empty(),
            Span::Number(_) => false,
            Span::Mark(mark) => matches!(
                mark,
                Mark::Colour(_) | Mark::Font(_) | Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_)
            ),
        })
    }

    /// Appends a span to the last line. Numbers that read as one, such as 12 and 5 in "12.5", become one.
    pub fn push(&mut self, span: Span) {
        let Some(line) = self.lines.last_mut() else { return self.lines.push(vec![span]) };
        match (&mut line[..], span) {
            ([.., Span::Text(last)], Span::Text(text)) => last.push_str(&text),
            ([.., Span::Number(last)], Span::Number(number)) if !number.starts_with(' ') => {
                last.push_str(&number)
            }
            ([.., Span::Number(first), Span::Text(between)], Span::Number(second))
                if [".", ",", ":"].contains(&between.as_str()) =>
            {
                first.extend([between.as_str(), &second]);
                line.pop();
            }
            (_, span) => line.push(span),
        }
    }

    /// Appends text from anywhere. A line feed starts a line; no other control character is kept.
    pub fn push_text(&mut self, text: &str) {
        for (index, part) in text.split('\n').enumerate() {
            if self.lines.is_empty() {
                self.lines.push(Line::new());
            }
            if index > 0 {
                self.lines.push(Line::new());
            }
            let printable = part.chars().filter_map(|c| match c {
                '\r' => None,
                '\t' => Some(' '),
                c if c.is_control() => Some(char::REPLACEMENT_CHARACTER),
                c => Some(c),
            });
            let printable: String = printable.collect();
            if !printable.is_empty() {
                self.push(Span::Text(printable));
            }
        }
    }

    /// Removes the markup that `is_kept` rejects. Returns whether there was any.
    pub fn remove_marks_except(&mut self, is_kept: impl Fn(&Mark) -> bool) -> bool {
        let is_rejected = |span: &Span| matches!(span, Span::Mark(mark) if !is_kept(mark));
        if !self.lines.iter().flatten().any(is_rejected) {
            return false;
        }
        for line in std::mem::take(&mut self.lines) {
            self.lines.push(Line::new());
            line.into_iter().filter(|span| !is_rejected(span)).for_each(|span| self.push(span));
        }
        true
    }

    /// The lines for a sign that has only `count` of them. Further lines are appended to the last,
    /// with a space between.
    pub fn folded(&self, count: usize) -> Vec<Line> {
        let mut page = Self::default();
        for (index, line) in self.lines.iter().enumerate() {
            if index < count.max(1) {
                page.lines.push(Line::new());
            } else {
                page.push_text(" ");
            }
            for span in line {
                page.push(span.clone());
            }
        }
        page.lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(text: &str) -> Content {
        Content::plain(text, Style::default())
    }

    #[test]
    fn control_characters_never_become_text() {
        let text = |text: &str| vec![Span::Text(text.into())];
        let lines = &plain("a\x1b\tb\r\nc").pages[0].lines;
        assert_eq!(lines, &[text("a\u{FFFD} b"), text("c")]);
    }

    #[test]
    fn lines_beyond_the_last_join_it_with_a_space() {
        assert_eq!(plain("a\nb\nc").pages[0].folded(2), plain("a\nb c").pages[0].lines);
    }

    #[test]
    fn numbers_that_read_as_one_are_one() {
        let mut page = Page::default();
        for between in [":", " "] {
            page.push(Span::Number("12".into()));
            page.push_text(between);
        }
        assert_eq!(page.lines, [[Span::Number("12:12".into()), Span::Text(" ".into())]]);
    }

    #[test]
    fn a_new_count_differs_only_in_numbers() {
        assert!(plain("GOOD 99 TODAY").differs_only_in_numbers(&plain("GOOD 100 TODAY")));
        assert!(!plain("GOOD 99").differs_only_in_numbers(&plain("BAD 99")));
    }
}
