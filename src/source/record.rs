//! What is known of one value or block of a source.

use std::time::Instant;

use tokio_modbus::ExceptionCode;

use crate::modbus_client::Failure;

#[derive(Debug, Clone, Default)]
pub struct Record {
    pub words: Vec<u16>,
    /// When those were asked for.
    pub asked_at: Option<Instant>,
    /// The poll under way has read them.
    pub is_new: bool,
    pub failures: Failures,
}

/// The failures since the last success.
#[derive(Debug, Clone, Copy, Default)]
pub enum Failures {
    #[default]
    None,
    /// It may have been a lost frame, or a busy moment.
    One,
    Lasting(Trouble),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    Request(Failure),
    /// A block changed each time that it was read in parts.
    Unsteady,
}

impl Record {
    pub fn on_words(&mut self, words: &[u16], asked_at: Instant) {
        words.clone_into(&mut self.words);
        (self.asked_at, self.is_new, self.failures) = (Some(asked_at), true, Failures::None);
    }
}

impl Failures {
    pub fn add(&mut self, trouble: Trouble) {
        let unsupported = Failure::Exception(ExceptionCode::IllegalFunction);
        let is_final =
            matches!(trouble, Trouble::Request(it) if it.is_about_addresses() || it == unsupported);
        *self = match self {
            Self::None if !is_final => Self::One,
            _ => Self::Lasting(trouble),
        };
    }

    pub fn trouble(self) -> Option<Trouble> {
        if let Self::Lasting(trouble) = self { Some(trouble) } else { None }
    }
}
