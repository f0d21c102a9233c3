//! The room left in a frame and on a row of dots, filled so that no number shows in part.

use crate::content::{Mark, Span, charset};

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
    closed: bool,
    cut: bool,
}

impl Room {
    /// The end of a row that scrolls, or whose width is not known.
    pub const ENDLESS: usize = usize::MAX;

    /// Room for `bytes`, on a row that ends at column `end`.
    pub fn new(bytes: usize, end: usize) -> Self {
        Self { bytes, column: 0, end, closed: false, cut: false }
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
            ahead.iter().find(|span| matches!(span, Span::Mark(Mark::At(_) | Mark::Cursor(_))));
        let end = match next_jump {
            Some(&Span::Mark(Mark::At(at))) if usize::from(at) > column => end.min(at.into()),
            _ => end,
        };
        *self = Self { column, end, closed: false, ..*self };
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
        charset::cut(in_frame, self.columns(), |c| size(c).columns)
    }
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
    fn a_number_never_runs_under_the_next_field() {
        let mut room = Room::new(99, 80);
        room.go_to(0, 80, &[Span::Mark(Mark::At(18))]);
        assert_eq!(room.number("1234", six_wide), "---");
        room.go_to(18, 80, &[]);
        assert_eq!(room.text("PCS", six_wide), "PCS");
    }
}
