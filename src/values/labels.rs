//! The texts that stand for a value's numbers.

use std::fmt;
use std::ops::RangeInclusive;

use crate::content::names::same_name;
use crate::content::number::Decimal;

/// The numbers that a label is for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Numbers {
    One(i64),
    Range(RangeInclusive<i64>),
    /// Every number that has no other label.
    Other,
}

impl Numbers {
    /// Reads "2", "1..3" or "other".
    pub fn parse(typed: &str) -> Option<Self> {
        if same_name(typed, "other") {
            return Some(Self::Other);
        }
        let Some((first, last)) = typed.split_once("..") else {
            return typed.parse().ok().map(Self::One);
        };
        Some(Self::Range(first.trim().parse().ok()?..=last.trim().parse().ok()?))
    }

    fn contains(&self, number: Decimal) -> bool {
        match self {
            Self::One(one) => number == Decimal::from(*one),
            Self::Range(range) => {
                (Decimal::from(*range.start())..=Decimal::from(*range.end())).contains(&number)
            }
            Self::Other => true,
        }
    }

    /// Where several labels are for a number, the one with the lowest rank shows.
    fn rank(&self) -> u8 {
        match self {
            Self::One(_) => 0,
            Self::Range(_) => 1,
            Self::Other => 2,
        }
    }
}

impl fmt::Display for Numbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(number) => write!(f, "{number}"),
            Self::Range(range) => write!(f, "{} to {}", range.start(), range.end()),
            Self::Other => f.write_str("other"),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Labels(pub Vec<(Numbers, String)>);

impl Labels {
    /// The label of a number. Its own wins over that of a range.
    pub fn of(&self, number: Decimal) -> Option<&str> {
        let matching = self.0.iter().filter(|(numbers, _)| numbers.contains(number));
        matching.min_by_key(|(numbers, _)| numbers.rank()).map(|(_, label)| label.as_str())
    }

    /// A number that shows as the label that a user has typed. `other` has no such number.
    pub fn number_for(&self, typed: &str) -> Option<Decimal> {
        let mut named = self.0.iter().filter(|(_, label)| same_name(typed, label));
        named.find_map(|(numbers, label)| match numbers {
            Numbers::One(number) => Some((*number).into()),
            Numbers::Range(range) => {
                range.clone().map(Decimal::from).find(|&number| self.of(number) == Some(label))
            }
            Numbers::Other => None,
        })
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(_, label)| label.as_str())
    }
}
