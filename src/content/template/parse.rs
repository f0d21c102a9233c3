//! Splits a text into literals, names and markup, as far as that is the same for every sign.

use crate::content::names::{self, Mistake};
use crate::content::number::Format;
use crate::content::{Colour, Cursor, Font, Mark, Named, Style, Vocabulary};

/// The most characters in a text. No sign holds a tenth of this.
const LONGEST: usize = 4000;
/// The markup that takes an argument, apart from the keys of a style.
const WITH_ARGUMENT: [&str; 8] =
    ["beep", "song", "symbol", "graphic", "animation", "at", "gap", "cursor"];
const CURSORS: [(&str, Cursor); 4] = [
    ("line-start", Cursor::LineStart),
    ("top", Cursor::Top),
    ("module-start", Cursor::ModuleStart),
    ("next-module", Cursor::NextModule),
];

/// A text whose names have no meaning yet, since that depends on the sign's values.
#[derive(Debug, PartialEq)]
pub struct Parsed {
    source: Box<str>,
    parts: Box<[Part]>,
    /// The distinct names between braces.
    names: Box<[Extent]>,
}

// `Arc` compares pointers first only if its content is `Eq`, which spares a look at every part.
impl Eq for Parsed {}

/// The large variants are boxed, since a map can have millions of parts.
#[derive(Debug, PartialEq)]
pub(super) enum Part {
    Text(Extent),
    /// A placeholder, or markup without an argument. `tag` is all that is between the braces.
    Name {
        index: u16,
        tag: Extent,
        format: Option<Box<Format>>,
    },
    Mark(Box<Mark>),
    /// Markup that sets part of the whole page's style.
    Style(Box<Style>),
    /// A mistake is kept until the text is bound, and reported with those that depend on the sign.
    Mistake(Box<Mistake>),
}

/// A range of bytes in the source.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Extent {
    start: u16,
    length: u16,
}

const _: () = assert!(LONGEST * 4 <= u16::MAX as usize, "an extent must reach every byte");

impl Parsed {
    pub fn new(text: &str, vocabulary: &Vocabulary) -> Self {
        let length = text.chars().count();
        if length > LONGEST {
            let what = format!("this text has {length} characters");
            let mistake = Mistake::new(what, format!("the most is {LONGEST}"));
            return Self::of_one(Part::Mistake(mistake.into()));
        }
        let mut parser = Parser { source: text, vocabulary, parts: Vec::new(), names: Vec::new() };
        let mut rest = text;
        while let Some(at) = rest.find(['{', '}']) {
            parser.literal(&rest[..at]);
            let (brace, after) = rest[at..].split_at(1);
            rest = after;
            if let Some(after) = after.strip_prefix(brace) {
                parser.literal(brace);
                rest = after;
            } else if let Some((tag, after)) = after.split_once('}').filter(|_| brace == "{") {
                let part = parser.tag(tag.trim());
                parser.parts.push(part.unwrap_or_else(|mistake| Part::Mistake(mistake.into())));
                rest = after;
            } else {
                let fix =
                    format!("complete the placeholder, or write {brace}{brace} to show a brace");
                let mistake = Mistake::new(format!("`{brace}` has no partner"), fix);
                parser.parts.push(Part::Mistake(mistake.into()));
            }
        }
        parser.literal(rest);
        let names = parser.names.iter().map(|name| parser.extent(name)).collect();
        Self { source: text.into(), parts: parser.parts.into(), names }
    }

    /// A text that is one placeholder, for a caller that gives it its meaning.
    pub(super) fn placeholder() -> Self {
        Self::of_one(Part::Name { index: 0, tag: Extent::default(), format: None })
    }

    fn of_one(part: Part) -> Self {
        Self { source: Box::default(), parts: [part].into(), names: Box::default() }
    }

    pub(super) fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|&name| self.text(name))
    }

    pub(super) fn name(&self, index: u16) -> &str {
        self.text(self.names[usize::from(index)])
    }

    pub(super) fn text(&self, extent: Extent) -> &str {
        &self.source[extent.start.into()..][..extent.length.into()]
    }
}

struct Parser<'a> {
    source: &'a str,
    vocabulary: &'a Vocabulary,
    parts: Vec<Part>,
    names: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    /// Where `slice` lies in the source, of which it must be a part.
    fn extent(&self, slice: &str) -> Extent {
        let start = slice.as_ptr().addr() - self.source.as_ptr().addr();
        Extent { start: start as u16, length: slice.len() as u16 }
    }

    fn literal(&mut self, text: &str) {
        if !text.is_empty() {
            self.parts.push(Part::Text(self.extent(text)));
        }
    }

    fn tag(&mut self, tag: &'a str) -> Result<Part, Mistake> {
        if let Some((word, argument)) = tag.split_once('=') {
            return self.markup(word.trim(), argument.trim());
        }
        let (name, format) = match tag.split_once(':') {
            Some((name, format)) => (name.trim(), Some(Format::parse(format.trim())?.into())),
            None => (tag, None),
        };
        let index = self.names.iter().position(|&known| known == name).unwrap_or_else(|| {
            self.names.push(name);
            self.names.len() - 1
        });
        Ok(Part::Name { index: index as u16, tag: self.extent(tag), format })
    }

    fn markup(&self, word: &str, argument: &str) -> Result<Part, Mistake> {
        let words = WITH_ARGUMENT.iter().chain(&Style::KEYS).map(|&word| (word, word));
        let word = names::choose("markup", word, words)?;
        let mark = match word {
            "colour" => Mark::Colour(Colour::parse(argument, self.vocabulary)?),
            "font" => Mark::Font(Font::parse(argument, self.vocabulary)?),
            "beep" => Mark::Beep(count(word, argument)?),
            "song" => Mark::Song(count(word, argument)?),
            "at" => Mark::At(count(word, argument)?),
            "gap" => Mark::Gap(count(word, argument)?),
            "symbol" => Mark::Symbol(argument.to_owned()),
            "graphic" => Mark::Graphic(argument.to_owned()),
            "animation" => Mark::Animation(argument.to_owned()),
            "cursor" => Mark::Cursor(names::choose("cursor move", argument, CURSORS)?),
            _ => {
                let mut style = Style::default();
                style.set(word, argument, self.vocabulary)?;
                return Ok(Part::Style(style.into()));
            }
        };
        Ok(Part::Mark(mark.into()))
    }
}

fn count<T: std::str::FromStr>(word: &str, argument: &str) -> Result<T, Mistake> {
    argument.parse().map_err(|_| {
        let what = format!("`{argument}` is not a number that `{word}` takes");
        Mistake::new(what, format!("write a small whole number, as in {{{word}=2}}"))
    })
}
