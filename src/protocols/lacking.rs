//! The words for markup that several families cannot follow.

use crate::content::names::Mistake;

/// Something that a sign cannot do, and what to do instead.
#[derive(Debug, Clone, Copy)]
pub struct Lack {
    /// It completes a sentence that begins with the sign.
    pub what: &'static str,
    pub fix: &'static str,
}

impl Lack {
    pub const COLOURS: Self =
        Self { what: "has one colour", fix: "take it out, or use {blink} to draw the eye" };
    pub const CLOCK: Self =
        Self { what: "has no clock", fix: "let the PLC write the time as values" };
    pub const SOUND: Self = Self { what: "makes no sound", fix: "take it out" };

    /// `sign` has its article, as in "a big5 sign".
    pub fn of(self, sign: &str) -> Mistake {
        Mistake::new(format!("{sign} {}", self.what), self.fix)
    }
}
