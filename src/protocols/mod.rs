//! The sign families. Nothing here does I/O, reads a clock or knows the command line.
//!
//! Each family's folder has the same files, less those that it has no use for:
//!
//! | File | Holds |
//! |---|---|
//! | `mod.rs` | Its `FAMILY`, and its `Setup`, which joins the other files |
//! | `settings.rs` | `Settings`, read from its map keys |
//! | `frame.rs`, `reply.rs` | What goes to the sign, and what comes back |
//! | `charset.rs`, `style.rs` | Its characters, and the codes of its effects, colours and fonts |
//! | `render.rs` | Content in the sign's terms |
//! | `driver.rs` | `SignDriver`, which plays jobs and remembers what the sign holds |
//! | `maintenance.rs` | `Action`, for `signbridge sign` |
//! | `sim/` | `Sim`, the simulated sign |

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
pub use family::{Family, KeyTable, Pace, Replies, Setup, SignKeys, Want};
pub use simulated::{SimulatedSign, StoredWrites};
pub use simulated_habit::Habit;

/// Every family.
pub const FAMILIES: &[&Family] =
    &[&am03127::FAMILY, &m500n::FAMILY, &mca2x16::FAMILY, &gbox::FAMILY, &big5::FAMILY];
