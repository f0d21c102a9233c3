//! The family's map keys.

use std::sync::Arc;

use super::driver::Big5;
use super::frame::TextForm;
use super::sim;
use crate::content::Mark;
use crate::content::names::Mistake;
use crate::keys::Item;
use crate::protocols::{Driver, Replies, Setup, SignKeys, SimulatedSign};

/// One address as the map file describes it.
#[derive(Debug, Clone, Copy)]
pub struct Marquee {
    pub address: u8,
    pub text_form: TextForm,
    pub repeat: bool,
    /// The manual names no width.
    pub columns: Option<usize>,
}

pub fn configure(keys: &mut SignKeys<'_, '_>) -> Arc<dyn Setup> {
    const FORMS: [(&str, TextForm); 2] = [("raw", TextForm::Raw), ("hex", TextForm::Hex)];
    let sign = keys.sign;
    let text_form = sign.get("text-form").and_then(|item| item.choice(&FORMS));
    Arc::new(Marquee {
        address: keys.address.unwrap_or(0),
        text_form: text_form.unwrap_or(TextForm::Raw),
        repeat: sign.get("repeat").and_then(Item::boolean).unwrap_or(true),
        columns: sign.get("columns").and_then(|item| item.integer(16..=1024)),
    })
}

impl Marquee {
    /// For estimates of time: twelve Chinese characters, unless the map knows better.
    pub fn likely_columns(&self) -> usize {
        self.columns.unwrap_or(192)
    }
}

impl Setup for Marquee {
    fn driver(&self) -> Box<dyn Driver> {
        Box::new(Big5::new(*self))
    }

    fn simulated(&self) -> Box<dyn SimulatedSign> {
        Box::new(sim::Sim::new(self.address, self.text_form == TextForm::Hex))
    }

    fn replies(&self) -> Replies {
        Replies::Unasked
    }

    fn check(&self, mark: &Mark) -> Result<(), Mistake> {
        let (lacks, fix) = match mark {
            Mark::Colour(_) | Mark::Font(_) => {
                ("has one colour and one font", "take it out, or use {blink} to draw the eye")
            }
            Mark::Clock | Mark::Date => ("has no clock", "let the PLC write the time as values"),
            Mark::Beep(_) | Mark::Song(_) => ("makes no sound", "take it out"),
            Mark::Symbol(_) | Mark::Graphic(_) | Mark::Animation(_) => {
                ("shows only text", "type a symbol that Big5 has, such as ★ or →")
            }
            Mark::At(_) | Mark::Gap(_) | Mark::Cursor(_) => ("cannot place text", "use spaces"),
        };
        Err(Mistake::new(format!("a big5 sign {lacks}"), fix))
    }
}
