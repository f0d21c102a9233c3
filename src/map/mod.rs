//! Reads and checks the map file into typed settings.

pub mod modbus;
pub mod serial;
