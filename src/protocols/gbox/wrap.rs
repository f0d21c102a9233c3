//! Prepares a text that the board will wrap, so that no number is split between two rows.
//!
//! The manual says that the board wraps, but not whether at spaces or at the end of the row. A text
//! is left as it is if its numbers stay whole either way. Otherwise spaces fill each row to its
//! end, and both ways then give the same rows.

use std::ops::Range;

use crate::content::digits::number_at;
use crate::content::{Line, Span};

pub struct Wrapped {
    pub line: Line,
    /// About how many rows it takes.
    pub rows: usize,
    /// Whether dashes stand for a number that is wider than a row.
    pub adjusted: bool,
}

/// `line` holds only ASCII text and numbers. A row has room for `width` characters, at least two.
pub fn wrap(line: Line, width: usize) -> Wrapped {
    let text = Text::new(&line);
    let mut layout = Layout { width, line: Vec::new(), used: 0, rows: 1, adjusted: false };
    let mut previous_end = 0;
    for word in &text.words {
        layout.push_word(&text.characters, word, word.range.start - previous_end);
        previous_end = word.range.end;
    }
    let is_safe = text.words.iter().all(|word| word.keeps_numbers_whole(&text.characters, width));
    let line = if is_safe { line } else { layout.line };
    Wrapped { line, rows: layout.rows, adjusted: layout.adjusted }
}

/// Takes the spaces from between the thousands of each value, for a board whose width is not known.
/// It could end a row at any of them. Returns whether there were any.
pub fn join_thousands(line: &mut Line) -> bool {
    let mut has_joined = false;
    for span in line {
        let Span::Number(number) = span else { continue };
        let follows_digit = |at: usize| number[..at].ends_with(|c: char| c.is_ascii_digit());
        let kept = number.char_indices().filter(|&(at, c)| c != ' ' || !follows_digit(at));
        let joined: String = kept.map(|(_, c)| c).collect();
        has_joined |= joined != *number;
        *number = joined;
    }
    has_joined
}

struct Text {
    characters: String,
    words: Vec<Word>,
}

/// What stands between two spaces, not counting a space within a number such as 12 345.
struct Word {
    range: Range<usize>,
    parts: Vec<Part>,
}

/// A whole number, or one other character.
struct Part {
    range: Range<usize>,
    is_number: bool,
}

impl Text {
    fn new(line: &[Span]) -> Self {
        let mut characters = String::new();
        let mut values = Vec::new();
        for span in line {
            match span {
                Span::Text(text) => characters.push_str(text),
                Span::Number(number) => {
                    // A value's padding is only spaces, at which a row may end.
                    let start = characters.len() + number.len() - number.trim_start().len();
                    values.push(start..start + number.trim().len());
                    characters.push_str(number);
                }
                Span::Mark(_) => {}
            }
        }
        let words = words(&characters, &values);
        Self { characters, words }
    }
}

fn words(text: &str, values: &[Range<usize>]) -> Vec<Word> {
    let mut words: Vec<Word> = Vec::new();
    let mut next = 0;
    while let Some(start) = (next..text.len()).find(|&at| text.as_bytes()[at] != b' ') {
        let number = number_at(text, values, start);
        next = number.as_ref().map_or(start + 1, |number| number.end);
        let part = Part { range: start..next, is_number: number.is_some() };
        match words.last_mut().filter(|word| word.range.end == start) {
            Some(word) => {
                word.range.end = next;
                word.parts.push(part);
            }
            None => words.push(Word { range: start..next, parts: vec![part] }),
        }
    }
    words
}

impl Word {
    /// Whether its numbers stay whole where the text has them, in both ways of wrapping.
    fn keeps_numbers_whole(&self, text: &str, width: usize) -> bool {
        self.parts.iter().filter(|part| part.is_number).all(|Part { range, .. }| {
            let whole_at_row_ends = range.start / width == (range.end - 1) / width;
            let whole_at_spaces = self.range.len() <= width && !text[range.clone()].contains(' ');
            whole_at_row_ends && whole_at_spaces
        })
    }
}

/// A text in rows that each end with a space.
struct Layout {
    width: usize,
    line: Line,
    /// The characters in the last row.
    used: usize,
    rows: usize,
    adjusted: bool,
}

impl Layout {
    /// Adds a word after `gap` spaces, or at the start of a row.
    fn push_word(&mut self, text: &str, word: &Word, gap: usize) {
        self.make_room(gap + word.range.len());
        if self.used > 0 {
            self.push_spaces(gap);
        }
        for part in &word.parts {
            let mut characters = text[part.range.clone()].to_owned();
            if characters.len() > self.width {
                characters = "-".repeat(self.width);
                self.adjusted = true;
            }
            self.make_room(characters.len());
            self.used += characters.len();
            self.line.push(if part.is_number {
                Span::Number(characters)
            } else {
                Span::Text(characters)
            });
        }
    }

    /// Starts a new row unless this one has room for `length` characters and a space.
    fn make_room(&mut self, length: usize) {
        if self.used == 0 || self.used + length < self.width {
            return;
        }
        if self.used == self.width {
            // A number fills the row. An empty row follows, so that a space still parts it from
            // the next word.
            self.used = 0;
            self.rows += 1;
        }
        self.push_spaces(self.width - self.used);
        self.used = 0;
        self.rows += 1;
    }

    fn push_spaces(&mut self, count: usize) {
        self.line.push(Span::Text(" ".repeat(count)));
        self.used += count;
    }
}
