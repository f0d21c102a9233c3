//! Everything between the signs' registers and one port: turns, pacing, retries and reopening.
//!
//! The `Engine` decides, with no I/O, no locks and no clock. The line's task owns the port, the
//! clock and the register blocks, and carries events between them and the engine.
//! `docs/architecture.md` draws the three state machines: `Line`, `Health` and `Delivery`.

mod assignment;
mod blocks;
mod clock_watch;
mod delivery;
mod direct;
mod engine;
mod events;
mod handle;
mod health;
mod job;
mod late_replies;
mod log;
mod pacing;
mod scheduler;
mod sign;
mod sign_clock;
mod signs;
mod state;
mod status;
mod task;
#[cfg(test)]
mod tests;
mod timers;
mod traffic;
mod wall_clock;
mod wear;

pub use assignment::{Assignment, LeavingSign, RunningSign, TIME_TO_CLOSE};
pub use direct::DirectLine;
pub use handle::LineHandle;
pub use health::fault_of;
pub use traffic::{Direction, SharedTraffic};
