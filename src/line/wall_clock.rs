//! The gateway's own calendar clock, from which the signs' clocks are set.

use std::io;
use std::time::Instant;

use jiff::civil::DateTime;

/// The kernel gives this as its clock's greatest error, in microseconds, until a time service has
/// set the clock, and again about nine hours after the last correction.
const UNKNOWN_ERROR: libc::c_long = 16_000_000;

pub trait WallClock: Send {
    /// The local time at `now`, which has only just been read.
    fn local_time(&self, now: Instant) -> DateTime;

    fn is_synchronised(&self) -> io::Result<bool>;
}

pub struct SystemWallClock;

impl WallClock for SystemWallClock {
    fn local_time(&self, _now: Instant) -> DateTime {
        jiff::ZonedDateTime::now().datetime()
    }

    /// It agrees with `timedatectl`. The flag STA_UNSYNC would not do, since a time service may
    /// leave that set to keep the kernel from writing the hardware clock.
    #[allow(unsafe_code, reason = "no crate of ours wraps adjtimex")]
    fn is_synchronised(&self) -> io::Result<bool> {
        // SAFETY: timex holds only integers, so zeros are a valid one, and it outlives the call.
        // With `modes` at 0 the call changes nothing.
        let (result, state) = unsafe {
            let mut state: libc::timex = std::mem::zeroed();
            (libc::adjtimex(&mut state), state)
        };
        if result < 0 {
            return Err(io::Error::last_os_error());
        }
        Ok(state.maxerror < UNKNOWN_ERROR)
    }
}
