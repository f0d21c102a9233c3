//! The holding registers of one block, and whether the gateway knows the value in each.

use std::collections::{BTreeMap, BTreeSet};

use super::maybe::Maybe;
use crate::gateway::tests::histories::Ms;

pub const TRIGGER: u16 = 0;
pub const CONTROL: u16 = 1;
pub const MESSAGE_NUMBER: u16 = 3;
pub const ALARM_BITS: u16 = 16;
pub const TEXT1: u16 = 60;

#[derive(Debug, Clone, Default)]
pub struct Holding {
    /// Those that have been written, by their offsets.
    registers: BTreeMap<u16, Register>,
    /// Each offset, with each word that it has ever had.
    ever_written: BTreeSet<(u16, u16)>,
}

#[derive(Debug, Clone, Copy)]
struct Register {
    word: u16,
    written: Ms,
    trust: Trust,
}

/// What stops have done to a value since it was written, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Ord, Eq)]
pub enum Trust {
    Full,
    /// The gateway may take it for older than it is.
    AgeInDoubt,
    /// The gateway may not know it, and may have an earlier word.
    InDoubt,
    Outdated,
}

impl Holding {
    pub fn word(&self, offset: u16) -> u16 {
        self.registers.get(&offset).map_or(0, |register| register.word)
    }

    pub fn write(&mut self, offset: u16, word: u16, now: Ms) {
        self.registers.insert(offset, Register { word, written: now, trust: Trust::Full });
        self.ever_written.insert((offset, word));
    }

    pub fn is_known(&self, offset: u16, stale_after: Option<Ms>, now: Ms) -> Maybe {
        let Some(register) = self.registers.get(&offset) else { return Maybe::No };
        match register.trust {
            _ if stale_after.is_some_and(|limit| now >= register.written + limit) => Maybe::No,
            Trust::AgeInDoubt if stale_after.is_some() => Maybe::Perhaps,
            Trust::Full | Trust::AgeInDoubt => Maybe::Yes,
            Trust::InDoubt => Maybe::Perhaps,
            Trust::Outdated => Maybe::No,
        }
    }

    pub fn written(&self, offset: u16) -> Option<Ms> {
        self.registers.get(&offset).map(|register| register.written)
    }

    pub fn lower_trust(&mut self, trust: Trust) {
        self.registers.values_mut().for_each(|it| it.trust = it.trust.max(trust));
    }

    /// The gateway may have gone back to any earlier state, even one in which nothing was outdated.
    pub fn doubt(&mut self) {
        self.registers.values_mut().for_each(|register| register.trust = Trust::InDoubt);
    }

    /// Takes the words that a master reads from offset 0, if the gateway may have them.
    pub fn read_back(&mut self, words: &[u16]) -> Result<(), String> {
        for (offset, &word) in (0..).zip(words) {
            let expected = self.word(offset);
            let is_earlier = word == 0 || self.ever_written.contains(&(offset, word));
            match self.registers.get_mut(&offset) {
                _ if word == expected => {}
                Some(it) if it.trust >= Trust::InDoubt && is_earlier => it.word = word,
                _ => return Err(format!("offset {offset} holds {word}, and not {expected}")),
            }
        }
        Ok(())
    }
}
