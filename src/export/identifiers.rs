//! Identifiers that PLC and HMI tools take, made from names that may hold anything.

use std::collections::HashSet;

/// The identifiers given out so far. IEC 61131-3 ignores letter case.
#[derive(Default)]
pub struct Identifiers(HashSet<String>);

impl Identifiers {
    /// `wanted` as a legal identifier, with a number after it if that one is taken.
    pub fn claim(&mut self, wanted: &str) -> String {
        let legal = legal(wanted);
        let (mut name, mut number) = (legal.clone(), 1);
        while !self.0.insert(name.to_ascii_lowercase()) {
            number += 1;
            name = format!("{legal}_{number}");
        }
        name
    }
}

/// ASCII letters and digits with single underscores between them, and a letter first.
pub fn legal(name: &str) -> String {
    let ascii = deunicode::deunicode_with_tofu(name, " ");
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_");
    if joined.starts_with(|c: char| c.is_ascii_alphabetic()) {
        joined
    } else {
        format!("n{joined}")
    }
}
