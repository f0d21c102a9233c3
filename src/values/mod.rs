//! The numbers that a sign shows: how they lie in registers, and whether each can be trusted.
//! Nothing here does I/O or reads a clock.

pub mod number;
mod quality;
mod register_set;
mod rules;
#[cfg(test)]
mod tests;
mod tracker;

pub use number::StaleAfter;
pub use quality::Unknown;
pub use register_set::{REGISTERS, RegisterSet};
pub use rules::{Number, Rules, Unwritten};
pub use tracker::{SavedQualities, State, Tracked, Tracker};
