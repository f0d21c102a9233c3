//! Reads values and blocks from devices that stay as they are.
//!
//! `planner.rs` makes the requests for what is [`Wanted`] of a source. A `Source` goes through them
//! in each poll, and the `Scheduler` takes turns among the sources of one port. None of these does
//! I/O or reads a clock. A [`Poller`] runs them on the port, and hands each poll to the blocks.

mod advice;
mod block_read;
mod cycle;
mod heartbeat;
mod log;
mod planner;
mod poller;
mod record;
mod report;
mod scheduler;
mod shared;
mod state;
mod status_writes;
mod subscription;
#[cfg(test)]
mod tests;
mod wanted;

pub use advice::Problem;
pub use poller::Poller;
pub use report::{Report, State};
pub use shared::{Assigned, SharedSources};
pub use wanted::Wanted;
