//! The family's map keys.

use crate::keys::Item;
use crate::protocols::family::SignKeys;

/// The widest cabinet that the maker lists.
const WIDEST: usize = 128;

/// One board as the map file describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub id: u8,
    /// The cabinets come in many widths, so there is no usual one.
    pub columns: Option<usize>,
    pub rows: usize,
    pub capitals: bool,
}

impl Settings {
    pub fn read(keys: &SignKeys<'_, '_>) -> Self {
        let sign = keys.sign;
        Self {
            id: keys.address.unwrap_or(1),
            columns: sign.get("columns").and_then(|item| item.integer(8..=1024)),
            rows: sign.get("rows").and_then(|item| item.integer(7..=64)).unwrap_or(16),
            capitals: sign.get("capitals").and_then(Item::boolean).unwrap_or(false),
        }
    }

    pub fn likely_columns(&self) -> usize {
        self.columns.unwrap_or(WIDEST)
    }
}
