//! The gateway as a whole.

mod histories;
mod running;
mod sources;
