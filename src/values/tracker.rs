//! Follows the writes to one sign's values, and says which of them are known.
//!
//! A register is first *written* by a master, and later *committed* for the sign's content: at once,
//! or when the rest of its number has come. A write keeps a value fresh, but only committing makes an
//! unknown one known, so that half a write never brings an old number back.

use std::ops::Range;
use std::time::{Duration, Instant};

use crc::{CRC_32_ISO_HDLC, Crc};

use super::policy::{MODE_NAMES, Number, Policy, Terms};
use super::quality::Unknown;
use super::register_set::{RegisterSet, indices_of};

static NAME_HASH: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

#[derive(Debug, Clone, Default)]
pub struct Tracker {
    /// The registers that were ever committed.
    committed: RegisterSet,
    /// The registers that were committed since the last long stop of the gateway.
    current: RegisterSet,
    /// The registers that are written, and not committed yet.
    waiting: RegisterSet,
    /// When each value register was last written, up to the highest that ever was. `None` means
    /// never, or at an unknown time.
    written_at: Vec<Option<Instant>>,
    /// The state of each number, in the order of the policy.
    numbers: Vec<Tracked>,
    /// No value goes stale before this. Later writes may have put that off.
    next_stale_check: Option<Instant>,
    /// Counts the changes that are worth saving. The passing of time is not one.
    revision: u64,
    /// Why no number is known, however fresh it is.
    pub doubt: Option<Unknown>,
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
    /// Its quality follows from which registers were committed.
    InPlace,
    Stale,
    /// The map moved it to registers that were never written. They hold zeros, so a write to any
    /// one of them makes it known.
    AwaitsAny,
    /// The map moved it to registers of which some hold part of another number, so all of them must
    /// be written again.
    AwaitsAll {
        missing: RegisterSet,
    },
}

/// A tracker's state, with ages in the place of instants.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SavedQualities {
    pub committed: RegisterSet,
    pub current: RegisterSet,
    pub waiting: RegisterSet,
    /// How long ago each value register was written.
    pub ages: Vec<Option<Duration>>,
    /// This is empty if the map that it was saved under is not known.
    pub numbers: Vec<Tracked>,
}

impl SavedQualities {
    /// Makes every value unknown until it is written again. Registers that wait are as old as the
    /// rest, so committing them later must not make a value known.
    pub fn outdate(&mut self) {
        self.committed |= self.waiting;
        self.current = RegisterSet::EMPTY;
        self.waiting = RegisterSet::EMPTY;
    }

    /// Forgets the writes to these registers that have not been committed yet.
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
    pub fn new(policy: Policy<'_>) -> Self {
        let mut tracker = Self::default();
        tracker.set_policy(policy);
        tracker
    }

    /// Resumes from a saved state. `downtime` is the most time that has passed since it was saved,
    /// if that is known.
    pub fn restore(
        saved: SavedQualities,
        downtime: Option<Duration>,
        policy: Policy<'_>,
        now: Instant,
    ) -> Self {
        let SavedQualities { committed, current, waiting, ages, numbers } = saved;
        let instant = |age: Option<Duration>| now.checked_sub(age?.checked_add(downtime?)?);
        let written_at = ages.into_iter().map(instant).collect();
        let mut tracker =
            Self { committed, current, waiting, written_at, numbers, ..Self::default() };
        tracker.change_policy(policy, now);
        tracker
    }

    pub fn save(&self, now: Instant) -> SavedQualities {
        let age = |time: &Option<Instant>| time.map(|time| now.saturating_duration_since(time));
        SavedQualities {
            committed: self.committed,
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

    pub fn was_ever_committed(&self, registers: RegisterSet) -> bool {
        self.committed.overlaps(registers)
    }

    pub fn has_stale(&self) -> bool {
        self.numbers.iter().any(|number| number.state == State::Stale)
    }

    /// Why the number is unknown, or `None` if it is known.
    pub fn quality(&self, number: Number, policy: Policy<'_>) -> Option<Unknown> {
        let index = policy.index(number);
        self.reason(self.numbers[index].state, policy.get(index)).or(self.doubt)
    }

    /// Whether any number that lies in exactly these registers is unknown.
    pub fn is_unknown_at(&self, registers: RegisterSet, policy: Policy<'_>) -> bool {
        let is_unknown = |(number, terms): (&Tracked, Terms<'_>)| {
            number.registers == registers && self.reason(number.state, terms).is_some()
        };
        self.numbers.iter().zip(policy.iter()).any(is_unknown)
    }

    /// Notes that a master has written these holding registers, whether or not they changed.
    pub fn write(&mut self, offsets: Range<usize>, now: Instant) {
        let registers = RegisterSet::of(offsets.clone());
        let indices = indices_of(offsets);
        if registers.is_empty() {
            return;
        }
        if !(self.current | self.waiting).includes(registers) {
            self.revision += 1;
        }
        self.waiting |= registers;
        if self.written_at.len() < indices.end {
            self.written_at.resize(indices.end, None);
        }
        self.written_at[indices].fill(Some(now));
    }

    /// Commits what waits in these registers. Returns whether a quality may have changed.
    pub fn commit(&mut self, registers: RegisterSet, policy: Policy<'_>, now: Instant) -> bool {
        let registers = registers & self.waiting;
        if registers.is_empty() {
            return false;
        }
        let mut has_changed = !self.current.includes(registers);
        if has_changed {
            self.revision += 1;
        }
        self.waiting -= registers;
        self.committed |= registers;
        self.current |= registers;
        for number in self.numbers.iter_mut().filter(|it| it.registers.overlaps(registers)) {
            let state = match number.state {
                State::AwaitsAll { missing } if !registers.includes(missing) => {
                    State::AwaitsAll { missing: missing - registers }
                }
                _ => State::InPlace,
            };
            if state != number.state {
                // Staleness follows from the saved ages, so its end is not worth a save.
                if number.state != State::Stale {
                    self.revision += 1;
                }
                number.state = state;
                has_changed = true;
            }
        }
        if has_changed {
            self.mark_stale(policy, Some(now));
        }
        has_changed
    }

    /// When to call [`advance`](Self::advance) next.
    pub fn deadline(&self) -> Option<Instant> {
        self.next_stale_check
    }

    /// Lets values go stale. Returns whether any did.
    pub fn advance(&mut self, policy: Policy<'_>, now: Instant) -> bool {
        self.next_stale_check.is_some_and(|time| time <= now) && self.mark_stale(policy, Some(now))
    }

    /// Makes stale at once every value that can go stale. Returns whether there was any.
    pub fn expire(&mut self, policy: Policy<'_>) -> bool {
        self.mark_stale(policy, None)
    }

    /// Takes the policy of another map.
    pub fn change_policy(&mut self, policy: Policy<'_>, now: Instant) {
        let before = self.numbers.clone();
        self.set_policy(policy);
        self.mark_stale(policy, Some(now));
        let place = |number: &Tracked| (number.name_hash, number.registers);
        if !before.iter().map(place).eq(self.numbers.iter().map(place)) {
            self.revision += 1;
        }
    }

    fn set_policy(&mut self, policy: Policy<'_>) {
        let tracked = |terms: Terms<'_>| {
            let name_hash = NAME_HASH.checksum(terms.name.as_bytes());
            Tracked {
                name_hash,
                registers: terms.registers,
                state: self.state_under(terms, name_hash),
            }
        };
        self.numbers = policy.iter().map(tracked).collect();
    }

    /// The state of a number under a new map. It carries on from the old number of the same name,
    /// or else from the one in the same registers, unless its registers have changed.
    fn state_under(&self, terms: Terms<'_>, name_hash: u32) -> State {
        let used = self.committed | self.waiting;
        if used.is_empty() || self.numbers.is_empty() {
            return State::InPlace;
        }
        let by_name = self.numbers.iter().find(|it| it.name_hash == name_hash);
        let named = &self.numbers[..self.numbers.len().saturating_sub(MODE_NAMES.len())];
        let by_registers = named.iter().find(|it| it.registers == terms.registers);
        let before = by_name.or(by_registers).filter(|it| it.registers == terms.registers);
        match before.map(|it| it.state) {
            // The number's age decides again whether it is stale, unless half a write has made it
            // look younger than it is.
            Some(State::Stale)
                if terms.stale_after.is_none() || !self.waiting.overlaps(terms.registers) =>
            {
                State::InPlace
            }
            Some(state) => state,
            None if used.includes(terms.registers) => State::InPlace,
            None if used.overlaps(terms.registers) => State::AwaitsAll { missing: terms.registers },
            None => State::AwaitsAny,
        }
    }

    fn reason(&self, state: State, terms: Terms<'_>) -> Option<Unknown> {
        match state {
            State::Stale => Some(Unknown::Stale),
            State::AwaitsAny | State::AwaitsAll { .. } => Some(Unknown::Remapped),
            State::InPlace if self.current.overlaps(terms.made_known_by) => None,
            State::InPlace if self.committed.overlaps(terms.made_known_by) => {
                Some(Unknown::Outdated)
            }
            State::InPlace => Some(Unknown::Unwritten),
        }
    }

    /// Marks as stale the values whose time has run out by `now`. With `None`, it marks all that
    /// can go stale. Returns whether it marked any.
    fn mark_stale(&mut self, policy: Policy<'_>, now: Option<Instant>) -> bool {
        let mut has_changed = false;
        for (index, terms) in policy.iter().enumerate() {
            if terms.stale_after.is_none()
                || self.reason(self.numbers[index].state, terms).is_some()
            {
                continue;
            }
            let is_fresh = self.stale_at(terms).zip(now).is_some_and(|(stale, now)| now < stale);
            if !is_fresh {
                self.numbers[index].state = State::Stale;
                has_changed = true;
            }
        }
        self.next_stale_check = self.first_to_go_stale(policy);
        has_changed
    }

    fn first_to_go_stale(&self, policy: Policy<'_>) -> Option<Instant> {
        let numbers = self.numbers.iter().zip(policy.iter());
        let known = numbers.filter(|(number, terms)| self.reason(number.state, *terms).is_none());
        known.filter_map(|(_, terms)| self.stale_at(terms)).min()
    }

    fn stale_at(&self, terms: Terms<'_>) -> Option<Instant> {
        let times = terms.registers.indices().filter_map(|index| *self.written_at.get(index)?);
        Some(times.max()? + terms.stale_after?)
    }
}
