//! What one sign may show, worked out from the manual's rules and the times at which things
//! happened. It uses none of the gateway's code.

use super::layout::{REGISTERS, Sign, Value};
use crate::gateway::tests::histories::Ms;

const SETTLE: Ms = 250;

/// What can be read on a display.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Text {
    Dark,
    Watchdog,
    /// `None` is dashes.
    Values([Option<u32>; 2]),
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Write {
    word: u16,
    sent: Ms,
    /// Later than `sent` for the first half of a number.
    committed: Ms,
}

/// The first register of a number whose second has not come.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Half {
    register: usize,
    write: Write,
    keeps_watchdog_text: Keeps,
    /// The map has changed the sign's values since, so it may or may not keep one fresh.
    is_under_other_values: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Keeps {
    No,
    /// The model cannot tell whether the gateway's watchdog had expired.
    Perhaps,
    Yes,
}

/// A value that the map has given other registers.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Moved {
    /// None of them had been written.
    ToUnused { at: Ms },
    /// Some had, for something else.
    ToPartlyUsed { at: Ms },
}

/// A time for which the gateway did not have a sign.
#[derive(Debug, Clone, Copy)]
pub struct Absence {
    pub since: Ms,
    pub spans_a_boot: bool,
    /// The gateway could note when it began, on a disk that worked.
    pub was_noted: bool,
    pub disk_failed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SignModel {
    writes: [Option<Write>; REGISTERS],
    half: Option<Half>,
    moved: [Option<Moved>; 2],
    has_started: bool,
    /// A gateway need not retain anything of a sign that was never written.
    resumed_at: Option<Ms>,
    fed: Ms,
    /// Writes before this were made before a long stop.
    trusted_from: Ms,
    /// The gateway may know less than the model of what came before this, and then shows less.
    unsure_before: Ms,
    /// The same, for the ages of values alone.
    ages_unsure_before: Ms,
    /// A trigger that has not been echoed, and how new the display must be by its echo.
    pub trigger: Option<(u16, Ms)>,
}

impl SignModel {
    pub fn new(now: Ms) -> Self {
        Self {
            writes: [None; REGISTERS],
            half: None,
            moved: [None; 2],
            has_started: false,
            resumed_at: None,
            fed: now,
            trusted_from: 0,
            unsure_before: 0,
            ages_unsure_before: 0,
            trigger: None,
        }
    }

    /// What a master reads back.
    pub fn words(&self) -> [u16; REGISTERS] {
        let mut words = self.writes.map(|write| write.map_or(0, |write| write.word));
        if let Some(half) = self.half {
            words[half.register] = half.write.word;
        }
        words
    }

    pub fn has_started(&self) -> bool {
        self.has_started
    }

    pub fn is_half_written(&self) -> bool {
        self.half.is_some()
    }

    /// Half a write need not outlast a kill, nor any stop if it changes nothing.
    pub fn without_half(&self, absence: Absence) -> Option<Self> {
        let whole = self.half.map(|_| Self { half: None, ..*self })?;
        (!absence.was_noted || whole.words() == self.words()).then_some(whole)
    }

    pub fn advance(&mut self, now: Ms) {
        if let Some(half) = self.half.take_if(|half| half.write.committed <= now) {
            self.writes[half.register] = Some(half.write);
            self.has_started = true;
        }
    }

    /// When [`texts`](Self::texts) may next change by itself.
    pub fn next_change(&self, sign: &Sign, after: Ms, now: Ms) -> Option<Ms> {
        let stale = |value: &Value| self.stale_at(value);
        let settled = self.half.map(|half| half.write.committed);
        let times =
            [settled, Some(self.fed + after), stale(&sign.values[0]), stale(&sign.values[1])];
        times.into_iter().flatten().filter(|&time| time > now).min()
    }

    /// A write that reaches the last register of a value.
    pub fn write(&mut self, value: &Value, words: &[u16], now: Ms) {
        if let Some(half) = self.half.take_if(|half| half.register == value.first) {
            self.writes[half.register] = Some(Write { committed: now, ..half.write });
            self.trigger = self.trigger.map(|(trigger, due)| (trigger, due.min(now)));
        }
        self.half.take_if(|half| value.registers().contains(&half.register));
        for (register, &word) in value.registers().rev().zip(words.iter().rev()) {
            self.writes[register] = Some(Write { word, sent: now, committed: now });
        }
        self.write_elsewhere(now);
    }

    pub fn write_half(&mut self, sign: &Sign, after: Ms, index: usize, word: u16, now: Ms) {
        let register = sign.values[index].first;
        let has_expired = self.has_expired(sign, after, now);
        let keeps_watchdog_text = match has_expired {
            _ if self.is_watchdog_unsure(sign, now) => Keeps::Perhaps,
            true => Keeps::Yes,
            false => Keeps::No,
        };
        let changes_nothing = self.words()[register] == word
            && !has_expired
            && self.number(sign, index, now).is_some();
        if changes_nothing {
            self.writes[register] = Some(Write { word, sent: now, committed: now });
            if self.is_unsure(sign, index) || self.fed <= self.unsure_before {
                // A gateway that does not know the value lets this half settle.
                self.writes[register] = Some(Write { word, sent: now, committed: now + SETTLE });
                self.unsure_before = now + SETTLE;
            }
        } else {
            let write = Write { word, sent: now, committed: now + SETTLE };
            self.half =
                Some(Half { register, write, keeps_watchdog_text, is_under_other_values: false });
        }
        self.fed = now;
    }

    /// A write to a register that holds no value.
    pub fn write_elsewhere(&mut self, now: Ms) {
        (self.fed, self.has_started) = (now, true);
    }

    pub fn write_trigger(&mut self, trigger: u16, now: Ms) {
        let changes =
            |half: &Half| self.writes[half.register].map_or(0, |it| it.word) != half.write.word;
        let due = self.half.filter(changes).map_or(now, |half| half.write.committed);
        self.trigger = Some((trigger, due));
        self.fed = now;
        self.has_started |= self.half.is_none();
    }

    /// The sign comes back, after a restart or after it was out of the map.
    pub fn resume(&mut self, old: &Sign, new: &Sign, after: Ms, absence: Absence, now: Ms) {
        self.resumed_at = Some(now);
        let is_timed = absence.was_noted && old.has_time_limits() && !absence.spans_a_boot;
        let is_long = absence.spans_a_boot || now - absence.since > after;
        if new.watchdog && is_long {
            self.trusted_from = now;
        }
        if absence.disk_failed || (new.watchdog && (is_long || !is_timed)) {
            self.unsure_before = now;
        }
        if !is_timed {
            self.ages_unsure_before = now;
        }
        if !new.watchdog {
            self.fed = now;
        }
        if let Some(half) = &mut self.half {
            (half.write.committed, half.keeps_watchdog_text) = (now + SETTLE, Keeps::Perhaps);
        }
        self.trigger = self.trigger.filter(|_| absence.was_noted);
    }

    pub fn remap(&mut self, old: &Sign, new: &Sign, now: Ms) {
        let is_used = |register: usize| {
            self.writes[register].is_some() || self.half.is_some_and(|it| it.register == register)
        };
        let moved = new.values.map(|value| {
            let by_name = old.values.iter().position(|it| it.name == value.name);
            let by_place = old.values.iter().position(|it| it.registers() == value.registers());
            match by_name.or(by_place) {
                _ if !(0..REGISTERS).any(is_used) => None,
                Some(index) if Some(index) == by_place => self.moved[index],
                _ if value.registers().all(is_used) => None,
                _ if value.registers().any(is_used) => Some(Moved::ToPartlyUsed { at: now }),
                _ => Some(Moved::ToUnused { at: now }),
            }
        });
        self.moved = moved;
        if let Some(half) = &mut self.half {
            half.is_under_other_values |= old.values != new.values;
            if !new.watchdog {
                half.keeps_watchdog_text = Keeps::No;
            }
        }
    }

    /// Everything that the sign may show now.
    pub fn texts(&self, sign: &Sign, after: Ms, now: Ms) -> Vec<Text> {
        let has_expired = self.has_expired(sign, after, now);
        let is_unsure = self.is_watchdog_unsure(sign, now);
        let mut texts = Vec::new();
        if has_expired || is_unsure {
            texts.push(Text::Watchdog);
        }
        let may_hold_nothing = !self.has_started || (is_unsure && self.words() == [0; REGISTERS]);
        if !texts.is_empty() && may_hold_nothing && self.resumed_at.is_some() {
            texts.push(Text::Dark);
        }
        if sign.can_go_stale() && !self.has_started && !has_expired {
            // The watchdog's text is that of the sign that had the display before.
            texts.extend([Text::Dark, Text::Watchdog]);
        }
        if has_expired && is_unsure {
            texts.push(Text::Values([None, None]));
        } else if !has_expired && self.has_started {
            let choices = |index| {
                let number = self.number(sign, index, now);
                [number, number.filter(|_| !self.is_unsure(sign, index))]
            };
            texts.extend(choices(0).iter().flat_map(|&a| choices(1).map(|b| Text::Values([a, b]))));
        }
        texts
    }

    /// Whether the gateway is sure to have one of those texts to send.
    pub fn has_content(&self, sign: &Sign, after: Ms, now: Ms) -> bool {
        let is_sure_to_have_expired =
            self.has_expired(sign, after, now) && !self.is_watchdog_unsure(sign, now);
        self.has_started || is_sure_to_have_expired || sign.can_go_stale()
    }

    /// What it may be left with when it leaves its display, or the gateway stops.
    pub fn last_texts(&self, sign: &Sign, after: Ms, now: Ms) -> Vec<Text> {
        let without_aging =
            |text| match text {
                Text::Values(numbers) => Text::Values([0, 1].map(|index| {
                    numbers[index].filter(|_| sign.values[index].stale_after.is_none())
                })),
                other => other,
            };
        self.texts(sign, after, now).into_iter().map(without_aging).collect()
    }

    fn has_expired(&self, sign: &Sign, after: Ms, now: Ms) -> bool {
        let is_kept = self.half.is_some_and(|half| half.keeps_watchdog_text == Keeps::Yes);
        sign.watchdog && (now >= self.fed + after || is_kept)
    }

    fn is_watchdog_unsure(&self, sign: &Sign, now: Ms) -> bool {
        let may_be_kept = self.half.is_some_and(|half| half.keeps_watchdog_text == Keeps::Perhaps);
        let may_be_new = !self.has_started && self.resumed_at.is_some_and(|at| self.fed <= at);
        let is_unsure = self.fed <= self.unsure_before || now < self.unsure_before;
        sign.watchdog && (is_unsure || may_be_kept || may_be_new)
    }

    fn number(&self, sign: &Sign, index: usize, now: Ms) -> Option<u32> {
        let value = &sign.values[index];
        let own = &self.writes[value.registers()];
        let needs_own_write = sign.unwritten_dashes || value.stale_after.is_some();
        let deciding = if needs_own_write { own } else { &self.writes };
        let is_written = deciding.iter().flatten().any(|write| write.sent >= self.trusted_from);
        let since =
            |at: Ms| move |write: &Option<Write>| write.is_some_and(|it| it.committed >= at);
        let is_in_place = match self.moved[index] {
            None => true,
            Some(Moved::ToUnused { at }) => own.iter().any(since(at)),
            Some(Moved::ToPartlyUsed { at }) => own.iter().all(since(at)),
        };
        let words = own.iter().map(|write| write.map_or(0, |write| u32::from(write.word)));
        (is_written && is_in_place && self.stale_at(value).is_none_or(|stale| now < stale))
            .then(|| words.fold(0, |number, word| number * 65536 + word))
    }

    /// Half a write keeps a fresh value fresh, but does not make a stale one fresh.
    fn stale_at(&self, value: &Value) -> Option<Ms> {
        let limit = value.stale_after?;
        let last = self.writes[value.registers()].iter().flatten().map(|write| write.sent).max()?;
        let is_in_time = |half: &Half| half.write.sent < last + limit || half.is_under_other_values;
        Some(self.half_of(value).filter(is_in_time).map_or(last, |half| half.write.sent) + limit)
    }

    fn half_of(&self, value: &Value) -> Option<Half> {
        self.half.filter(|half| value.registers().contains(&half.register))
    }

    /// Whether the gateway may show dashes for a value that the model knows.
    fn is_unsure(&self, sign: &Sign, index: usize) -> bool {
        let value = &sign.values[index];
        let ages = if value.stale_after.is_some() { self.ages_unsure_before } else { 0 };
        let sent = |register: usize| self.writes[register].map_or(0, |write| write.sent);
        let may_be_stale = value.stale_after.is_some()
            && self.half_of(value).is_some_and(|half| half.is_under_other_values);
        may_be_stale
            || value.registers().any(|register| sent(register) < self.unsure_before.max(ages))
    }
}
