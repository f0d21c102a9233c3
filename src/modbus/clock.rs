//! The time as the Modbus server reads it.

use std::time::Instant;

/// Reads the runtime's clock, which tests can pause.
pub fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}
