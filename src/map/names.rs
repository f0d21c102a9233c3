//! The names that users give to their lines, signs and values.

use crate::content::names::{self, Mistake};

/// The most bytes in a name.
pub const LONGEST_NAME: usize = 64;

/// Looks up the `kind` of thing that is called `name`. An exact match wins over one that differs in
/// letter case.
pub fn find<'a, T>(
    kind: &str,
    name: &str,
    among: impl Iterator<Item = (&'a str, T)> + Clone,
) -> Result<T, Mistake> {
    match among.clone().find(|(known, _)| *known == name) {
        Some((_, exact)) => Ok(exact),
        None => names::choose(kind, name, among),
    }
}
