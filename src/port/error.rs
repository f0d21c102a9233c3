//! Why a port did not open, in words that say what to do.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A port that did not open.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("{0} is in use by another program, {advice}", advice = what_to_stop(.0, .1))]
    InUse(PathBuf, Option<Holder>),
    #[error(
        "no permission to open {0}; join the group that owns it, usually with \
         `sudo usermod -aG dialout $USER`, and log in again"
    )]
    Forbidden(PathBuf),
    #[error("there is no device {path}; {}", alternatives(.existing))]
    Missing { path: PathBuf, existing: Vec<String> },
    #[error(
        "{0} has no kernel RS-485 mode; remove `rs485 = true` or the `rs485` table, which USB \
         adapters do not need"
    )]
    NoRs485(PathBuf),
    #[error(
        "the driver of {0} refuses these `rs485` settings; some take no delay, so try \
         `rs485 = true`"
    )]
    Rs485Refused(PathBuf),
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
    #[error("cannot look up {0} ({1}); check the name and the gateway's name servers")]
    UnknownName(String, io::Error),
    #[error(
        "{0} closed the connection at once; check that no other program is connected to it, and \
         that its own serial port works"
    )]
    HungUp(String),
    #[error(
        "{0} does not answer in telnet; it may be busy with another client, or in raw mode: then set \
         it to RFC 2217, or write tcp:// in place of rfc2217://"
    )]
    NoTelnet(String),
}

impl OpenError {
    /// For a connection, the cause without the advice, which is meant for lines and sources.
    pub fn brief(&self) -> String {
        match self {
            Self::Refused(_) => "connection refused".to_owned(),
            Self::TimedOut(_) => "timed out".to_owned(),
            Self::Unreachable(_, cause) => cause.to_string(),
            other => other.to_string(),
        }
    }

    /// Whether the port is simply not there, as while its cable is out or its server is off.
    pub(super) fn is_absence(&self) -> bool {
        use OpenError::{HungUp, Missing, Refused, TimedOut, Unreachable};
        matches!(self, Missing { .. } | Refused(_) | TimedOut(_) | Unreachable(..) | HungUp(_))
    }
}

/// The process that has locked a device.
#[derive(Debug)]
pub struct Holder {
    pub process: i32,
    pub name: Option<String>,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name} (process {})", self.process),
            None => write!(f, "process {}", self.process),
        }
    }
}

fn what_to_stop(device: &Path, holder: &Option<Holder>) -> String {
    match holder {
        Some(holder) => format!("a running {holder}; stop that one first"),
        None => format!(
            "such as a running signbridge; stop that one first (`fuser -v {}` names it)",
            device.display()
        ),
    }
}

fn alternatives(existing: &[String]) -> String {
    match existing {
        [] => "this machine has no serial port at all: plug the adapter in".to_owned(),
        _ => format!("plug the adapter in, or use one of: {}", existing.join(", ")),
    }
}
