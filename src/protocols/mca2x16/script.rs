//! The exchanges that a job has yet to make.

use std::collections::VecDeque;

use super::frame::{self, ESC, Exchange, SELECT, Setting};
use super::report::Report;
use super::settings::Settings;

/// The STATUS bit of the power LED. Bits 7 and 2 stay clear: one-byte answers, rising pointers.
const POWER_LED: u8 = 0x20;

/// What an answer is for, besides being the right one.
#[derive(Debug, Clone, PartialEq)]
pub enum Purpose {
    None,
    /// A buffer byte that has this value unless the power was cut.
    PowerCheck(u8),
    /// Where this line's characters are, as stored.
    Stored(u8),
    /// Where this line's characters are, after storing that anew.
    Defined(u8),
    /// The character pointer was set to 0. If that is refused, it counts from this address.
    CharacterPointer {
        start: u8,
    },
    /// The buffer bytes of a region. A new number must have changed them.
    ReadBack {
        region: usize,
        is_new_number: bool,
    },
    /// The buffer bytes of this region, after the same characters were sent a second time.
    SecondReadBack(usize),
    Light,
    Report(Report),
}

#[derive(Debug, Default)]
pub struct Script {
    steps: VecDeque<(Exchange, Purpose)>,
    /// The bits of STATUS other than the lines'.
    status: u8,
    /// The lines that are selected once the steps so far are done; 0 while that is unknown.
    lines: u8,
    address: Option<u8>,
    /// Whether the last step that was taken was a selection.
    just_selected: bool,
}

impl Script {
    /// Starts with the selection, since another sign may have had the turn before.
    pub fn new(settings: &Settings) -> Self {
        let status = if settings.power_led { POWER_LED } else { 0 };
        let mut script = Self { status, address: settings.address, ..Self::default() };
        if let Some(address) = settings.address {
            script.push(frame::select(address));
        }
        script
    }

    pub fn push(&mut self, exchange: Exchange) {
        self.ask(exchange, Purpose::None);
    }

    pub fn ask(&mut self, exchange: Exchange, purpose: Purpose) {
        self.steps.push_back((exchange, purpose));
    }

    /// Makes the next steps act on `lines`. Every job writes STATUS before it relies on it: a
    /// silent power cut brings back the saved one, with any lines and either answer mode.
    pub fn on(&mut self, lines: u8) -> &mut Self {
        if std::mem::replace(&mut self.lines, lines) != lines {
            self.push(frame::set(Setting::Status, self.status | lines));
        }
        self
    }

    /// Writes buffer bytes, so that no other controller on the bus hears a selection among them.
    pub fn write(&mut self, mut at: u8, mut bytes: &[u8]) {
        while let [first, rest @ ..] = bytes {
            let selects = [at, *first] == [ESC, SELECT];
            let next_selection = bytes.windows(2).position(|pair| pair == [ESC, SELECT]);
            let count = if selects { 1 } else { next_selection.unwrap_or(rest.len()) + 1 };
            self.push(match count {
                1 => frame::write_byte(at, *first),
                _ => frame::write_block(at, &bytes[..count]),
            });
            if selects {
                self.push(frame::pause(frame::END_OF_COMMAND));
            }
            at += count as u8;
            bytes = &bytes[count..];
        }
    }

    /// Puts a step before all others.
    pub fn push_front(&mut self, exchange: Exchange, purpose: Purpose) {
        self.steps.push_front((exchange, purpose));
    }

    /// Puts the steps of `first` before all others.
    pub fn prepend(&mut self, mut first: Self) {
        first.steps.append(&mut self.steps);
        self.steps = first.steps;
    }

    /// The next step. A controller that was unplugged while selected still is when it comes back,
    /// and would take another's count, so a selection goes right before everything that writes.
    pub fn pop(&mut self) -> Option<(Exchange, Purpose)> {
        let needs_selection = !self.just_selected && self.steps.front()?.0.writes();
        let step = match self.address.filter(|_| needs_selection) {
            Some(address) => (frame::select(address), Purpose::None),
            None => self.steps.pop_front()?,
        };
        self.just_selected = step.0.frame.starts_with(&[ESC, SELECT]);
        Some(step)
    }
}
