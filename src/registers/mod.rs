//! The PLC's side of each sign: the register table, data layouts, commit rules and status.
//! Nothing here does I/O or reads a clock.

pub mod alarms;
mod block;
mod commands;
mod compose;
mod directory;
mod field;
mod holding;
mod image;
mod light;
pub mod plan;
#[cfg(test)]
mod reference;
pub mod setting;
pub mod status;
pub mod table;
#[cfg(test)]
mod tests;
pub mod text;

pub use block::{Block, Downtime, Parcel, Retained, SharedBlock, SignId};
pub use commands::Order;
pub use compose::Cause;
pub use directory::{BlockAddress, Registers};
pub use image::Image;
