//! What the map says about the values and blocks that are read from sources.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::text::TextLayout;
use crate::content::template::Reading;
use crate::modbus_codec::{Addresses, Table};
use crate::values::{PolledNumber, Sample, StaleAfter};

/// How many input registers, from 0, are written back as a polled block's status.
pub const STATUS_LENGTH: u16 = 20;

/// Some addresses in a source.
#[derive(Debug, Clone, PartialEq)]
pub struct Location {
    /// The source's name.
    pub source: Arc<str>,
    /// Its port and its unit, which stay when it is renamed.
    pub device: Arc<str>,
    pub addresses: Addresses,
    /// The source's default for `stale-after`.
    pub stale_after: Duration,
}

/// A value with `from`.
#[derive(Debug, Clone, PartialEq)]
pub struct Polled {
    pub name: String,
    pub location: Location,
    pub shape: Shape,
    pub stale_after: StaleAfter,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Shape {
    Number(Arc<PolledNumber>),
    Text(TextLayout),
}

/// The key `registers`: the first holding registers of a block, in a source's memory.
#[derive(Debug, Clone, PartialEq)]
pub struct PolledBlock {
    pub location: Location,
    /// The first holding register of the source that the status is written to.
    pub status: Option<u16>,
}

impl Location {
    /// Whether both are the same addresses of the same device.
    pub fn is_at(&self, other: &Self) -> bool {
        self.device == other.device && self.addresses == other.addresses
    }
}

/// Such as "holding 100 to 101 of plc".
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.addresses, self.source)
    }
}

impl Polled {
    pub fn number(&self) -> Option<&Arc<PolledNumber>> {
        if let Shape::Number(number) = &self.shape { Some(number) } else { None }
    }

    /// What its registers hold.
    pub fn sample(&self, words: &[u16]) -> Sample {
        match &self.shape {
            Shape::Number(number) => number.sample(words),
            Shape::Text(layout) => Sample::Text(layout.decode(words).into()),
        }
    }

    /// What takes the place of its name in a text.
    pub fn reading<'a>(&'a self, sample: &'a Sample) -> Reading<'a> {
        match (sample, self.number()) {
            (_, Some(number)) => number.reading(sample),
            (Sample::Text(text), _) => Reading::Label(text),
            _ => Reading::Number(None),
        }
    }

    /// The same as a text of its own, if it is known.
    pub fn in_words(&self, sample: &Sample) -> Option<String> {
        match self.reading(sample) {
            Reading::Number(number) => number.map(|number| number.to_string()),
            Reading::Label(text) => Some(text.to_owned()),
        }
    }

    /// Its `type`, or "bit" for a coil or a discrete input.
    pub fn type_name(&self) -> &'static str {
        match self.number() {
            _ if self.location.addresses.table.has_bits() => "bit",
            Some(number) => number.value.kind.name(),
            None => "text",
        }
    }
}

impl PolledBlock {
    pub fn status_addresses(&self) -> Option<Addresses> {
        Some(Addresses { table: Table::Holding, first: self.status?, count: STATUS_LENGTH })
    }
}
