//! Why a port did not open, in words that say what to do.

use std::io;
use std::path::PathBuf;

/// A port that did not open.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(
        "{0} is in use by another program, such as a running signbridge; stop that one first \
         (`fuser -v {0}` names it)"
    )]
    InUse(PathBuf),
    #[error(
        "no permission to open {0}; join the group that owns it, usually with \
         `sudo usermod -aG dialout $USER`, and log in again"
    )]
    Forbidden(PathBuf),
    #[error("there is no device {path}; {}", alternatives(.existing))]
    Missing { path: PathBuf, existing: Vec<String> },
    #[error(
        "{0} has no kernel RS-485 mode ({1}); remove `rs485 = true`, which USB adapters do not need"
    )]
    NoRs485(PathBuf, io::Error),
    #[error("{0} does not work as a serial port ({1}); check `port`, `baud` and `parity`")]
    Unusable(PathBuf, String),
    #[error(
        "{0} refused the connection; check the TCP port number, and that no other program is \
         connected to it"
    )]
    Refused(String),
    #[error("connecting to {0} timed out; check the address, the cable and the device's power")]
    TimedOut(String),
    #[error("cannot connect to {0} ({1}); check the address and the network")]
    Unreachable(String, io::Error),
}

fn alternatives(existing: &[String]) -> String {
    match existing {
        [] => "this machine has no serial port at all: plug the adapter in".to_owned(),
        _ => format!("plug the adapter in, or use one of: {}", existing.join(", ")),
    }
}
