//! Simulated signs on a simulated line, for `--simulate`, the demo and tests.

pub mod device;
mod line;
mod port;
#[cfg(test)]
mod tests;

pub use line::{Condition, SimulatedLine};
pub use port::{SharedSimulation, attach};
