//! Keeps a block's newest update in step with its registers, its formulas and its groups.

use std::sync::Arc;
use std::time::Instant;

use super::{Block, Evaluate, Phase};
use crate::content::{Brightness, Content, Percent};
use crate::registers::alarms::{self, Rotation};
use crate::registers::compose::{Situation, compose};
use crate::registers::composed::{Cause, Claim, Composed};
use crate::registers::ids::UpdateId;
use crate::registers::table::holding::TRIGGER;
use crate::registers::update::Update;
use crate::values::{Calculation, Inputs, Number, Truth};

impl Block {
    /// Evaluates the formulas of this block and of its groups. No request leads here.
    pub(super) fn calculate(&mut self, when: Evaluate, now: Instant) {
        self.calculate_groups(when, now);
        self.advance(now);
        let Some(calculation) = &mut self.calculation else { return };
        if calculation.is_due(now) || (when == Evaluate::AtOnce && !calculation.is_up_to_date()) {
            let (values, policy) = (&self.holding.values, self.plan.policy());
            let raised_before = calculation.raised_alarms();
            calculation
                .evaluate(|index| values.quality(Number::Named(index), policy).is_none(), now);
            self.revision += u64::from(calculation.raised_alarms() != raised_before);
            self.holding.needs_composing = true;
        }
    }

    /// Tells the formulas of any change to what they read.
    pub(super) fn observe_inputs(&mut self) {
        if self.calculation.is_none() {
            return;
        }
        let (is_plc_silent, quality_changes) = (self.is_plc_silent(), self.quality_changes());
        let words = &*self.holding.image.committed;
        let samples = self.polls.as_deref().map(|polls| polls.samples.current());
        if let Some(calculation) = &mut self.calculation {
            calculation.observe(Inputs { words, samples, quality_changes, is_plc_silent });
        }
    }

    /// Whether the timers stand. Those that read only polled values wait for no master.
    fn is_plc_silent(&self) -> bool {
        self.shows_watchdog_text()
            || match self.phase {
                Phase::AwaitingWrite => {
                    self.plan.polled.is_empty()
                        || self.plan.formulas.written_inputs_of_timers().next().is_some()
                }
                Phase::Running => false,
                Phase::Stopping => true,
            }
    }

    /// Whether no formula waits to be evaluated.
    pub(super) fn is_calculated(&self) -> bool {
        self.calculation.as_deref().is_none_or(Calculation::is_up_to_date)
    }

    /// The alarms that conditions have raised, with alarm 1 in bit 0.
    pub fn raised_alarms(&self) -> u64 {
        self.calculation.as_deref().map_or(0, Calculation::raised_alarms)
    }

    /// What the condition of each rule came to, and then that of each alarm.
    pub fn truths(&self) -> Vec<Truth> {
        self.calculation.iter().flat_map(|calculation| calculation.truths()).collect()
    }

    /// Brings the newest content up to date. Writes only mark it as out of date, so that a value
    /// that changes every scan is rendered no more often than somebody looks. While formulas wait,
    /// the content does too, so that no sign has a new count beside a result of the old one.
    pub(super) fn update(&mut self, now: Instant) {
        self.advance(now);
        self.read_groups(now);
        if !self.is_calculated() || !std::mem::take(&mut self.holding.needs_composing) {
            return;
        }
        let own = self.compose_own(now);
        self.bad_offset = own.bad_offset;
        if self.is_group() {
            self.make_offer(own);
        } else {
            let shown = self.under_groups(own);
            self.make_update(shown);
            self.note_group_triggers();
        }
    }

    fn shows_watchdog_text(&self) -> bool {
        self.is_expired() || (self.plan.watchdog.is_some() && self.holding.keeps_watchdog_text())
    }

    fn compose_own(&mut self, now: Instant) -> Composed {
        if !self.plan.has_content() {
            self.rotation = Rotation::default();
            return Composed::default();
        }
        let by_bits = alarms::bits(&self.plan, &*self.holding.image.committed);
        let is_expired = self.shows_watchdog_text();
        let alarm = self.rotation.choose(&self.plan, by_bits | self.raised_alarms(), now);
        let (is_started, samples) = (self.is_started(), self.samples());
        let plain = Situation { is_expired, is_started, alarm, rule: None, samples, computed: &[] };
        let Some(calculation) = self.calculation.as_deref() else {
            return compose(&self.plan, &self.holding, plain);
        };
        let (rule, computed) = (calculation.steady_rule(), calculation.computed());
        let situation = Situation { rule, computed, ..plain };
        let mut steady = compose(&self.plan, &self.holding, situation);

        // What chatters stays for a moment after it has stopped being true. Its text must not get
        // new numbers meanwhile: "BEHIND {gap}" would give a wrong one.
        let holding = calculation.rule();
        let has_text = |rule: usize| self.plan.rules[rule].show.is_some();
        let text_is_held = steady.rule.is_some_and(|rule| {
            Some(rule) != holding && (has_text(rule) || holding.is_some_and(has_text))
        });
        if text_is_held && !self.has_offered(&steady) {
            return compose(&self.plan, &self.holding, Situation { rule: holding, ..situation });
        }
        if let Cause::Alarm(number) = steady.cause
            && let Some(earlier) = calculation.results_when_true(number)
            && !alarms::has(by_bits, number)
        {
            let mut holding = self.holding.clone();
            self.plan.formulas.inputs.copy_bits(&earlier.words, &mut *holding.image.committed);
            let sample = |index: usize| match self.plan.formulas.reads_polled(index) {
                true => earlier.samples[index].clone(),
                false => samples[index].clone(),
            };
            let samples: Vec<_> = (0..samples.len()).map(sample).collect();
            let situation =
                Situation { samples: &samples, computed: &earlier.computed, ..situation };
            steady.pages = compose(&self.plan, &holding, situation).pages;
        }
        steady
    }

    /// Whether the newest content has these pages already.
    fn has_offered(&self, composed: &Composed) -> bool {
        let of_sign = self.newest.as_ref().map(|update| &update.content.pages);
        let of_group = self.offer.as_ref().map(|offer| &offer.composed.pages);
        of_sign.or(of_group) == Some(&composed.pages)
    }

    fn make_update(&mut self, mut composed: Composed) {
        if !composed.is_nothing() {
            self.cover = None;
        } else if let Some(cover) = &self.cover {
            composed.pages.clone_from(cover);
        } else if self.newest.is_none() {
            return;
        }
        if composed.group.is_some() && !std::mem::replace(&mut self.was_covered, true) {
            self.revision += 1;
        }
        self.dimmed |= composed.brightness.is_some();
        let brightness = match composed.brightness {
            Some(Brightness::Fixed(percent)) => Some(percent),
            Some(Brightness::Auto) => Some(self.light.brightness(&self.plan)),
            None => self.dimmed.then_some(Percent::FULL),
        };
        let flaws = composed.page_flaws + composed.extra_flaws;
        let mut update = Update {
            id: UpdateId::default(),
            content: Arc::new(Content {
                pages: composed.pages,
                brightness,
                extras: composed.extras,
            }),
            cause: composed.cause,
            alarm_priority: match composed.claim {
                Some(Claim::Alarm { priority }) => Some(priority),
                _ => None,
            },
            rule: composed.rule,
            group: composed.group,
            force_full: false,
            is_urgent: false,
            trigger: self.holding.image.committed[TRIGGER.offset],
            is_adjusted: flaws.is_adjusted || flaws.unknown_numbers > 0,
            unknown_numbers: flaws.unknown_numbers,
        };
        if self.newest.as_ref().is_none_or(|last| !last.is_same_as(&update)) {
            update.follow(self.newest.as_ref());
            // What it replaces may be a clock that has stopped, or the count of a silent PLC.
            update.is_urgent |= self.phase == Phase::Stopping || self.shows_an_expired_group();
            self.newest = Some(update);
        }
    }

    /// Whether a sign without content of its own shows its group's watchdog text.
    pub(super) fn mirrors_a_watchdog(&self) -> bool {
        !self.plan.has_content()
            && self.newest.as_ref().is_some_and(|it| it.cause == Cause::Watchdog)
    }
}
