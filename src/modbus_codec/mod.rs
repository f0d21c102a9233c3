//! Modbus as bytes, for servers and clients alike: the tables, requests and replies, and the three
//! framings. Nothing here does I/O or reads a clock.

mod addresses;
pub mod ascii;
mod frame;
pub mod mbap;
pub mod pdu;
pub mod rtu;
mod table;

pub use addresses::Addresses;
pub use frame::{Frame, Framing};
pub use table::Table;
