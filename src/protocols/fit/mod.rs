//! Fits text into the bytes of a frame and the columns of a row, so that no number shows in part.

mod field;
#[cfg(test)]
mod tests;

pub use field::Size;
use field::{Field, Kind, Piece};

use crate::content::{Mark, Span};

/// The least columns that keep two numbers from reading as one.
const BETWEEN_NUMBERS: usize = 3;
/// A gap up to this wide reads as a space, which may stand between the thousands of a number.
const SPACE: usize = 6;

/// Appends a family's bytes for a character.
pub type Encode = fn(char, &mut Vec<u8>);

/// What fitted.
#[derive(Debug, Default)]
pub struct Fitted {
    /// The characters and codes, for the frame.
    pub bytes: Vec<u8>,
    /// The characters alone.
    pub text: String,
    /// The column at which the last field ends.
    pub column: usize,
    /// Whether anything did not fit.
    pub was_cut: bool,
}

/// A frame's text while it is written, a field at a time. A field runs from one jump to the next.
/// A number may go on in a later span, so nothing of a field is written until it ends.
#[derive(Debug)]
pub struct Fitter {
    fitted: Fitted,
    field: Field,
    encode: Encode,
    spare_bytes: usize,
    end: usize,
    /// Where digits must end, so that they do not run on into the next field's.
    end_of_digits: usize,
}

impl Fitter {
    /// The end of a row that scrolls, or whose width is not known.
    pub const ENDLESS: usize = usize::MAX;

    /// For at most `bytes`, on a row that ends at column `end`.
    pub fn new(bytes: usize, end: usize, encode: Encode) -> Self {
        Self {
            fitted: Fitted::default(),
            field: Field::default(),
            encode,
            spare_bytes: bytes,
            end,
            end_of_digits: end,
        }
    }

    /// The column reached, if all of a field that has not ended fits.
    pub fn column(&self) -> usize {
        let waiting: usize = self.field.pieces().iter().map(|piece| piece.size.columns).sum();
        self.fitted.column + waiting
    }

    /// Starts a field at `column`. It ends at `end`, or where one of the spans `ahead` starts a
    /// field further right, which would overwrite the last digits of a long number.
    pub fn go_to(&mut self, column: usize, end: usize, ahead: &[Span]) {
        self.end_field();
        let next_jump =
            ahead.iter().position(|span| matches!(span, Span::Mark(Mark::At(_) | Mark::Cursor(_))));
        self.fitted.column = column;
        self.end = end;
        self.end_of_digits = end;
        if let Some([Span::Mark(Mark::At(at)), field @ ..]) = next_jump.map(|index| &ahead[index..])
            && usize::from(*at) > column
        {
            let gap = if starts_with_digit(field) { BETWEEN_NUMBERS } else { 0 };
            self.end = end.min(usize::from(*at));
            self.end_of_digits = end.min(usize::from(*at).saturating_sub(gap));
        }
    }

    /// Ends a row with the code that starts the next.
    pub fn break_line(&mut self, code: &[u8]) {
        self.control(code);
        self.end_field();
        self.fitted.text.push('\n');
    }

    /// Adds a code that takes no column, such as a change of colour or a jump.
    pub fn control(&mut self, code: &[u8]) {
        self.field.push_code(code, 0, "");
    }

    /// Adds a code that the sign draws as something `columns` wide.
    pub fn drawing(&mut self, code: &[u8], columns: usize) {
        // A picture parts two numbers as a letter does.
        let reading = if columns > 0 { "#" } else { "" };
        self.field.push_code(code, columns, reading);
    }

    /// Adds a code that leaves `columns` dark.
    pub fn gap(&mut self, code: &[u8], columns: usize) {
        let reading = match columns {
            ..BETWEEN_NUMBERS => "",
            BETWEEN_NUMBERS..=SPACE => " ",
            _ => "  ",
        };
        self.field.push_code(code, columns, reading);
    }

    /// Adds characters that the sign has. `is_value` tells a formatted number from other text.
    pub fn characters(&mut self, text: &str, is_value: bool, size: impl Fn(char) -> Size) {
        self.field.push_characters(text, is_value, size);
    }

    /// Writes what fits of the field. Nothing is drawn after a cut, so that the text has no holes.
    pub fn end_field(&mut self) {
        let mut field = std::mem::take(&mut self.field);
        let mut fitting = self.fitting(field.pieces());
        if fitting < field.pieces().len() {
            self.fitted.was_cut = true;
            field.drop_number(fitting, |pieces| self.fitting(pieces) == pieces.len());
            fitting = self.fitting(field.pieces());
        }
        for (index, piece) in field.pieces().iter().enumerate() {
            // Later fields depend on the font and the jumps, so those outlast a cut.
            if index < fitting || piece.is_control() {
                self.write(piece);
            }
        }
    }

    /// Ends the last field.
    pub fn finish(mut self) -> Fitted {
        self.end_field();
        self.fitted
    }

    /// How many of the first `pieces` fit.
    fn fitting(&self, pieces: &[Piece]) -> usize {
        let (mut bytes, mut column) = (0, self.fitted.column);
        for (index, piece) in pieces.iter().enumerate() {
            bytes += piece.size.bytes;
            column += piece.size.columns;
            let is_digit = piece.character().is_some_and(|c| c.is_ascii_digit());
            let end = if is_digit { self.end_of_digits } else { self.end };
            if bytes > self.spare_bytes || (column > end && !piece.is_control()) {
                return index;
            }
        }
        pieces.len()
    }

    fn write(&mut self, piece: &Piece) {
        // After a control that is left out, any text would be in the wrong place or font.
        if piece.size.bytes > self.spare_bytes {
            self.spare_bytes = 0;
            return;
        }
        self.spare_bytes -= piece.size.bytes;
        self.fitted.column += piece.size.columns;
        match &piece.kind {
            Kind::Code(code) => self.fitted.bytes.extend_from_slice(code),
            Kind::Character { c, .. } => {
                (self.encode)(*c, &mut self.fitted.bytes);
                self.fitted.text.push(*c);
            }
        }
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
