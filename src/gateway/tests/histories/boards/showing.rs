//! What one block may show, before any group covers it.

use std::collections::BTreeSet;

use super::block_model::BlockModel;
use super::content::{ALARMS, Colour, Field, MESSAGE, NOTE, RULES, Template};
use super::coverage::Case;
use super::formulas::{Computed, Values};
use super::holding::{ALARM_BITS, CONTROL, MESSAGE_NUMBER, TEXT1};
use super::maybe::Maybe;
use crate::gateway::tests::histories::Ms;

#[derive(Debug, Clone, PartialEq)]
pub struct Showing {
    pub kind: Kind,
    pub words: String,
    pub colour: Colour,
    /// What a display that shows it is an example of.
    pub cases: BTreeSet<Case>,
}

/// In the order in which groups win over each other, the weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The block has had no write.
    Nothing,
    Watchdog,
    /// It uses a text buffer, which is empty.
    EmptyText,
    Text,
    Message,
    Blank,
    Alarm {
        priority: u8,
    },
}

impl Showing {
    pub fn plain(kind: Kind, words: &str) -> Self {
        Self { kind, words: words.to_owned(), colour: Colour::Green, cases: BTreeSet::new() }
    }

    pub fn with(mut self, case: Case, applies: bool) -> Self {
        self.cases.extend(applies.then_some(case));
        self
    }
}

impl BlockModel {
    pub fn work_out_showings(&self, now: Ms) -> Vec<Showing> {
        let mut showings = Vec::new();
        let has_expired = self.has_expired(now);
        if has_expired != Maybe::No {
            let text = Showing::plain(Kind::Watchdog, self.block.watchdog_text());
            showings.push(text);
        }
        if has_expired != Maybe::Yes && self.has_content != Maybe::Yes {
            showings.push(Showing::plain(Kind::Nothing, ""));
        }
        if has_expired != Maybe::Yes && self.has_content != Maybe::No {
            for values in self.value_choices(now) {
                for showing in self.showings_with(&values, now) {
                    if !showings.contains(&showing) {
                        showings.push(showing);
                    }
                }
            }
        }
        showings
    }

    pub fn fill(&self, Template(word, fields): Template, values: &Values) -> String {
        let content = &self.block.content;
        let number = |number: Option<i64>| number.map_or("---".to_owned(), |it| it.to_string());
        let mut words = vec![format!("{word}{}", self.block.letter())];
        words.extend(fields.iter().filter_map(|field| match field {
            Field::Good => Some(number(values.good)),
            Field::Target => Some(number(values.target)),
            Field::Computed => Some(number(content.computed.result(values))),
            Field::Down => content.down.map(|timer| number(values.timers[timer as usize])),
            Field::Text1 => self.text1().map(String::from),
        }));
        words.join(" ")
    }

    fn text1(&self) -> Option<char> {
        let [first, _] = self.holding.word(TEXT1).to_be_bytes();
        (first != 0).then_some(char::from(first))
    }

    fn showings_with(&self, values: &Values, now: Ms) -> Vec<Showing> {
        if self.holding.word(CONTROL) & 1 != 0 {
            return vec![Showing::plain(Kind::Blank, "")];
        }
        let result = self.block.content.alarm_when.map_or(Some(false), |it| it.result(values));
        let bits = self.holding.word(ALARM_BITS);
        let mut showings = Vec::new();
        for &is_raised in self.alarm.is_active(result, now).choices() {
            let active = [bits & 1 != 0, bits & 2 != 0 || is_raised];
            let is_by_when = bits == 0;
            if active != [false; 2] {
                let is_held = is_raised && result == Some(false) && bits & 2 == 0;
                showings.extend(self.alarms(active, is_held, values).into_iter().map(|alarm| {
                    alarm
                        .with(Case::AlarmRaisedByWhen, is_by_when && result == Some(true))
                        .with(Case::AlarmKeptWhileUnknown, is_by_when && result.is_none())
                }));
            } else if self.holding.word(MESSAGE_NUMBER) != 0 {
                showings.push(self.showing(Kind::Message, MESSAGE, values));
            } else {
                showings.extend(self.texts_by_rule(values, now));
            }
        }
        showings
    }

    /// Those of the highest priority take turns. While the second `is_held` only because it hovers,
    /// it keeps the numbers for which it was true.
    fn alarms(&self, active: [bool; 2], is_held: bool, values: &Values) -> Vec<Showing> {
        let priorities = self.block.content.priorities;
        let active = || (0..2).filter(|&index| active[index]);
        let priority = active().map(|index| priorities[index]).max().unwrap();
        let highest = active().filter(|&index| priorities[index] == priority);
        let showings = highest.flat_map(|index| {
            let choices = if index == 1 && is_held {
                &self.alarm.last_true
            } else {
                std::slice::from_ref(values)
            };
            choices.iter().map(move |it| self.showing(Kind::Alarm { priority }, ALARMS[index], it))
        });
        showings.collect()
    }

    /// The text of the first rule that holds, and of any before it that may still be held.
    fn texts_by_rule(&self, values: &Values, now: Ms) -> Vec<Showing> {
        let content = &self.block.content;
        let mut showings = Vec::new();
        for (index, model) in self.rules.iter().enumerate() {
            let Some(rule) = content.rules[index] else { continue };
            let (template, colour) = RULES[index];
            let text = self.text(if rule.has_show { template } else { content.show }, values);
            let text = Showing { colour, ..text }.with(Case::RuleText, rule.has_show);
            if rule.when.result(values) == Some(true) {
                showings.push(text);
                return showings;
            }
            let has_new_numbers = rule.has_show && !model.last_texts.contains(&text.words);
            if model.hover.may_be_held(now) && !has_new_numbers {
                showings.push(text.with(Case::RuleHeldWhileHovering, true));
            }
        }
        showings.push(self.text(content.show, values));
        showings
    }

    fn text(&self, template: Template, values: &Values) -> Showing {
        let is_empty = template == NOTE && self.text1().is_none();
        self.showing(if is_empty { Kind::EmptyText } else { Kind::Text }, template, values)
    }

    fn showing(&self, kind: Kind, template: Template, values: &Values) -> Showing {
        let content = &self.block.content;
        let mut showing = Showing::plain(kind, &self.fill(template, values));
        if template.1.contains(&Field::Computed) {
            showing.cases.insert(match (values.good.and(values.target), content.computed) {
                (None, _) => Case::UnknownInput,
                (Some(0), Computed::Percent) => Case::DivisionByZero,
                (Some(_), _) => Case::ComputedNumber,
            });
        }
        if let Some(timer) = content.down.filter(|_| template.1.contains(&Field::Down)) {
            let model = self.timers[timer as usize].as_ref().unwrap();
            match values.timers[timer as usize] {
                None => showing.cases.extend([Case::TimerUnknown]),
                Some(0) => showing.cases.extend(&model.cases),
                Some(_) => showing.cases.extend(model.cases.iter().chain(&[Case::TimerCounts])),
            }
        }
        showing
    }
}
