//! The state of one sign's or group's registers, worked out from the docs and the times at which
//! things happened. It uses none of the gateway's code.

use super::content::RULES;
use super::coverage::Case;
use super::formulas::{EVALUATION_DELAY, Input, Timer, Values};
use super::holding::{Holding, Trust};
use super::layout::Block;
use super::maybe::Maybe;
use super::showing::Showing;
use super::timer_model::TimerModel;
use super::when_model::{AlarmModel, Hover};
use crate::gateway::tests::histories::Ms;

#[derive(Debug, Clone)]
pub struct BlockModel {
    pub block: Block,
    pub holding: Holding,
    /// Whether it has had a write, which a restart may have retained.
    pub has_content: Maybe,
    phase: Phase,
    fed: Fed,
    /// In the order of [`Timer::ALL`], for those that the map has.
    pub timers: [Option<TimerModel>; 3],
    pub rules: [RuleModel; 2],
    pub alarm: AlarmModel,
    /// What it may show, as of the last [`observe`](Self::observe).
    pub showings: Vec<Showing>,
    /// What it could show until less than an evaluation's delay before that, and until when.
    pub just_ended: Vec<(Showing, Ms)>,
    /// A trigger that has not been echoed, and how new the displays must be by its echo.
    pub trigger: Option<(u16, Ms)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Phase {
    AwaitsFirstWrite,
    Runs,
    Stopped,
}

/// When the watchdog was last fed, as the gateway has it.
#[derive(Debug, Clone, Copy)]
enum Fed {
    At(Ms),
    AtTheLatest(Ms),
}

#[derive(Debug, Clone)]
pub struct RuleModel {
    pub hover: Hover,
    /// What its `show` may have read when its `when` was last true, or true while it hovered.
    pub last_texts: Vec<String>,
}

/// A time for which the gateway did not have a block.
#[derive(Debug, Clone, Copy)]
pub struct Absence {
    pub since: Ms,
    pub spans_a_boot: bool,
    /// It began with a stop, which saved everything.
    pub was_noted: bool,
}

impl RuleModel {
    fn new() -> Self {
        Self { hover: Hover::new(), last_texts: Vec::new() }
    }
}

impl BlockModel {
    pub fn new(block: Block, now: Ms) -> Self {
        let timer = |timer| block.content.has_timer(timer).then(|| TimerModel::new(timer, now));
        Self {
            block,
            holding: Holding::default(),
            has_content: Maybe::No,
            phase: Phase::AwaitsFirstWrite,
            fed: Fed::At(now),
            timers: Timer::ALL.map(timer),
            rules: [RuleModel::new(), RuleModel::new()],
            alarm: AlarmModel::new(),
            showings: Vec::new(),
            just_ended: Vec::new(),
            trigger: None,
        }
    }

    pub fn write(&mut self, first: u16, words: &[u16], now: Ms) {
        for (offset, &word) in (first..).zip(words) {
            self.holding.write(offset, word, now);
        }
        (self.has_content, self.phase, self.fed) = (Maybe::Yes, Phase::Runs, Fed::At(now));
    }

    pub fn reloaded(&self, block: Block, now: Ms) -> Self {
        let (old, new) = (self.block.content, block.content);
        let timers = Timer::ALL.map(|timer| {
            let before = self.timers[timer as usize].clone();
            let has_counted = before.as_ref().is_some_and(TimerModel::has_counted_a_second);
            let (mut model, case) = match before.filter(|_| old.has_same_argument(&new, timer)) {
                Some(kept) => (kept, Case::TimerKeptByReload),
                None => (TimerModel::new(timer, now), Case::TimerResetByReload),
            };
            model.cases.extend(has_counted.then_some(case));
            new.has_timer(timer).then_some(model)
        });
        let keeps_alarm = old.has_same_alarm_condition(&new);
        let alarm = if keeps_alarm { self.alarm.clone() } else { AlarmModel::new() };
        let mut new = Self { block, timers, alarm, ..self.clone() };
        new.alarm.hover.on_reload();
        new.rules.iter_mut().for_each(|rule| rule.hover.on_reload());
        new
    }

    /// The block comes back, after a restart or after it was out of the map.
    pub fn resumed(&self, block: Block, absence: Absence, now: Ms) -> Self {
        let mut new = Self::new(block, now);
        (new.holding, new.alarm) = (self.holding.clone(), self.alarm.clone());
        new.alarm.on_stop(absence.since);
        new.has_content = self.has_content;
        if !absence.was_noted {
            new.holding.doubt();
            new.alarm.doubt();
            new.has_content = self.has_content.and(Maybe::Perhaps);
        }
        let old = self.block.content;
        if !old.has_same_alarm_condition(&block.content) {
            new.alarm = AlarmModel::new();
        }
        let is_timed = absence.was_noted && !absence.spans_a_boot && old.has_time_limits();
        if !is_timed {
            new.holding.lower_trust(Trust::AgeInDoubt);
        }
        if block.content.watchdog {
            if absence.spans_a_boot || now - absence.since > block.after {
                new.holding.lower_trust(Trust::Outdated);
            } else if !is_timed {
                new.holding.lower_trust(Trust::InDoubt);
            }
            let is_sure = is_timed && old.watchdog && self.has_content == Maybe::Yes;
            new.fed = if is_sure { self.fed } else { Fed::AtTheLatest(now) };
        }
        new
    }

    /// What it becomes when the gateway stops: its watchdog expired, and its aging values unknown.
    pub fn stopped(&self, now: Ms) -> Self {
        let mut stopped = Self { phase: Phase::Stopped, ..self.clone() };
        stopped.observe(now);
        stopped
    }

    /// Brings timers, rules, the alarm and what shows up to date. It is due after each change, and at
    /// [`next_change`](Self::next_change).
    pub fn observe(&mut self, now: Ms) {
        let inputs = self.input_choices(now);
        let is_in_sight = Maybe::from(self.phase == Phase::Runs).and(self.has_expired(now).not());
        for (timer, model) in Timer::ALL.into_iter().zip(&mut self.timers) {
            let Some(model) = model else { continue };
            let arguments = || inputs.iter().map(|values| timer.argument(values));
            let is_known = Maybe::of(arguments().map(|argument| argument.is_some()));
            model.observe(arguments().flatten().next(), is_known.and(is_in_sight), now);
        }

        let (choices, content) = (self.value_choices(now), self.block.content);
        for (index, rule) in content.rules.into_iter().enumerate() {
            let holds =
                |values: &Values| rule.is_some_and(|it| it.when.result(values) == Some(true));
            self.rules[index].hover.observe(Maybe::of(choices.iter().map(holds)), now);
            let texts =
                choices.iter().filter(|it| holds(it)).map(|it| self.fill(RULES[index].0, it));
            let texts: Vec<String> = texts.collect();
            let model = &mut self.rules[index];
            if !texts.is_empty() && !model.hover.may_be_held(now) {
                model.last_texts.clear();
            }
            model.last_texts.extend(texts);
        }
        let result = |values| content.alarm_when.map_or(Some(false), |when| when.result(values));
        self.alarm.observe(&choices.iter().map(result).collect::<Vec<_>>(), now);
        let true_for = choices.iter().filter(|values| result(values) == Some(true));
        self.alarm.note_true_for(true_for.copied().collect(), now);

        let showings = self.work_out_showings(now);
        let ended = self.showings.drain(..).filter(|showing| !showings.contains(showing));
        self.just_ended.extend(ended.map(|showing| (showing, now)));
        self.just_ended.retain(|&(_, until)| now <= until + EVALUATION_DELAY);
        self.showings = showings;
    }

    pub fn next_change(&self, now: Ms) -> Option<Ms> {
        let (Fed::At(fed) | Fed::AtTheLatest(fed)) = self.fed;
        let content = &self.block.content;
        let mut times = vec![fed + self.block.after, self.alarm.hover.next_change()];
        if let Some((input, limit)) = content.stale_after {
            times.extend(self.holding.written(content.offset(input)).map(|time| time + limit));
        }
        times.extend(self.rules.iter().map(|rule| rule.hover.next_change()));
        times.extend(self.timers.iter().flatten().filter_map(TimerModel::next_change));
        times.into_iter().filter(|&time| time > now).min()
    }

    pub fn has_expired(&self, now: Ms) -> Maybe {
        match self.fed {
            _ if !self.block.content.watchdog => Maybe::No,
            _ if self.phase == Phase::Stopped => Maybe::Yes,
            Fed::At(fed) | Fed::AtTheLatest(fed) if now >= fed + self.block.after => Maybe::Yes,
            Fed::At(_) => Maybe::No,
            Fed::AtTheLatest(_) => Maybe::Perhaps,
        }
    }

    /// Each set of values that the gateway may have now.
    pub fn value_choices(&self, now: Ms) -> Vec<Values> {
        let mut choices = self.input_choices(now);
        for (index, model) in self.timers.iter().enumerate() {
            let Some(model) = model else { continue };
            choices = with_each(&choices, &model.choices(), |values, it| values.timers[index] = it);
        }
        choices
    }

    fn input_choices(&self, now: Ms) -> Vec<Values> {
        let content = &self.block.content;
        let mut choices = vec![Values::default()];
        for input in Input::ALL {
            let (offset, stale_after) = (content.offset(input), content.stale_after(input));
            let word = i64::from(self.holding.word(offset));
            let number =
                if input == Input::Running { word >> content.running_bit & 1 } else { word };
            let is_known = match (self.phase, stale_after) {
                (Phase::Stopped, Some(_)) => Maybe::No,
                _ => self.holding.is_known(offset, stale_after, now),
            };
            choices = with_each(&choices, is_known.choices(), |values, is_known| {
                values.set(input, is_known.then_some(number));
            });
        }
        choices
    }
}

/// Each of `choices`, once with each of `others`.
fn with_each<T: Copy>(
    choices: &[Values],
    others: &[T],
    set: impl Fn(&mut Values, T),
) -> Vec<Values> {
    let mut combined = Vec::new();
    for mut values in choices.iter().copied() {
        for &other in others {
            set(&mut values, other);
            combined.push(values);
        }
    }
    combined
}
