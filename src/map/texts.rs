//! Reads a text with placeholders and markup, and checks that its sign can do what it asks.

use std::cell::Cell;

use crate::content::names::Mistake;
use crate::content::template::{Scope, Template};
use crate::keys::Item;
use crate::protocols::Setup;

/// The memory, in bytes, that all the texts of a map may take. `like` can multiply a small file.
pub const BUDGET: usize = 32 << 20;
/// About what a text takes beside its characters.
const OVERHEAD: usize = 300;

pub struct Texts<'a> {
    pub scope: Scope<'a>,
    pub setup: &'a dyn Setup,
}

impl Texts<'_> {
    pub fn parse(&self, text: &str) -> Result<Template, Vec<Mistake>> {
        let template = Template::parse(text, self.scope)?;
        let mut mistakes: Vec<_> =
            template.marks().filter_map(|mark| self.setup.check(mark).err()).collect();
        let (pages, most) = (template.page_count(), self.setup.most_pages());
        if pages > most {
            let what = format!("this text has {pages} pages, but the sign shows at most {most}");
            mistakes.push(Mistake::new(what, "remove a {page}"));
        }
        if mistakes.is_empty() { Ok(template) } else { Err(mistakes) }
    }

    pub(super) fn read(&self, item: Item<'_>, budget: &Cell<usize>) -> Option<Template> {
        let text = item.text()?;
        let before = budget.replace(budget.get().saturating_sub(text.len() + OVERHEAD));
        if budget.get() == 0 {
            if before > 0 {
                let what = format!("the signs' texts together take more than {} MB", BUDGET >> 20);
                item.problem(what, "share fewer messages among so many signs");
            }
            return None;
        }
        let report = |mistake: Mistake| item.problem(mistake.what, mistake.fix);
        self.parse(text).map_err(|mistakes| mistakes.into_iter().for_each(report)).ok()
    }
}
