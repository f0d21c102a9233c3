//! A byte pipe to an RS-485 line: a serial device, or a connection to a device server.

mod bytes_as_text;
mod device;
mod echo;
mod endpoint;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod network;
mod open_port;
#[cfg(test)]
pub mod pipe;
mod reopener;
mod rfc2217;
mod serial;
mod stream;
mod telnet;
#[cfg(test)]
mod tests;
mod warning;

pub use bytes_as_text::{hex, printable};
pub use endpoint::Endpoint;
pub use error::OpenError;
pub use network::configure_tcp;
pub use open_port::Port;
pub use reopener::Reopener;
pub use serial::{Level, Parity, Rs485, Serial};
pub use warning::Warnings;
