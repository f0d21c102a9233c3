//! The sign families. Each has a folder with its frames, replies, characters, map keys, driver
//! and simulated sign. Nothing here does I/O or reads a clock.

mod driver;
pub mod face;
mod family;
mod fit;
mod lacking;
pub mod maintenance;
pub mod preview;
mod queue;
mod simulated;
mod simulated_clock;
mod simulated_habit;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub mod am03127;
mod big5;
pub mod gbox;
pub mod m500n;
pub mod mca2x16;

pub use driver::{Command, Driver, Event, Failure, Job, Outcome, Output, Reply, Shown, Step, Wait};
pub use family::{Family, Pace, Replies, Setup, SignKeys, Want};
pub use simulated::{SimulatedSign, StoredWrites};
pub use simulated_habit::Habit;

/// Every family.
pub const FAMILIES: &[&Family] =
    &[&am03127::FAMILY, &m500n::FAMILY, &mca2x16::FAMILY, &gbox::FAMILY, &big5::FAMILY];
