//! What a block asks to be shown, and why, before that becomes an update for a sign.

use std::ops::Add;
use std::sync::Arc;

use crate::content::{Brightness, Extra, Page};

/// Why a sign shows what it shows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Cause {
    Watchdog,
    Blank,
    Alarm(u16),
    Message(u16),
    /// What the mode register selects.
    Normal,
    /// The PLC has written nothing yet.
    #[default]
    Startup,
}

/// How strongly a group's content asks for the signs. The greater wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    Text,
    Message,
    Blank,
    Alarm { priority: i32 },
}

/// The group whose content a sign shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Covering {
    pub name: Arc<str>,
    /// Its position in the map, from 1.
    pub number: u16,
    pub(super) trigger: u16,
}

/// What the registers ask for.
#[derive(Clone, Default, PartialEq)]
pub struct Composed {
    pub cause: Cause,
    /// The index of the rule in force.
    pub rule: Option<usize>,
    pub group: Option<Covering>,
    /// `None` for content that covers nothing.
    pub claim: Option<Claim>,
    pub pages: Vec<Page>,
    pub extras: Vec<Extra>,
    pub brightness: Option<Brightness>,
    pub page_flaws: Flaws,
    pub extra_flaws: Flaws,
    /// The first register that holds a bad value.
    pub bad_offset: Option<usize>,
}

/// What could not be shown as it was asked for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Flaws {
    /// Registers held no number, a text was cut, or markup was left out.
    pub is_adjusted: bool,
    /// How many numbers show as dashes because they are unknown.
    pub unknown_numbers: usize,
}

impl Composed {
    /// Whether nothing has been asked for yet, not even a dark sign.
    pub fn is_nothing(&self) -> bool {
        self.cause == Cause::Startup && self.pages.is_empty()
    }
}

impl Add for Flaws {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            is_adjusted: self.is_adjusted || other.is_adjusted,
            unknown_numbers: self.unknown_numbers + other.unknown_numbers,
        }
    }
}
