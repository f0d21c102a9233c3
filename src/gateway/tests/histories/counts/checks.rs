//! Tells the judges what the model allows, and holds the registers against both.

use super::layout::{REGISTERS, Sign, WATCHDOG_TEXT};
use super::sign_model::{SignModel, Text};
use super::site_model::SiteModel;
use crate::gateway::tests::histories::Ms;
use crate::gateway::tests::histories::judge::{Allowed, Judge, Reading, Verdict};
use crate::gateway::tests::histories::plant::{CONFIRMED, DISPLAYS, Model, Plant, now};
use crate::protocols::face::Face;
use crate::registers::Registers;

impl Reading for Text {
    const DARK: Self = Self::Dark;

    fn read(face: &Face, _: &str) -> Result<Self, String> {
        let shown = face.text();
        let number =
            |word: &str| if word == "---" { Some(None) } else { word.parse().ok().map(Some) };
        let text = match shown.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Some(Self::Dark),
            [WATCHDOG_TEXT] => Some(Self::Watchdog),
            [a, b] => number(a).zip(number(b)).map(|(a, b)| Self::Values([a, b])),
            _ => None,
        };
        text.ok_or(shown)
    }

    fn is_data(&self) -> bool {
        matches!(self, Self::Values([Some(_), _] | [_, Some(_)]))
    }
}

impl Model for SiteModel {
    type Text = Text;

    fn allowed(&mut self, now: Ms) -> [Allowed<Text>; DISPLAYS] {
        let mut displays: [Allowed<Text>; DISPLAYS] = Default::default();
        for (sign, entry) in self.layout.signs.iter().zip(&mut self.signs) {
            entry.change(|model| model.advance(now));
            let allowed = &mut displays[sign.display];
            allowed.has_content = true;
            for model in &entry.possible {
                allowed.has_content &= model.has_content(sign, self.layout.after, now);
                for text in model.texts(sign, self.layout.after, now) {
                    if !allowed.texts.contains(&text) {
                        allowed.texts.push(text);
                    }
                }
            }
        }
        displays
    }

    fn next_change(&self, now: Ms) -> Option<Ms> {
        let signs = self.layout.signs.iter().zip(&self.signs);
        let models =
            signs.flat_map(|(sign, entry)| entry.possible.iter().map(move |it| (sign, it)));
        models.filter_map(|(sign, model)| model.next_change(sign, self.layout.after, now)).min()
    }

    fn judge_status(
        &mut self,
        registers: &Registers,
        judges: &mut [Judge<Text>],
        time: Ms,
    ) -> Verdict {
        for (sign, entry) in self.layout.signs.iter().zip(&mut self.signs) {
            let judge = &mut judges[sign.display];
            let inputs = registers.read_input(sign.unit, 0, 2, now()).unwrap();
            if inputs[0] & CONFIRMED != 0 {
                judge.check_confirmed(time)?;
            }
            let triggers = entry.possible.iter().filter_map(|model| model.trigger);
            let echoed = triggers.filter(|&(trigger, _)| trigger == inputs[1]);
            if let Some(moment) = echoed.map(|(_, moment)| moment).min() {
                entry.change(|model| model.trigger = None);
                judge.check_echo(moment, time)?;
            }
        }
        Ok(())
    }
}

impl Plant<SiteModel> {
    /// Tells the judge of each sign that `leaves` its display what the sign may be left with.
    pub fn allow_last_texts(&mut self, leaves: impl Fn(&Sign) -> bool) {
        let (now, layout) = (self.now(), &self.model.layout);
        for (sign, entry) in layout.signs.iter().zip(&self.model.signs) {
            if !leaves(sign) {
                continue;
            }
            let last = |model: &SignModel| model.last_texts(sign, layout.after, now);
            let texts = entry.possible.iter().flat_map(last).filter(|_| !sign.watchdog);
            self.judges[sign.display].allow_as_last(texts.collect(), now);
        }
    }

    /// Reads every sign's values back, as a master would, and keeps the models that agree.
    pub fn read_back(&mut self) -> Verdict {
        let registers = &self.gateway.as_ref().unwrap().registers;
        for (sign, entry) in self.model.layout.signs.iter().zip(&mut self.model.signs) {
            let words = registers.read_holding(sign.unit, 20, REGISTERS as u16, now()).unwrap();
            let expected: Vec<_> = entry.possible.iter().map(|model| model.words()).collect();
            entry.possible.retain(|model| model.words()[..] == words);
            if entry.possible.is_empty() {
                return Err(format!(
                    "unit {} holds {words:?}, and may hold {expected:?}",
                    sign.unit
                ));
            }
        }
        self.update_judges();
        Ok(())
    }
}
