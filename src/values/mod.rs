//! The numbers that a sign shows: how they lie in registers, whether each can be trusted, and what
//! formulas make of them. Nothing here does I/O or reads a clock.

mod calculation;
pub mod formula;
pub mod labels;
pub mod number;
mod off_delay;
mod policy;
mod polled;
mod quality;
mod register_set;
mod stopwatch;
#[cfg(test)]
mod tests;
mod tracker;
mod words;

pub use calculation::{Calculation, Inputs};
pub use number::StaleAfter;
pub use off_delay::Truth;
pub use policy::{Number, Policy, Unwritten};
pub use polled::{PolledNumber, Sample};
pub use quality::Unknown;
pub use register_set::{REGISTERS, RegisterSet};
pub use tracker::{SavedQualities, State, Tracked, Tracker};
