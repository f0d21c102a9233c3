//! Typed reading of TOML tables, in which every mistake is recorded with its place and its fix.
//!
//! A reader asks a table for the keys it knows. A bad value records a problem and reads as
//! `None`, so that reading goes on and one run reports everything. [`Keys::finish`] then reports
//! the keys that nobody asked for.

mod cache;
mod item;
mod problem;
mod table;

pub use cache::ItemCache;
pub use item::Item;
pub use problem::{Problem, Problems};
pub use table::Keys;
#[cfg(test)]
pub use table::read_str;
