//! The family's map keys.

use super::frame::TextForm;
use crate::keys::Item;
use crate::protocols::family::SignKeys;

/// One address as the map file describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub address: u8,
    pub text_form: TextForm,
    pub repeat: bool,
    /// Whether the addresses on the line are slots of one display.
    pub slots: bool,
    /// The manual names no width.
    pub columns: Option<usize>,
}

impl Settings {
    pub fn read(keys: &SignKeys<'_, '_>) -> Self {
        const FORMS: [(&str, TextForm); 2] = [("raw", TextForm::Raw), ("hex", TextForm::Hex)];
        let sign = keys.sign;
        let text_form = sign.get("text-form").and_then(|item| item.choice(&FORMS));
        Self {
            address: keys.address.unwrap_or(0),
            text_form: text_form.unwrap_or(TextForm::Raw),
            repeat: sign.get("repeat").and_then(Item::boolean).unwrap_or(true),
            slots: keys.line.get("slots").and_then(Item::boolean).unwrap_or(false),
            columns: sign.get("columns").and_then(|item| item.integer(16..=1024)),
        }
    }

    /// For estimates of time: twelve Chinese characters, unless the map knows better.
    pub fn likely_columns(&self) -> usize {
        self.columns.unwrap_or(192)
    }
}
