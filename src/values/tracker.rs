//! Follows the writes to one sign's values, and says which of them are known.
//!
//! A register is first *written* by a master, and later *taken* for the sign's content: at once,
//! or when the rest of its number has come. A write keeps a value fresh, but only taking makes an
//! unknown one known, so that half a write never brings an old number back.

use std::ops::Range;
use std::time::{Duration, Instant};

use crc::{CRC_32_ISO_HDLC, Crc};

use super::quality::Unknown;
use super::register_set::{RegisterSet, indices_of};
use super::rules::{MODE_NAMES, Number, Rule, Rules};

static NAME_HASH: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

#[derive(Debug, Clone, Default)]
pub struct Tracker {
    /// The registers that were ever taken.
    taken: RegisterSet,
    /// Those of them that were taken since the last long stop.
    current: RegisterSet,
    /// Written, and not taken yet.
    waiting: RegisterSet,
    /// By index in the set, as far as any was written. `None` is never, or at an unknown time.
    written_at: Vec<Option<Instant>>,
    /// One for each rule.
    numbers: Vec<Tracked>,
    /// No value goes stale before this. Later writes may have put that off.
    next_look: Option<Instant>,
    /// Counts the changes that are worth saving. The passing of time is not one.
    revision: u64,
}

/// One number, and what the next map needs in order to tell whether it has moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tracked {
    pub name_hash: u32,
    pub registers: RegisterSet,
    pub state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// Its quality follows from which registers were taken.
    InPlace,
    Stale,
    /// The map moved it to registers that were never written. They hold zeros, so one will do.
    AwaitsAny,
    /// The map moved it to registers of which some hold part of another number.
    AwaitsAll {
        missing: RegisterSet,
    },
}

/// A tracker's state, with ages in the place of instants.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SavedQualities {
    pub taken: RegisterSet,
    pub current: RegisterSet,
    pub waiting: RegisterSet,
    /// By index in the set.
    pub ages: Vec<Option<Duration>>,
    /// Empty if the map that it was saved under is not known.
    pub numbers: Vec<Tracked>,
}

impl SavedQualities {
    /// No value is trusted until it is written as for the first time. What waits is as old as the
    /// rest, so taking it vouches for nothing.
    pub fn outdate(&mut self) {
        self.taken |= self.waiting;
        (self.current, self.waiting) = (RegisterSet::EMPTY, RegisterSet::EMPTY);
    }

    /// As if what waits in these registers had never been written.
    pub fn forget_write(&mut self, registers: RegisterSet) {
        for index in (registers & self.waiting).indices() {
            if let Some(age) = self.ages.get_mut(index) {
                *age = None;
            }
        }
        self.waiting -= registers;
    }
}

impl Tracker {
    pub fn new(rules: Rules<'_>) -> Self {
        let mut tracker = Self::default();
        tracker.set_rules(rules);
        tracker
    }

    /// `downtime` is the most that has passed since it was saved, if that is known.
    pub fn restore(
        saved: SavedQualities,
        downtime: Option<Duration>,
        rules: Rules<'_>,
        now: Instant,
    ) -> Self {
        let SavedQualities { taken, current, waiting, ages, numbers } = saved;
        let instant = |age: Option<Duration>| now.checked_sub(age?.checked_add(downtime?)?);
        let written_at = ages.into_iter().map(instant).collect();
        let mut tracker = Self { taken, current, waiting, written_at, numbers, ..Self::default() };
        tracker.change_rules(rules, now);
        tracker
    }

    pub fn save(&self, now: Instant) -> SavedQualities {
        let age = |time: &Option<Instant>| time.map(|time| now.saturating_duration_since(time));
        SavedQualities {
            taken: self.taken,
            current: self.current,
            waiting: self.waiting,
            ages: self.written_at.iter().map(age).collect(),
            numbers: self.numbers.clone(),
        }
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn waiting(&self) -> RegisterSet {
        self.waiting
    }

    pub fn was_ever_taken(&self, registers: RegisterSet) -> bool {
        self.taken.overlaps(registers)
    }

    pub fn has_stale(&self) -> bool {
        self.numbers.iter().any(|number| number.state == State::Stale)
    }

    /// `None` if the number is known.
    pub fn quality(&self, number: Number, rules: Rules<'_>) -> Option<Unknown> {
        let index = rules.index(number);
        self.reason(self.numbers[index].state, rules.get(index))
    }

    /// Whether any number that lies in exactly these registers is unknown.
    pub fn is_unknown_at(&self, registers: RegisterSet, rules: Rules<'_>) -> bool {
        let is_unknown = |(number, rule): (&Tracked, Rule<'_>)| {
            number.registers == registers && self.reason(number.state, rule).is_some()
        };
        self.numbers.iter().zip(rules.iter()).any(is_unknown)
    }

    /// A master has written these holding registers, changed or not.
    pub fn write(&mut self, offsets: Range<usize>, now: Instant) {
        let (registers, indices) = (RegisterSet::of(offsets.clone()), indices_of(offsets));
        if registers.is_empty() {
            return;
        }
        self.revision += u64::from(!(self.current | self.waiting).includes(registers));
        self.waiting |= registers;
        if self.written_at.len() < indices.end {
            self.written_at.resize(indices.end, None);
        }
        self.written_at[indices].fill(Some(now));
    }

    /// Takes what waits in these registers. Returns whether a quality may have changed.
    pub fn take(&mut self, registers: RegisterSet, rules: Rules<'_>, now: Instant) -> bool {
        let registers = registers & self.waiting;
        if registers.is_empty() {
            return false;
        }
        let mut has_changed = !self.current.includes(registers);
        self.revision += u64::from(has_changed);
        self.waiting -= registers;
        self.taken |= registers;
        self.current |= registers;
        for number in self.numbers.iter_mut().filter(|it| it.registers.overlaps(registers)) {
            let state = match number.state {
                State::AwaitsAll { missing } if !registers.includes(missing) => {
                    State::AwaitsAll { missing: missing - registers }
                }
                _ => State::InPlace,
            };
            if state != number.state {
                self.revision += u64::from(number.state != State::Stale);
                (number.state, has_changed) = (state, true);
            }
        }
        if has_changed {
            self.mark_stale(rules, Some(now));
        }
        has_changed
    }

    /// When to call [`advance`](Self::advance) next.
    pub fn deadline(&self) -> Option<Instant> {
        self.next_look
    }

    /// Lets values go stale. Returns whether any did.
    pub fn advance(&mut self, rules: Rules<'_>, now: Instant) -> bool {
        self.next_look.is_some_and(|time| time <= now) && self.mark_stale(rules, Some(now))
    }

    /// Makes stale at once every value that can go stale. Returns whether there was any.
    pub fn expire(&mut self, rules: Rules<'_>) -> bool {
        self.mark_stale(rules, None)
    }

    /// Takes the rules of another map.
    pub fn change_rules(&mut self, rules: Rules<'_>, now: Instant) {
        let before = self.numbers.clone();
        self.set_rules(rules);
        self.mark_stale(rules, Some(now));
        let place = |number: &Tracked| (number.name_hash, number.registers);
        self.revision += u64::from(!before.iter().map(place).eq(self.numbers.iter().map(place)));
    }

    fn set_rules(&mut self, rules: Rules<'_>) {
        let tracked = |rule: Rule<'_>| {
            let name_hash = NAME_HASH.checksum(rule.name.as_bytes());
            Tracked {
                name_hash,
                registers: rule.registers,
                state: self.state_under(rule, name_hash),
            }
        };
        self.numbers = rules.iter().map(tracked).collect();
    }

    /// The state of a number in a new map. It is the one that had its name, or else its registers.
    fn state_under(&self, rule: Rule<'_>, name_hash: u32) -> State {
        let used = self.taken | self.waiting;
        if used.is_empty() || self.numbers.is_empty() {
            return State::InPlace;
        }
        let by_name = self.numbers.iter().find(|it| it.name_hash == name_hash);
        let named = &self.numbers[..self.numbers.len().saturating_sub(MODE_NAMES.len())];
        let by_registers = named.iter().find(|it| it.registers == rule.registers);
        let before = by_name.or(by_registers).filter(|it| it.registers == rule.registers);
        match before.map(|it| it.state) {
            // Its age decides again, unless half a write has made that look younger than it is.
            Some(State::Stale)
                if rule.stale_after.is_none() || !self.waiting.overlaps(rule.registers) =>
            {
                State::InPlace
            }
            Some(state) => state,
            None if used.includes(rule.registers) => State::InPlace,
            None if used.overlaps(rule.registers) => State::AwaitsAll { missing: rule.registers },
            None => State::AwaitsAny,
        }
    }

    fn reason(&self, state: State, rule: Rule<'_>) -> Option<Unknown> {
        match state {
            State::Stale => Some(Unknown::Stale),
            State::AwaitsAny | State::AwaitsAll { .. } => Some(Unknown::Remapped),
            State::InPlace if self.current.overlaps(rule.vouched_for_by) => None,
            State::InPlace if self.taken.overlaps(rule.vouched_for_by) => Some(Unknown::Outdated),
            State::InPlace => Some(Unknown::Unwritten),
        }
    }

    /// Marks the values whose time has run out by `now`, or all that can go stale.
    fn mark_stale(&mut self, rules: Rules<'_>, now: Option<Instant>) -> bool {
        let mut has_changed = false;
        for (index, rule) in rules.iter().enumerate() {
            if rule.stale_after.is_none() || self.reason(self.numbers[index].state, rule).is_some()
            {
                continue;
            }
            let is_fresh = self.stale_at(rule).zip(now).is_some_and(|(stale, now)| now < stale);
            if !is_fresh {
                (self.numbers[index].state, has_changed) = (State::Stale, true);
            }
        }
        self.next_look = self.first_to_go_stale(rules);
        has_changed
    }

    fn first_to_go_stale(&self, rules: Rules<'_>) -> Option<Instant> {
        let numbers = self.numbers.iter().zip(rules.iter());
        let known = numbers.filter(|(number, rule)| self.reason(number.state, *rule).is_none());
        known.filter_map(|(_, rule)| self.stale_at(rule)).min()
    }

    fn stale_at(&self, rule: Rule<'_>) -> Option<Instant> {
        let times = rule.registers.indices().filter_map(|index| *self.written_at.get(index)?);
        Some(times.max()? + rule.stale_after?)
    }
}
