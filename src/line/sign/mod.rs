//! One sign's state on its line. It changes only through the `on_*` methods of this module.
//!
//! `readiness.rs` says what the sign needs next, and `attempt.rs` begins and ends its jobs.
//! `broadcast.rs` says what the frames of other signs do to it.

mod attempt;
mod broadcast;
mod readiness;
mod state;

pub use attempt::{Attempt, Ending};
pub use state::SignState;
