//! The PLC's side of each sign: the register table, data layouts, commit rules and status.
//! Nothing here does I/O or reads a clock.

pub mod alarms;
mod block;
mod commands;
mod compose;
mod directory;
mod field;
mod holding;
mod ids;
mod image;
mod light;
pub mod plan;
#[cfg(test)]
mod reference;
pub mod setting;
mod shared;
pub mod status;
pub mod table;
#[cfg(test)]
mod tests;
pub mod text;
mod update;

pub use block::{Block, Downtime, Retained};
pub use commands::PlcCommand;
pub use compose::Cause;
pub use directory::{BlockAddress, Registers};
pub use ids::{HandleId, SignId, UpdateId};
pub use image::Image;
pub use shared::{BlockHandle, SharedBlock};
pub use update::{Receipt, Update};
