//! The map's texts: placeholders and markup in braces, and filling them in.

use super::names::{self, Mistake, same_name};
use super::number::{Decimal, Format};
use super::{Colour, Cursor, Font, Mark, Named, Page, Span, Style, Vocabulary};

/// The placeholders of the four text buffers.
pub const BUFFERS: [&str; 4] = ["text1", "text2", "text3", "text4"];
/// In characters. No sign holds a tenth of this.
pub const LONGEST: usize = 4000;

const BARE: [&str; 5] = ["clock", "date", "beep", "page", "blink"];
const WITH_ARGUMENT: [&str; 8] =
    ["beep", "song", "symbol", "graphic", "animation", "at", "gap", "cursor"];
const CURSORS: [(&str, Cursor); 4] = [
    ("line-start", Cursor::LineStart),
    ("top", Cursor::Top),
    ("module-start", Cursor::ModuleStart),
    ("next-module", Cursor::NextModule),
];

/// The names that a text may use.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub values: &'a [&'a str],
    pub vocabulary: &'a Vocabulary,
}

/// What placeholders are filled from.
pub trait Source {
    /// The value with this index in the [`Scope`].
    fn value(&mut self, index: usize) -> Reading<'_>;
    /// The text buffer with this index, from 0.
    fn text(&mut self, index: usize) -> String;
}

pub enum Reading<'a> {
    Number(Option<Decimal>),
    Label(&'a str),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Template {
    pages: Vec<(Style, Vec<Part>)>,
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Text(String),
    Value(usize, Format),
    Buffer(usize, Format),
    Mark(Mark),
}

impl Template {
    /// Shows one text buffer.
    pub fn buffer(index: usize) -> Self {
        Self { pages: vec![(Style::default(), vec![Part::Buffer(index, Format::default())])] }
    }

    /// Reads a text, or finds all its mistakes.
    pub fn parse(text: &str, scope: Scope<'_>) -> Result<Self, Vec<Mistake>> {
        let length = text.chars().count();
        if length > LONGEST {
            let what = format!("this text has {length} characters");
            return Err(vec![Mistake::new(what, format!("the most is {LONGEST}"))]);
        }
        let mut parser =
            Parser { scope, pages: Vec::new(), style: Style::default(), parts: Vec::new() };
        let mut mistakes = Vec::new();
        let mut rest = text;
        while let Some(at) = rest.find(['{', '}']) {
            parser.literal(&rest[..at]);
            let (brace, after) = rest[at..].split_at(1);
            rest = after;
            if let Some(after) = after.strip_prefix(brace) {
                parser.literal(brace);
                rest = after;
            } else if let Some((tag, after)) = after.split_once('}').filter(|_| brace == "{") {
                mistakes.extend(parser.tag(tag.trim()).err());
                rest = after;
            } else {
                let fix =
                    format!("complete the placeholder, or write {brace}{brace} to show a brace");
                mistakes.push(Mistake::new(format!("`{brace}` has no partner"), fix));
            }
        }
        parser.literal(rest);
        parser.end_page();
        if mistakes.is_empty() { Ok(Self { pages: parser.pages }) } else { Err(mistakes) }
    }

    pub fn page_count(&self) -> usize {
        self.pages.len()
    }

    /// Whether it has a placeholder for the text buffer with this index.
    pub fn has_buffer(&self, index: usize) -> bool {
        let mut parts = self.pages.iter().flat_map(|(_, parts)| parts);
        parts.any(|part| matches!(*part, Part::Buffer(buffer, _) if buffer == index))
    }

    pub fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.pages.iter().flat_map(|(_, parts)| parts).filter_map(|part| match part {
            Part::Mark(mark) => Some(mark),
            _ => None,
        })
    }

    /// Fills the placeholders in. What they are filled with is never read as markup.
    pub fn fill(&self, style: Style, source: &mut impl Source) -> Vec<Page> {
        let mut pages = Vec::with_capacity(self.pages.len());
        for (own_style, parts) in &self.pages {
            let mut page = Page { style: own_style.or(style), lines: vec![Vec::new()] };
            for part in parts {
                match *part {
                    Part::Text(ref text) => page.push_text(text),
                    Part::Mark(ref mark) => page.push(Span::Mark(mark.clone())),
                    Part::Buffer(index, Format { width, .. }) => {
                        page.push_text(&format!("{:width$}", source.text(index)));
                    }
                    Part::Value(index, format @ Format { width, .. }) => {
                        match source.value(index) {
                            Reading::Number(number) => {
                                page.push(Span::Number(format.write(number)))
                            }
                            Reading::Label(label) => page.push_text(&format!("{label:width$}")),
                        }
                    }
                }
            }
            pages.push(page);
        }
        pages
    }
}

struct Parser<'a> {
    scope: Scope<'a>,
    pages: Vec<(Style, Vec<Part>)>,
    style: Style,
    parts: Vec<Part>,
}

impl Parser<'_> {
    fn literal(&mut self, text: &str) {
        if !text.is_empty() {
            self.parts.push(Part::Text(text.to_owned()));
        }
    }

    fn end_page(&mut self) {
        self.pages.push((std::mem::take(&mut self.style), std::mem::take(&mut self.parts)));
    }

    fn tag(&mut self, tag: &str) -> Result<(), Mistake> {
        if let Some((word, argument)) = tag.split_once('=') {
            return self.markup(word.trim(), argument.trim());
        }
        let (name, format) = match tag.split_once(':') {
            Some((name, format)) => (name.trim(), Format::parse(format.trim())?),
            None => (tag, Format::default()),
        };
        let among = |names: &[&str]| names.iter().position(|known| same_name(name, known));
        // A value's name wins over markup, so that new markup can never change an existing map.
        let part = if let Some(index) = among(self.scope.values) {
            Part::Value(index, format)
        } else if let Some(index) = among(&BUFFERS) {
            if !format.suits_text() {
                return Err(Mistake::new(format!("`{name}` is a text"), "give it only a width"));
            }
            Part::Buffer(index, format)
        } else if let Some(index) = among(&BARE).filter(|_| name == tag) {
            self.bare(BARE[index]);
            return Ok(());
        } else {
            let known = self.scope.values.iter().chain(&BUFFERS).chain(&BARE).copied();
            return Err(names::unknown("placeholder", tag, known));
        };
        self.parts.push(part);
        Ok(())
    }

    /// A jump to the left would write one number over another.
    fn further_right(&self, column: u16) -> Result<u16, Mistake> {
        let mut taken = None;
        for part in self.parts.iter().rev() {
            match part {
                Part::Mark(Mark::At(at)) => taken = Some(*at),
                Part::Mark(Mark::Cursor(_)) => {}
                Part::Text(text) if text.contains('\n') => {}
                Part::Mark(_) => continue,
                _ => {
                    taken = Some(0);
                    continue;
                }
            }
            break;
        }
        if taken.is_some_and(|taken| column <= taken) {
            let what = format!("{{at={column}}} goes back over what is already on the line");
            return Err(Mistake::new(what, "write the fields from left to right"));
        }
        Ok(column)
    }

    fn bare(&mut self, word: &str) {
        match word {
            "page" => self.end_page(),
            "blink" => self.style.blink = Some(true),
            "clock" => self.parts.push(Part::Mark(Mark::Clock)),
            "date" => self.parts.push(Part::Mark(Mark::Date)),
            _ => self.parts.push(Part::Mark(Mark::Beep(1))),
        }
    }

    fn markup(&mut self, word: &str, argument: &str) -> Result<(), Mistake> {
        let words = WITH_ARGUMENT.iter().chain(&Style::KEYS).map(|&word| (word, word));
        let word = names::choose("markup", word, words)?;
        let vocabulary = self.scope.vocabulary;
        let mark = match word {
            "colour" => Mark::Colour(Colour::parse(argument, vocabulary)?),
            "font" => Mark::Font(Font::parse(argument, vocabulary)?),
            "beep" => Mark::Beep(count(word, argument)?),
            "song" => Mark::Song(count(word, argument)?),
            "at" => Mark::At(self.further_right(count(word, argument)?)?),
            "gap" => Mark::Gap(count(word, argument)?),
            "symbol" => Mark::Symbol(argument.to_owned()),
            "graphic" => Mark::Graphic(argument.to_owned()),
            "animation" => Mark::Animation(argument.to_owned()),
            "cursor" => Mark::Cursor(names::choose("cursor move", argument, CURSORS)?),
            _ => return self.style.set(word, argument, vocabulary),
        };
        self.parts.push(Part::Mark(mark));
        Ok(())
    }
}

fn count<T: std::str::FromStr>(word: &str, argument: &str) -> Result<T, Mistake> {
    argument.parse().map_err(|_| {
        let what = format!("`{argument}` is not a number that `{word}` takes");
        Mistake::new(what, format!("write a small whole number, as in {{{word}=2}}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::content::Effect;

    struct Plc(&'static str);

    impl Source for Plc {
        fn value(&mut self, index: usize) -> Reading<'_> {
            match index {
                0 => Reading::Number(Some(Decimal::new(875, 1))),
                _ => Reading::Label("RUN"),
            }
        }

        fn text(&mut self, _: usize) -> String {
            self.0.to_owned()
        }
    }

    fn parse(text: &str) -> Result<Template, Vec<Mistake>> {
        Template::parse(
            text,
            Scope { values: &["oee", "date"], vocabulary: &Vocabulary::default() },
        )
    }

    fn fill(text: &str, buffer: &'static str) -> Vec<Page> {
        parse(text).unwrap().fill(Style::default(), &mut Plc(buffer))
    }

    fn text(text: &str) -> Span {
        Span::Text(text.into())
    }

    #[test]
    fn placeholders_braces_and_lines_are_filled_in() {
        let lines = &fill("{{OEE}} {oee:.2}%\n{text2:4}|", "ab")[0].lines;
        assert_eq!(lines[0], [text("{OEE} "), Span::Number("87.50".into()), text("%")]);
        assert_eq!(lines[1], [text("ab  |")]);
    }

    #[test]
    fn the_plcs_text_is_never_markup() {
        assert_eq!(fill("{text1}", "{oee}{page}")[0].lines, [[text("{oee}{page}")]]);
    }

    #[test]
    fn a_value_wins_over_markup_of_its_name() {
        assert_eq!(fill("{date}", "")[0].lines, [[text("RUN")]]);
    }

    #[test]
    fn each_page_has_its_own_style() {
        let pages = fill("{Color=Green}A{clock}{page}{effect=scroll_up}{blink}B", "");
        let green = Span::Mark(Mark::Colour(Colour::Green));
        assert_eq!(pages[0].lines, [[green, text("A"), Span::Mark(Mark::Clock)]]);
        assert_eq!(pages[0].style, Style::default());
        assert_eq!(
            (pages[1].style.effect, pages[1].style.blinks()),
            (Some(Effect::ScrollUp), true)
        );
    }

    #[test]
    fn fields_go_from_left_to_right() {
        assert!(parse("{at=0}A{at=9}B\n{at=0}C{cursor=top}{at=0}D").is_ok());
        assert!(parse("{at=24}A{at=6}B").is_err() && parse("{oee}{at=0}B").is_err());
    }

    #[test]
    fn every_mistake_in_a_text_is_found() {
        let mistakes = parse("{oe} {oee:x} {colour=pink} {text1:.1} } {").unwrap_err();
        assert_eq!(mistakes.len(), 6);
        assert_eq!(mistakes[0].to_string(), "unknown placeholder `oe`; did you mean `oee`?");
    }
}
