//! What a sign should show, in no protocol's terms.

pub mod charset;
pub mod digits;
pub mod names;
pub mod number;
mod page;
mod style;
pub mod template;

pub use page::{Content, Cursor, Extra, Line, Mark, Page, Span};
pub use style::{Align, Brightness, Colour, Effect, Font, Named, Percent, Style, Vocabulary};
