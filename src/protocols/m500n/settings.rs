//! The family's map keys.

use crate::protocols::family::SignKeys;

/// One sign as the map file describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub address: u8,
    pub twelve_hours: bool,
}

impl Settings {
    pub fn read(keys: &SignKeys<'_, '_>) -> Self {
        let formats = [("24h", false), ("12h", true)];
        let twelve_hours = keys.sign.get("clock-format").and_then(|item| item.choice(&formats));
        Self { address: keys.address.unwrap_or(0), twelve_hours: twelve_hours.unwrap_or(false) }
    }
}
