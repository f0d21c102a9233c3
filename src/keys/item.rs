//! One value of the map file, read as the type that its key needs.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeString, DeValue};

use super::problem::Problems;
use crate::content::names::{self, Mistake};

/// A key and its value. Each reader records a problem and returns `None` when the value is bad.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub(super) key: &'a Spanned<DeString<'a>>,
    pub(super) value: &'a Spanned<DeValue<'a>>,
    pub(super) problems: &'a Problems,
}

impl<'a> Item<'a> {
    /// The key as the file spells it.
    pub fn key(self) -> &'a str {
        self.key.get_ref()
    }

    /// Where its key starts in the file, which tells it from every other entry of a table.
    pub fn place(self) -> usize {
        self.key.span().start
    }

    /// Records a problem with the value.
    pub fn problem(self, what: impl Into<String>, fix: impl Into<String>) {
        self.problems.add(self.value.span(), what, fix);
    }

    /// Records a mistake in these bytes of the value, which is a string. It marks the whole value
    /// where the file does not spell that byte for byte between two quotes.
    pub fn problem_in_text(self, bytes: Range<usize>, mistake: Mistake) {
        let whole = self.value.span();
        let place = match self.as_text() {
            Some(text) if text.len() + 2 == whole.len() => {
                whole.start + 1 + bytes.start..whole.start + 1 + bytes.end
            }
            _ => whole,
        };
        self.problems.add(place, mistake.what, mistake.fix);
    }

    /// Records a problem with the value, and ends the reading of the file.
    pub fn last_problem(self, what: impl Into<String>, fix: impl Into<String>) {
        self.problem(what, fix);
        self.problems.close();
    }

    /// Records a problem with the key.
    pub fn key_problem(self, what: impl Into<String>, fix: impl Into<String>) {
        self.problems.add(self.key.span(), what, fix);
    }

    /// Records the mistake, if that is what `result` holds.
    pub fn accept<T>(self, result: Result<T, Mistake>) -> Option<T> {
        result.map_err(|mistake| self.problem(mistake.what, mistake.fix)).ok()
    }

    /// The value if it is a string. This records no problem, and so suits keys that take several
    /// types.
    pub fn as_text(self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    /// Whether the value is this word, such as "off", in any letter case.
    pub fn is_word(self, word: &str) -> bool {
        self.as_text().is_some_and(|text| names::same_name(text.trim(), word))
    }

    /// Whether the value is a table, for keys that take several types.
    pub fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The string. It returns `None` once the report is full, too, so that reading ends early.
    pub fn text(self) -> Option<&'a str> {
        if self.problems.is_full() {
            return None;
        }
        self.as_text().or_else(|| self.wrong_type("text", "put it in double quotes"))
    }

    /// A name or a whole number, as text.
    pub fn word(self) -> Option<String> {
        match self.as_integer() {
            Some(number) => Some(number.to_string()),
            None => self.text().map(str::to_owned),
        }
    }

    pub fn boolean(self) -> Option<bool> {
        let value = self.value.get_ref().as_bool();
        value.or_else(|| self.wrong_type("true or false", "write true or false, without quotes"))
    }

    /// A whole number within `range`.
    pub fn integer<T>(self, range: RangeInclusive<T>) -> Option<T>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let fix = format!("write a number from {} to {}", range.start(), range.end());
        let Some(number) = self.as_integer() else {
            return self.wrong_type("a whole number", &format!("{fix}, without quotes"));
        };
        let value = T::try_from(number).ok().filter(|value| range.contains(value));
        if value.is_none() {
            self.problem(format!("`{}` is out of range: {number}", self.key()), fix);
        }
        value
    }

    /// A finite number, whole or not.
    pub fn number(self) -> Option<f64> {
        let float = self.value.get_ref().as_float().and_then(|float| float.as_str().parse().ok());
        let number = float.or(self.as_integer().map(|whole| whole as f64));
        number.filter(|number| number.is_finite()).or_else(|| {
            self.wrong_type("a number", "write it like 0.5, with a point and without quotes")
        })
    }

    /// A duration such as "250ms".
    pub fn duration(self) -> Option<Duration> {
        // A bare number is passed on as text, so that the mistake says that it lacks a unit.
        let number = self.value.get_ref().as_float().map(|float| float.as_str().to_owned());
        self.accept(names::duration(&number.or_else(|| self.word())?))
    }

    /// A duration within `range`, whose ends are whole milliseconds.
    pub fn duration_within(self, range: RangeInclusive<Duration>) -> Option<Duration> {
        let duration = Some(self.duration()?).filter(|duration| range.contains(duration));
        if duration.is_none() {
            let [least, most] = [range.start(), range.end()].map(|end| match end.as_millis() {
                millis @ 1000.. if millis % 1000 == 0 => format!("\"{}s\"", end.as_secs()),
                millis => format!("\"{millis}ms\""),
            });
            let what = format!("`{}` is out of range", self.key());
            self.problem(what, format!("write {least} to {most}"));
        }
        duration
    }

    /// A duration above zero, or "off", which reads as `Some(None)`.
    pub fn duration_or_off(self) -> Option<Option<Duration>> {
        if self.is_word("off") {
            return Some(None);
        } else if self.value.get_ref().is_bool() {
            return self.wrong_type("a duration", "write one such as \"10s\", or \"off\"");
        }
        let duration = self.duration()?;
        if duration.is_zero() {
            self.problem(format!("`{}` cannot be zero", self.key()), "write \"off\" to disable it");
            return None;
        }
        Some(Some(duration))
    }

    /// One of a list of names, in any letter case.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Option<T> {
        if self.as_text().is_none() {
            let names: Vec<_> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
            return self.wrong_type("text", &format!("write one of {}", names.join(", ")));
        }
        self.accept(names::choose(self.key(), self.text()?, choices.iter().copied()))
    }

    pub fn list(self) -> Option<Vec<Self>> {
        match self.value.get_ref().as_array() {
            Some(list) => Some(list.iter().map(|value| Self { value, ..self }).collect()),
            None => self.wrong_type("a list", "put it in square brackets"),
        }
    }

    /// The value if it is a whole number. This records no problem.
    pub fn as_integer(self) -> Option<i128> {
        let integer = self.value.get_ref().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    pub(super) fn wrong_type<T>(self, expected: &str, fix: &str) -> Option<T> {
        self.problem(format!("`{}` must be {expected}", self.key()), fix);
        None
    }
}
