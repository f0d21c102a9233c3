//! What a sign family tells the rest of the gateway about itself.

use std::any::Any;
use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::driver::Driver;
use super::simulated::SimulatedSign;
use crate::content::names::Mistake;
use crate::content::{Font, Mark, Percent, Vocabulary};
use crate::keys::{Item, Keys, Problems};

/// A sign family.
#[derive(Debug)]
pub struct Family {
    /// Its name in the map file.
    pub name: &'static str,
    /// Its number in input register 18.
    pub code: u16,
    /// The products that speak it, for people.
    pub title: &'static str,
    /// The default baud rate. Every family defaults to 8 data bits, no parity and 1 stop bit.
    pub baud: u32,
    /// Its frames hold binary bytes whatever the text, which `data-bits = 7` would garble.
    pub needs_eight_bits: bool,
    pub addresses: Addresses,
    pub vocabulary: Vocabulary,
    /// Defaults for the map keys of the same names.
    pub pace: Pace,
    /// Reads the family's own keys of one sign and of its line, and records their problems. It asks
    /// for every key that it knows, whatever it finds, and uses a default in place of a bad value.
    pub configure: for<'a> fn(&mut SignKeys<'_, 'a>) -> Arc<dyn Setup>,
    pub demo: Demo,
}

impl Family {
    /// The sign at `address` when the map says nothing about it. `line` is its line's table.
    pub fn default_setup(&self, address: Option<u8>, line: Option<&Keys<'_>>) -> Arc<dyn Setup> {
        let (table, problems) = (toml::de::DeTable::default(), Problems::default());
        let sign = &Keys::new("sign", 0..0, &table, &problems);
        (self.configure)(&mut SignKeys {
            address,
            sign,
            line: line.unwrap_or(sign),
            wants: Vec::new(),
        })
    }

    /// The table that `key` belongs in, if it is one of the family's own.
    pub fn table_of(&self, key: &str) -> Option<KeyTable> {
        let (table, problems) = (toml::de::DeTable::default(), Problems::default());
        let [sign, line] = &["sign", "line"].map(|name| Keys::new(name, 0..0, &table, &problems));
        (self.configure)(&mut SignKeys { address: None, sign, line, wants: Vec::new() });
        if sign.knows(key) {
            return Some(KeyTable::Sign);
        }
        line.knows(key).then_some(KeyTable::Line)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum KeyTable {
    Sign,
    Line,
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

#[derive(Debug)]
pub struct Addresses {
    pub range: RangeInclusive<u8>,
    /// Whether a sign that is alone on its line may have none.
    pub optional: bool,
}

/// How often a sign is spoken to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pace {
    /// The least time between updates.
    pub min_interval: Duration,
    /// Unchanged content is sent again after this.
    pub refresh: Option<Duration>,
    /// An idle sign is asked after this whether it is there.
    pub probe: Option<Duration>,
}

/// The family's sign in `signbridge demo`.
#[derive(Debug)]
pub struct Demo {
    /// The sign's name.
    pub name: &'static str,
    /// Its keys in TOML, with `address` but not `line` or `unit`, and with no `[heading]`. Texts
    /// may use the values `good`, `target` (both u32) and `oee` (f32).
    pub keys: &'static str,
}

/// What [`Family::configure`] reads from.
pub struct SignKeys<'k, 'a> {
    pub address: Option<u8>,
    pub sign: &'k Keys<'a>,
    pub line: &'k Keys<'a>,
    /// What the sign needs beside its pages. Each arrives in `Content::extras`, in this order.
    pub wants: Vec<Want<'a>>,
}

/// The source of one [`Extra`](crate::content::Extra).
pub enum Want<'a> {
    /// A text with placeholders, held by this item.
    Line(Item<'a>),
    /// The value that this item names.
    Number(Item<'a>),
    /// The LED buffer registers.
    LedBuffer,
}

/// What the replies of a sign tell about who sent them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Replies {
    /// There are none, so nothing is ever confirmed.
    None,
    /// A late one could be taken for another sign's.
    Anonymous,
    /// They name the sign, and may come at any time: every driver on the line hears every byte.
    Unasked,
}

/// `PartialEq` for values whose types are not known.
pub trait AnyEq: Any {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Any + PartialEq> AnyEq for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl PartialEq for dyn Setup {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other)
    }
}

/// One sign as the map file sets it up. Each family's `Settings` implements it.
pub trait Setup: AnyEq + Debug + Send + Sync {
    /// A driver that knows nothing yet about the sign's state.
    fn driver(&self) -> Box<dyn Driver>;

    /// A simulated sign that is wired as the map says, as it comes from the factory.
    fn simulated(&self) -> Box<dyn SimulatedSign>;

    fn replies(&self) -> Replies;

    /// Whether a job that ends in `Outcome::Shown` has the sign's own word that it took the content.
    fn confirms_content(&self) -> bool {
        self.replies() != Replies::None
    }

    /// Whether its frames reach every sign on the line.
    fn is_broadcast(&self) -> bool {
        false
    }

    /// Whether the driver takes [`Job::Probe`](super::Job::Probe).
    fn can_probe(&self) -> bool {
        false
    }

    /// Whether the sign is to get `Job::RestoreAddress` when it is silent. That job reaches every
    /// sign on the line, so the map allows it only for a sign that is alone there.
    fn restores_address(&self) -> bool {
        false
    }

    /// Whether the addresses on the sign's line are slots of one display, which shows one at a time.
    fn shares_display(&self) -> bool {
        false
    }

    /// The step of the sign's own scale that `brightness` would write into memory that wears, or
    /// `None` if the sign does not store its brightness.
    fn stored_brightness(&self, _brightness: Percent) -> Option<u8> {
        None
    }

    /// How often to read the sign's light sensor, if it has one.
    fn light_poll(&self) -> Option<Duration> {
        None
    }

    /// Whether a thousands mark can be told from a decimal mark wherever the sign shows a number.
    fn has_thousands_marks(&self) -> bool {
        true
    }

    /// The most pages that the sign can show in turn.
    fn most_pages(&self) -> usize {
        1
    }

    /// Why the sign may lack this font, which it is sent all the same. It completes a sentence that
    /// begins with the text, for `check`.
    fn font_note(&self, _font: Font) -> Option<String> {
        None
    }

    /// Whether the sign can do what this markup asks.
    fn check(&self, mark: &Mark) -> Result<(), Mistake>;
}
