//! Reads a text with placeholders and markup, and checks that its sign can do what it asks.

use std::collections::HashMap;
use std::sync::Arc;

use crate::content::names::Mistake;
use crate::content::template::{Parsed, Scope, Template};
use crate::content::{Mark, Vocabulary};
use crate::keys::Item;
use crate::protocols::{FAMILIES, Family, Setup};

/// The bytes that the texts of all signs may add up to. A sign that inherits a text shares its
/// memory, but still has to check it.
const MOST_BYTES: usize = 32 << 20;

/// The names of styles that a text may use.
#[derive(Clone, Copy)]
pub(super) struct Styles {
    /// 0 for those that all families have.
    pub family_code: u16,
    pub vocabulary: &'static Vocabulary,
}

impl Styles {
    pub const COMMON: Self = Self {
        family_code: 0,
        vocabulary: &Vocabulary { effects: &[], colours: &[], fonts: &[], aligns: &[] },
    };

    pub fn of(family: &'static Family) -> Self {
        Self { family_code: family.code, vocabulary: &family.vocabulary }
    }
}

/// What a text is to be shown on.
#[derive(Clone, Copy)]
pub enum Displays<'a> {
    Sign(&'a dyn Setup),
    /// The members of a group, each with its name.
    Members(&'a [(&'a str, &'a dyn Setup)]),
}

impl Displays<'_> {
    pub(super) fn count(self) -> usize {
        match self {
            Self::Sign(_) => 1,
            Self::Members(members) => members.len(),
        }
    }

    pub(super) fn have_thousands_marks(self) -> bool {
        match self {
            Self::Sign(setup) => setup.has_thousands_marks(),
            Self::Members(members) => members.iter().all(|(_, setup)| setup.has_thousands_marks()),
        }
    }
}

/// Checks texts against the values of a sign or group, and the abilities of its displays.
pub struct Texts<'a> {
    pub scope: Scope<'a>,
    pub displays: Displays<'a>,
}

impl Texts<'_> {
    pub fn parse(&self, text: &str) -> Result<Template, Vec<Mistake>> {
        let template = Template::parse(text, self.scope)?;
        self.check(&template)?;
        Ok(template)
    }

    pub(super) fn bind(&self, parsed: Arc<Parsed>) -> Result<Template, Vec<Mistake>> {
        let template = Template::bind(parsed, self.scope.values)?;
        self.check(&template)?;
        Ok(template)
    }

    /// Whether [`check`](Self::check) can fail for this text on any sign.
    pub(super) fn needs_check(template: &Template) -> bool {
        template.marks().next().is_some() || template.page_count() > 1
    }

    pub(super) fn check(&self, template: &Template) -> Result<(), Vec<Mistake>> {
        let mistakes = match self.displays {
            Displays::Sign(setup) => mistakes_on(setup, template, |_| true),
            Displays::Members(members) => mistakes_on_members(members, template),
        };
        if mistakes.is_empty() { Ok(()) } else { Err(mistakes) }
    }
}

/// The mistakes of a text on one sign, where only the markup that `is_needed` counts.
fn mistakes_on(
    setup: &dyn Setup,
    template: &Template,
    is_needed: fn(&&Mark) -> bool,
) -> Vec<Mistake> {
    let marks = template.marks().filter(is_needed);
    let mut mistakes: Vec<_> = marks.filter_map(|mark| setup.check(mark).err()).collect();
    let (pages, most) = (template.page_count(), setup.most_pages());
    if pages > most {
        let what = format!("this text has {pages} pages, but the sign shows at most {most}");
        mistakes.push(Mistake::new(what, "remove a {page}"));
    }
    mistakes
}

/// Those on the first member that has any. A member does without a colour, a font or a sound that
/// it lacks, but without other markup the text would say something else.
fn mistakes_on_members(members: &[(&str, &dyn Setup)], template: &Template) -> Vec<Mistake> {
    let is_needed = |mark: &&Mark| {
        !matches!(mark, Mark::Colour(_) | Mark::Font(_) | Mark::Beep(_) | Mark::Song(_))
    };
    for &(name, setup) in members {
        let mistakes = mistakes_on(setup, template, is_needed);
        if !mistakes.is_empty() {
            let named =
                |it: Mistake| Mistake::new(format!("on sign `{name}`: {}", it.what), it.fix);
            return mistakes.into_iter().map(named).collect();
        }
    }
    Vec::new()
}

/// The texts of one map, each parsed once.
#[derive(Default)]
pub(super) struct TextCache<'a> {
    /// Each parsed text, by its source and the family's code.
    parsed: HashMap<(&'a str, u16), Arc<Parsed>>,
    /// The bytes of all texts so far, counted against [`MOST_BYTES`].
    pub total_bytes: usize,
}

impl<'a> TextCache<'a> {
    /// Counts the text's bytes for each display, and parses it unless that has been done.
    pub fn read(&mut self, item: Item<'a>, styles: Styles, displays: usize) -> Option<Arc<Parsed>> {
        let text = item.text()?;
        self.count_bytes(item, text.len().saturating_mul(displays))?;
        if let Some(parsed) = self.parsed.get(&(text, styles.family_code)) {
            return Some(parsed.clone());
        }
        // Only the names of a family's own styles make it read a text differently.
        let parsed = Arc::new(Parsed::new(text, styles.vocabulary));
        let mut others = FAMILIES.iter().filter_map(|other| self.parsed.get(&(text, other.code)));
        let parsed = others.find(|other| **other == parsed).cloned().unwrap_or(parsed);
        self.parsed.insert((text, styles.family_code), parsed.clone());
        Some(parsed)
    }

    /// Counts the bytes of the texts in `item`. Past the limit, it reports that and returns `None`.
    pub fn count_bytes(&mut self, item: Item<'_>, bytes: usize) -> Option<()> {
        self.total_bytes = self.total_bytes.saturating_add(bytes);
        if self.total_bytes > MOST_BYTES {
            let what = format!("the signs' texts together take more than {} MB", MOST_BYTES >> 20);
            item.last_problem(what, "share fewer messages among so many signs");
            return None;
        }
        Some(())
    }
}
