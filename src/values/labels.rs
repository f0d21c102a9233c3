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

    fn is_a_range_with(&self, number: Decimal) -> bool {
        let Self::Range(range) = self else { return false };
        (Decimal::from(*range.start())..=Decimal::from(*range.end())).contains(&number)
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
        let find = |is_wanted: &dyn Fn(&Numbers) -> bool| self.0.iter().find(|it| is_wanted(&it.0));
        let own =
            |number| find(&|it| matches!(it, Numbers::One(one) if Decimal::from(*one) == number));
        let range = |number| find(&|it| it.is_a_range_with(number));
        // Ends are whole numbers, so 89.5 lies between "0..89" and "90..100". It must not be `other`.
        let in_gap = || {
            let ends = [number.floor(), number.ceil()];
            let is_gap = ends.iter().all(|&end| own(end).or(range(end)).is_some());
            ends.into_iter().find_map(range).filter(|_| is_gap)
        };
        let other = || find(&|it| *it == Numbers::Other);
        own(number).or_else(|| range(number)).or_else(in_gap).or_else(other).map(|it| it.1.as_str())
    }

    /// The numbers that have the label that a user has typed.
    pub fn numbers_for(&self, typed: &str) -> Option<&Numbers> {
        self.0.iter().find(|(_, label)| same_name(typed, label)).map(|(numbers, _)| numbers)
    }

    /// A number that shows as the label that a user has typed. `other` has no such number.
    pub fn raw_number_for(&self, typed: &str) -> Option<Decimal> {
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
