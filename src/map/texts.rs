//! Reads a text with placeholders and markup, and checks that its sign can do what it asks.

use std::collections::HashMap;
use std::sync::Arc;

use crate::content::names::Mistake;
use crate::content::template::{Parsed, Scope, Template};
use crate::keys::Item;
use crate::protocols::{FAMILIES, Family, Setup};

/// The bytes that the texts of all signs may add up to. A sign that inherits a text shares its
/// memory, but still has to check it.
const MOST_BYTES: usize = 32 << 20;

/// Checks texts against the values and the abilities of one sign.
pub struct Texts<'a> {
    pub scope: Scope<'a>,
    pub setup: &'a dyn Setup,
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
        let mut mistakes: Vec<_> =
            template.marks().filter_map(|mark| self.setup.check(mark).err()).collect();
        let (pages, most) = (template.page_count(), self.setup.most_pages());
        if pages > most {
            let what = format!("this text has {pages} pages, but the sign shows at most {most}");
            mistakes.push(Mistake::new(what, "remove a {page}"));
        }
        if mistakes.is_empty() { Ok(()) } else { Err(mistakes) }
    }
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
    /// Counts the text's bytes, and parses it unless that has been done.
    pub fn read(&mut self, item: Item<'a>, family: &Family) -> Option<Arc<Parsed>> {
        let text = item.text()?;
        self.count_bytes(item, text.len())?;
        if let Some(parsed) = self.parsed.get(&(text, family.code)) {
            return Some(parsed.clone());
        }
        // Only the names of a family's own styles make it read a text differently.
        let parsed = Arc::new(Parsed::new(text, &family.vocabulary));
        let mut others = FAMILIES.iter().filter_map(|other| self.parsed.get(&(text, other.code)));
        let parsed = others.find(|other| **other == parsed).cloned().unwrap_or(parsed);
        self.parsed.insert((text, family.code), parsed.clone());
        Some(parsed)
    }

    /// Counts the bytes of the texts in `item`. Past the limit, it reports that and returns `None`.
    pub fn count_bytes(&mut self, item: Item<'_>, bytes: usize) -> Option<()> {
        self.total_bytes += bytes;
        if self.total_bytes > MOST_BYTES {
            let what = format!("the signs' texts together take more than {} MB", MOST_BYTES >> 20);
            item.last_problem(what, "share fewer messages among so many signs");
            return None;
        }
        Some(())
    }
}
