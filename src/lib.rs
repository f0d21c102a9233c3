//! signbridge drives RS-485 LED signs from Modbus registers.
//!
//! It is a program first, and [`main`] is that program. The library also offers its simulated
//! signs, [`SimulatedLine`], for testing a gateway or a PLC program with no hardware. Each can be
//! given a passing [`Condition`] and lasting [`Habit`]s, and counts its [`StoredWrites`].

mod cli;
mod content;
mod demo;
mod export;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod gateway;
mod keys;
mod line;
mod map;
mod modbus;
mod modbus_client;
mod modbus_codec;
mod mutex;
mod port;
mod protocols;
mod registers;
mod simulation;
mod source;
mod state;
mod throttled;
mod values;
mod web;

pub use cli::main;
pub use protocols::{Habit, StoredWrites};
pub use simulation::{Condition, SimulatedLine};
