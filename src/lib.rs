//! signbridge drives RS-485 LED signs from Modbus TCP and RTU registers.

mod content;
mod keys;
mod map;
mod modbus;
mod port;
mod protocols;
mod registers;
