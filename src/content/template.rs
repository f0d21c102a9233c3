//! The map's texts: what their placeholders mean on one sign, and filling them in.

mod parse;

use std::sync::Arc;

use super::names::{self, Mistake, same_name};
use super::number::{Decimal, Format, Separators};
use super::{Mark, Page, Span, Style, Vocabulary};
pub use parse::Parsed;
use parse::Part;

/// The placeholders of the four text buffers.
pub const BUFFERS: [&str; 4] = ["text1", "text2", "text3", "text4"];

/// The markup that takes no argument, and so looks like a placeholder.
const BARE_MARKUP: [(&str, Meaning); 5] = [
    ("clock", Meaning::Clock),
    ("date", Meaning::Date),
    ("beep", Meaning::Beep),
    ("page", Meaning::Page),
    ("blink", Meaning::Blink),
];

/// The names that a text may use.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// The names of the sign's values, of which there are at most 256.
    pub values: &'a [&'a str],
    pub vocabulary: &'a Vocabulary,
}

/// What placeholders are filled from.
pub trait Source {
    /// The value with this index in the [`Scope`].
    fn value(&mut self, index: usize) -> Reading<'_>;
    /// The text buffer with this index, from 0.
    fn text(&mut self, index: usize) -> String;

    fn separators(&self) -> Separators {
        Separators::default()
    }
}

pub enum Reading<'a> {
    Number(Option<Decimal>),
    Label(&'a str),
}

/// A text of the map, with its names resolved for one sign. Signs with the same text share the
/// parsed form.
#[derive(Debug, Clone, PartialEq)]
pub struct Template {
    parsed: Arc<Parsed>,
    /// What each of the parsed text's names stands for.
    meanings: Box<[Meaning]>,
}

/// What a name in braces stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Meaning {
    Value(u8),
    Buffer(u8),
    Clock,
    Date,
    Beep,
    Page,
    Blink,
    Unknown,
}

impl Meaning {
    /// A value's name wins over markup, so that new markup can never change an existing map.
    fn of(name: &str, values: &[&str]) -> Self {
        let among =
            |names: &[&str]| names.iter().position(|known| same_name(name, known))?.try_into().ok();
        if let Some(index) = among(values) {
            return Self::Value(index);
        }
        if let Some(index) = among(&BUFFERS) {
            return Self::Buffer(index);
        }
        let markup = BARE_MARKUP.iter().find(|(word, _)| same_name(name, word));
        markup.map_or(Self::Unknown, |&(_, meaning)| meaning)
    }

    fn mark(self) -> Option<&'static Mark> {
        match self {
            Self::Clock => Some(&Mark::Clock),
            Self::Date => Some(&Mark::Date),
            Self::Beep => Some(&Mark::Beep(1)),
            _ => None,
        }
    }
}

impl Template {
    /// Shows one text buffer.
    pub fn buffer(index: usize) -> Self {
        let meanings = [Meaning::of(BUFFERS[index], &[])].into();
        Self { parsed: Arc::new(Parsed::placeholder()), meanings }
    }

    /// Reads a text, or finds all its mistakes.
    pub fn parse(text: &str, scope: Scope<'_>) -> Result<Self, Vec<Mistake>> {
        Self::bind(Arc::new(Parsed::new(text, scope.vocabulary)), scope.values)
    }

    /// The text for a sign that has these values, or all its mistakes.
    pub fn bind(parsed: Arc<Parsed>, values: &[&str]) -> Result<Self, Vec<Mistake>> {
        let meanings = parsed.names().map(|name| Meaning::of(name, values)).collect();
        let template = Self { parsed, meanings };
        let mut last_column = None;
        let parts = template.parsed.parts().iter();
        let mistakes: Vec<_> =
            parts.filter_map(|part| template.check(part, values, &mut last_column).err()).collect();
        if mistakes.is_empty() { Ok(template) } else { Err(mistakes) }
    }

    /// Checks one part. `last_column` is the last column that the line is known to have reached,
    /// and is moved on past the part.
    fn check(
        &self,
        part: &Part,
        values: &[&str],
        last_column: &mut Option<u16>,
    ) -> Result<(), Mistake> {
        match part {
            Part::Mistake(mistake) => return Err(Mistake::clone(mistake)),
            Part::Text(text) if self.parsed.text(*text).contains('\n') => *last_column = None,
            Part::Text(_) => *last_column = last_column.or(Some(0)),
            Part::Style(_) => {}
            Part::Mark(mark) => match **mark {
                // A jump to the left would write one number over another.
                Mark::At(column)
                    if last_column.is_some_and(|last_column| column <= last_column) =>
                {
                    let what =
                        format!("{{at={column}}} goes back over what is already on the line");
                    return Err(Mistake::new(what, "write the fields from left to right"));
                }
                Mark::At(column) => *last_column = Some(column),
                Mark::Cursor(_) => *last_column = None,
                _ => {}
            },
            Part::Name { index, tag, format } => match (self.meaning(*index), format) {
                (Meaning::Buffer(_), Some(format)) if !format.suits_text() => {
                    let what = format!("`{}` is a text", self.parsed.name(*index));
                    return Err(Mistake::new(what, "give it only a width"));
                }
                (Meaning::Value(_) | Meaning::Buffer(_), _) => {
                    *last_column = last_column.or(Some(0))
                }
                (Meaning::Unknown, _) | (_, Some(_)) => {
                    let bare = BARE_MARKUP.iter().map(|bare| bare.0);
                    let known = values.iter().copied().chain(BUFFERS).chain(bare);
                    return Err(names::unknown("placeholder", self.parsed.text(*tag), known));
                }
                (Meaning::Page, None) => *last_column = None,
                (_, None) => {}
            },
        }
        Ok(())
    }

    fn meaning(&self, index: u16) -> Meaning {
        self.meanings[usize::from(index)]
    }

    /// Each name in braces whose meaning depends on the sign's values.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parsed.names()
    }

    pub fn page_count(&self) -> usize {
        let is_break = |part: &&Part| match part {
            Part::Name { index, .. } => self.meaning(*index) == Meaning::Page,
            _ => false,
        };
        1 + self.parsed.parts().iter().filter(is_break).count()
    }

    /// Whether it has a placeholder for the text buffer with this index.
    pub fn has_buffer(&self, index: usize) -> bool {
        u8::try_from(index).is_ok_and(|index| self.meanings.contains(&Meaning::Buffer(index)))
    }

    pub fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.parsed.parts().iter().filter_map(|part| match part {
            Part::Mark(mark) => Some(&**mark),
            Part::Name { index, .. } => self.meaning(*index).mark(),
            _ => None,
        })
    }

    /// Fills the placeholders in. What they are filled with is never read as markup.
    pub fn fill(&self, style: Style, source: &mut impl Source) -> Vec<Page> {
        let empty = || Page { style, lines: vec![Vec::new()] };
        let (mut pages, mut page) = (Vec::with_capacity(self.page_count()), empty());
        for part in self.parsed.parts() {
            match part {
                Part::Text(text) => page.push_text(self.parsed.text(*text)),
                Part::Mark(mark) => page.push(Span::Mark(Mark::clone(mark))),
                Part::Style(own) => page.style = own.or(page.style),
                Part::Name { index, format, .. } => match self.meaning(*index) {
                    Meaning::Page => pages.push(std::mem::replace(&mut page, empty())),
                    meaning => {
                        let format = format.as_deref().copied().unwrap_or_default();
                        fill_name(&mut page, meaning, format, source);
                    }
                },
                Part::Mistake(_) => {}
            }
        }
        pages.push(page);
        pages
    }
}

/// Whether a plain text has something in braces, as markup and placeholders are.
pub fn looks_like_markup(text: &str) -> bool {
    let after_brace = text.split_once('{').map_or("", |(_, after)| after);
    after_brace.split_once('}').is_some_and(|(tag, _)| tag.contains(char::is_alphabetic))
}

fn fill_name(page: &mut Page, meaning: Meaning, format: Format, source: &mut dyn Source) {
    let (width, separators) = (format.width, source.separators());
    match meaning {
        Meaning::Buffer(index) => page.push_text(&format!("{:width$}", source.text(index.into()))),
        Meaning::Value(index) => match source.value(index.into()) {
            Reading::Number(number) => page.push(Span::Number(format.write(number, separators))),
            Reading::Label(label) => page.push_text(&format!("{label:width$}")),
        },
        Meaning::Blink => page.style.blink = Some(true),
        _ => {
            if let Some(mark) = meaning.mark() {
                page.push(Span::Mark(mark.clone()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::content::{Colour, Effect};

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
