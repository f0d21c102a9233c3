//! The one Modbus client, for TCP, RTU and ASCII. It never takes a reply for that of another
//! request, as far as the framing lets anyone tell.
//!
//! A [`Session`] decides, with no I/O and no clock. A [`Client`] runs one on a port. tokio-modbus's
//! client is not used: it checks no reply's length, and after one late RTU reply it gives each
//! request the registers of the one before.

mod client;
mod failure;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod late_replies;
mod query;
mod repeats;
mod reply_finder;
mod serial;
mod session;
mod tcp;
#[cfg(test)]
mod tests;

pub use client::{Client, now};
pub use failure::{Failure, Mismatch};
pub use query::{Answer, Query};
pub use session::Session;
