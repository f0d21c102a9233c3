//! The PLC's side of each sign and group: the register table, data layouts, commit rules and status.
//! Nothing here does I/O or reads a clock.

pub mod alarms;
mod block;
mod byte_order;
mod commands;
mod compose;
mod composed;
pub mod computed;
mod directory;
mod field;
mod group;
mod holding;
mod ids;
mod image;
mod light;
pub mod plan;
pub mod poll;
mod poll_state;
pub mod polled;
#[cfg(test)]
mod reference;
mod samples;
pub mod setting;
mod shared;
pub mod status;
pub mod table;
#[cfg(test)]
mod tests;
pub mod text;
mod update;

pub use block::{Block, Downtime, Retained};
pub use byte_order::ByteOrder;
pub use commands::PlcCommand;
pub use composed::Cause;
pub use directory::{BlockAddress, Registers};
pub use group::MemberOf;
pub use ids::{HandleId, SignId, UpdateId};
pub use image::Image;
pub use shared::{BlockHandle, SharedBlock};
pub use update::{Receipt, Update};
