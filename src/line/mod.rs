//! One task a line: whose turn it is, pacing, retries, the port and its reopening.
//!
//! [`Engine`] decides everything, with no I/O and no clock. [`Line`] runs it on a port.

mod direct;
mod doubt;
mod engine;
mod outcome;
mod pacing;
mod roster;
mod seat;
mod task;
#[cfg(test)]
mod tests;
mod traffic;

pub use direct::DirectLine;
pub use engine::{Action, Engine};
pub use outcome::fault_of;
pub use roster::{Leaving, Roster, TIME_TO_LEAVE};
pub use seat::RunningSign;
pub use task::Line;
pub use traffic::{Direction, SharedTraffic, hex, printable};
