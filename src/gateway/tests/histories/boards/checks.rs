//! Tells the judges what the model allows on each display, and notes the cases that displays show.

use std::collections::{BTreeMap, BTreeSet};

use super::content::{Colour, GROUP_WATCHDOG, SIGN_WATCHDOG};
use super::coverage::Case;
use super::layout::Sign;
use super::showing::{Kind, Showing};
use super::site_model::SiteModel;
use super::text::Text;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::cable::ADDRESSES;
use crate::gateway::tests::histories::judge::{Allowed, Judge, Verdict};
use crate::gateway::tests::histories::plant::{DISPLAYS, Model};
use crate::registers::Registers;

/// The model, and what the checks remember beside it.
pub struct Checks {
    pub site: SiteModel,
    pub displays: [Display; DISPLAYS],
    /// The last trigger, reload or start, each of which may have content sent again.
    pub last_resend: Ms,
    /// The unit that is being written, while the model takes that write.
    pub written_unit: Option<u8>,
    /// For each unit, when its status last said that its signs have their content.
    pub last_delivered: BTreeMap<u8, Ms>,
    /// How many triggers masters have written. Each has the next number.
    pub triggers: u16,
    pub reached: BTreeSet<Case>,
}

#[derive(Debug, Clone, Default)]
pub struct Display {
    /// The gateway has had content for it, and so must blank it when its sign has none.
    pub is_in_use: bool,
    /// Each text that it may show, and the cases that it is then sure to be an example of.
    pub texts: Vec<(Text, BTreeSet<Case>)>,
    /// When a write to each unit last changed those texts, and under `None` when anything else did.
    changes: BTreeMap<Option<u8>, Ms>,
}

impl Display {
    pub fn last_change(&self) -> Ms {
        self.changes.values().copied().max().unwrap_or(0)
    }

    /// The last change that was not by a write to this unit.
    pub fn last_change_apart_from(&self, unit: u8) -> Ms {
        let others = self.changes.iter().filter(|(by, _)| **by != Some(unit));
        others.map(|(_, &time)| time).max().unwrap_or(0)
    }

    /// The cases that it is an example of while it shows `text`.
    pub fn cases(&self, text: &Text) -> Option<&BTreeSet<Case>> {
        self.texts.iter().find(|(allowed, _)| allowed == text).map(|(_, cases)| cases)
    }
}

impl Model for Checks {
    type Text = Text;

    fn allowed(&mut self, now: Ms) -> [Allowed<Text>; DISPLAYS] {
        self.site.observe(now);
        let mut allowed: [Allowed<Text>; DISPLAYS] = Default::default();
        for sign in &self.site.layout.signs {
            let showings = self.site.showings(sign);
            let passing = self.plain_texts(sign, &self.site.passing_showings(sign));
            let texts = self.texts(sign, &showings);
            let display = &mut self.displays[sign.display];
            display.is_in_use |= showings.iter().all(|showing| showing.kind != Kind::Nothing);
            display.is_in_use |= sign.content.is_some_and(|it| it.has_values_that_age());
            if !texts.iter().map(|it| &it.0).eq(display.texts.iter().map(|it| &it.0)) {
                display.changes.insert(self.written_unit, now);
            }
            display.texts = texts;
            let texts = display.texts.iter().map(|(text, _)| text.clone()).collect();
            allowed[sign.display] = Allowed { texts, passing, has_content: display.is_in_use };
        }
        allowed
    }

    fn next_change(&self, now: Ms) -> Option<Ms> {
        self.site.blocks.iter().filter_map(|block| block.next_change(now)).min()
    }

    fn judge_status(
        &mut self,
        registers: &Registers,
        judges: &mut [Judge<Text>],
        time: Ms,
    ) -> Verdict {
        for sign in &self.site.layout.signs {
            let cases = self.displays[sign.display].cases(judges[sign.display].shows());
            self.reached.extend(cases.into_iter().flatten());
        }
        (0..self.site.blocks.len()).try_for_each(|it| self.judge_block(it, registers, judges, time))
    }
}

impl Checks {
    pub fn new(site: SiteModel) -> Self {
        Self {
            site,
            displays: Default::default(),
            last_resend: 0,
            triggers: 0,
            written_unit: None,
            last_delivered: BTreeMap::new(),
            reached: BTreeSet::new(),
        }
    }

    pub fn family(&self, sign: &Sign) -> &'static str {
        self.site.layout.lines[sign.display / ADDRESSES].family
    }

    pub fn plain_texts(&self, sign: &Sign, showings: &[Showing]) -> Vec<Text> {
        self.texts(sign, showings).into_iter().map(|(text, _)| text).collect()
    }

    fn texts(&self, sign: &Sign, showings: &[Showing]) -> Vec<(Text, BTreeSet<Case>)> {
        let mut texts: Vec<(Text, BTreeSet<Case>)> = Vec::new();
        for showing in showings {
            let words: &[&str] = match showing.kind {
                // The watchdog's text is that of the sign that had the display before.
                Kind::Nothing => &["", SIGN_WATCHDOG, GROUP_WATCHDOG],
                _ => &[&showing.words],
            };
            for words in words {
                let text = Text::new(words, Some(showing.colour), self.family(sign));
                let mut cases = showing.cases.clone();
                if let Text::Lit(_, Some(Colour::Red | Colour::Amber)) = text {
                    cases.insert(Case::RuleColour);
                }
                match texts.iter_mut().find(|(known, _)| *known == text) {
                    Some((_, sure)) => sure.retain(|case| cases.contains(case)),
                    None => texts.push((text, cases)),
                }
            }
        }
        texts
    }
}
