//! The room left in a frame and on a row of dots, filled so that no number shows in part.

use crate::content::{Mark, Span, charset};

/// The least columns that keep two numbers from reading as one.
const BETWEEN_NUMBERS: usize = 3;

/// What a character or a mark takes.
#[derive(Debug, Clone, Copy)]
pub struct Size {
    pub bytes: usize,
    pub columns: usize,
}

/// A position in a frame and on a row. Once something has been cut, nothing more is taken until
/// the next [`go_to`](Self::go_to), so that the text on the sign has no holes.
#[derive(Debug)]
pub struct Room {
    bytes: usize,
    column: usize,
    end: usize,
    /// Where digits must end, so that they do not run on into the next field's.
    end_of_digits: usize,
    closed: bool,
    cut: bool,
}

impl Room {
    /// The end of a row that scrolls, or whose width is not known.
    pub const ENDLESS: usize = usize::MAX;

    /// Room for `bytes`, on a row that ends at column `end`.
    pub fn new(bytes: usize, end: usize) -> Self {
        Self { bytes, column: 0, end, end_of_digits: end, closed: false, cut: false }
    }

    pub fn column(&self) -> usize {
        self.column
    }

    /// Whether anything did not fit.
    pub fn was_cut(&self) -> bool {
        self.cut
    }

    /// Goes on at `column`. The room ends at `end`, or where one of the spans `ahead` starts a
    /// field further right, which would overwrite the last digits of a long number.
    pub fn go_to(&mut self, column: usize, end: usize, ahead: &[Span]) {
        let next_jump =
            ahead.iter().position(|span| matches!(span, Span::Mark(Mark::At(_) | Mark::Cursor(_))));
        let (end, end_of_digits) = match next_jump.map(|index| &ahead[index..]) {
            Some([Span::Mark(Mark::At(at)), field @ ..]) if usize::from(*at) > column => {
                let gap = if starts_with_digit(field) { BETWEEN_NUMBERS } else { 0 };
                (end.min(usize::from(*at)), end.min(usize::from(*at).saturating_sub(gap)))
            }
            _ => (end, end),
        };
        *self = Self { column, end, end_of_digits, closed: false, ..*self };
    }

    /// Takes bytes that light no dot, such as a change of colour or a jump, if they fit.
    pub fn control(&mut self, bytes: usize) -> bool {
        let fits = bytes <= self.bytes;
        self.bytes = self.bytes.saturating_sub(bytes);
        self.cut |= !fits;
        fits
    }

    /// Takes something that cannot be cut, if it fits.
    pub fn whole(&mut self, size: Size) -> bool {
        self.closed |= size.bytes > self.bytes || size.columns > self.columns();
        self.cut |= self.closed;
        if !self.closed {
            self.bytes -= size.bytes;
            self.column += size.columns;
        }
        !self.closed
    }

    /// Takes as much of `text` as fits.
    pub fn text<'t>(&mut self, text: &'t str, size: impl Fn(char) -> Size) -> &'t str {
        let kept = self.fitting(text, &size);
        for c in kept.chars() {
            self.whole(size(c));
        }
        if kept.len() < text.len() {
            (self.closed, self.cut) = (true, true);
        }
        kept
    }

    /// Takes `number`, or dashes if it does not fit.
    pub fn number(&mut self, number: &str, size: impl Fn(char) -> Size) -> String {
        if self.fitting(number, &size) == number {
            return self.text(number, size).to_owned();
        }
        let dashes = self.text(&"-".repeat(number.len()), size).to_owned();
        (self.closed, self.cut) = (true, true);
        dashes
    }

    fn columns(&self) -> usize {
        self.end.saturating_sub(self.column)
    }

    fn fitting<'t>(&self, text: &'t str, size: &impl Fn(char) -> Size) -> &'t str {
        if self.closed {
            return "";
        }
        let in_frame = charset::cut(text, self.bytes, |c| size(c).bytes);
        let in_field = charset::cut(in_frame, self.columns(), |c| size(c).columns);
        if !in_field.ends_with(|c: char| c.is_ascii_digit()) {
            return in_field;
        }
        charset::cut(in_field, self.end_of_digits.saturating_sub(self.column), |c| size(c).columns)
    }
}

/// Whether the first character among these spans is a digit.
pub fn starts_with_digit(spans: &[Span]) -> bool {
    let first = spans.iter().find_map(|span| match span {
        Span::Text(text) | Span::Number(text) => text.chars().next(),
        Span::Mark(_) => None,
    });
    first.is_some_and(|c| c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn six_wide(_: char) -> Size {
        Size { bytes: 1, columns: 6 }
    }

    #[test]
    fn a_number_is_whole_or_dashes() {
        assert_eq!(Room::new(99, 24).number("1234", six_wide), "1234");
        assert_eq!(Room::new(99, 23).number("1234", six_wide), "---");
        assert_eq!(Room::new(2, 99).number("1234", six_wide), "--");
    }

    #[test]
    fn nothing_follows_a_cut() {
        let mut room = Room::new(99, 30);
        assert_eq!(room.text("A 12345", six_wide), "A ");
        assert_eq!(room.number("6", six_wide), "");
        assert!(room.was_cut());
    }

    #[test]
    fn a_number_never_touches_the_next_fields_digits() {
        let room = || {
            let mut room = Room::new(99, 80);
            room.go_to(0, 80, &[Span::Mark(Mark::At(24)), Span::Number("56".into())]);
            room
        };
        assert_eq!(room().number("1234", six_wide), "----");
        assert_eq!(room().number("123", six_wide), "123");
        assert_eq!(room().text("GOOD", six_wide), "GOOD");
    }

    #[test]
    fn a_number_never_runs_under_the_next_field() {
        let mut room = Room::new(99, 80);
        room.go_to(0, 80, &[Span::Mark(Mark::At(18))]);
        assert_eq!(room.number("1234", six_wide), "---");
        room.go_to(18, 80, &[]);
        assert_eq!(room.text("PCS", six_wide), "PCS");
    }
}
