//! The characters and codes from one jump to the next, held until it is known where they are cut.

use std::iter::repeat_n;
use std::ops::Range;

use crate::content::digits::{is_digit, number_at};

/// What a character or a mark takes.
#[derive(Debug, Clone, Copy)]
pub struct Size {
    pub bytes: usize,
    pub columns: usize,
}

#[derive(Debug, Default)]
pub struct Field {
    pieces: Vec<Piece>,
    /// How the pieces read on the sign, where a change of colour or font parts no number.
    reading: String,
    /// The bytes of `reading` that are formatted numbers.
    values: Vec<Range<usize>>,
}

#[derive(Debug, Clone)]
pub struct Piece {
    pub kind: Kind,
    pub size: Size,
    /// Where it starts in the field's reading.
    at: usize,
}

#[derive(Debug, Clone)]
pub enum Kind {
    /// A character, and what a dash takes in its font.
    Character { c: char, dash: Size },
    /// The bytes of a mark.
    Code(Vec<u8>),
}

impl Piece {
    /// Whether it takes no column, as a change of colour or a jump does.
    pub fn is_control(&self) -> bool {
        self.size.columns == 0
    }

    pub fn character(&self) -> Option<char> {
        match self.kind {
            Kind::Character { c, .. } => Some(c),
            Kind::Code(_) => None,
        }
    }

    /// A dash in this character's place and font.
    fn as_dash(&self) -> Option<Self> {
        let Kind::Character { dash, .. } = self.kind else { return None };
        Some(Self { kind: Kind::Character { c: '-', dash }, size: dash, at: self.at })
    }
}

impl Field {
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// Adds a code, which reads as `reading` when numbers are told apart.
    pub fn push_code(&mut self, code: &[u8], columns: usize, reading: &str) {
        let size = Size { bytes: code.len(), columns };
        self.pieces.push(Piece { kind: Kind::Code(code.to_vec()), size, at: self.reading.len() });
        self.reading.push_str(reading);
    }

    pub fn push_characters(&mut self, text: &str, is_value: bool, size: impl Fn(char) -> Size) {
        let start = self.reading.len();
        let dash = size('-');
        for (index, c) in text.char_indices() {
            let kind = Kind::Character { c, dash };
            self.pieces.push(Piece { kind, size: size(c), at: start + index });
        }
        self.reading.push_str(text);
        if is_value {
            self.values.push(start..self.reading.len());
        }
    }

    /// If the piece at `overflow` is in a number, ends the field before that number and keeps only
    /// the controls after it. Dashes stand for the number if it holds a value, or if the field would
    /// be dark without it. `fits` tells whether some first pieces have room.
    pub fn drop_number(&mut self, overflow: usize, fits: impl Fn(&[Piece]) -> bool) {
        // A cut among the opening blanks takes away whatever they lead up to.
        let first_lit = self.reading.len() - self.reading.trim_start().len();
        let at = self.pieces[overflow].at.max(first_lit);
        let Some(mut number) = number_at(&self.reading, &self.values, at) else { return };
        let opens_field = number.start <= first_lit;
        let value = self.values.iter().find(|value| number.contains(&value.start));
        // The colon of "GOOD:" and the point of "No." belong to their words.
        if let Some(value) = value
            && !opens_field
            && !self.reading[number.start..value.start].contains(is_digit)
        {
            number.start = value.start;
        }

        let starts_number = |piece: &Piece| piece.character().is_some() && piece.at >= number.start;
        let Some(start) = self.pieces.iter().position(starts_number) else { return };
        let dropped = self.pieces.split_off(start);
        if let Some(dash) = dropped[0].as_dash()
            && (value.is_some() || opens_field)
        {
            self.pieces.extend(repeat_n(dash, self.reading[number].chars().count()));
        }
        // Blanks that leave no room for a dash give way.
        if opens_field && !fits(&self.pieces[..=start]) {
            self.pieces.retain(|piece| piece.is_control() || piece.character() == Some('-'));
        }
        self.pieces.extend(dropped.into_iter().filter(Piece::is_control));
    }
}
