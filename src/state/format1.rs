//! State format 1, which is read and no longer written. Each sign had a file, `NAME.state`, or
//! `NAME.removed` once it had left the map:
//!
//! ```text
//! signbridge-state 1 CRC     CRC-32 of all that follows this line, as 8 hex digits
//! { JSON }                   registers that hold 0 are left out
//! ```
//!
//! The date of an empty file, `stopped`, told when the gateway was stopped.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use serde::Deserialize;

use super::clock::Moment;
use super::format2::{CRC, Unreadable, version_of};
use super::saved::{Place, Saved};
use crate::registers::{Image, Retained};
use crate::values::{RegisterSet, SavedQualities};

pub const STOPPED: &str = "stopped";
/// The most bytes that are read of a file. This is several times what a block with no zero in it
/// takes.
pub const LARGEST: u64 = 1 << 16;
/// A clock that resumes from a saved time makes the last stop look as old as the boot. Only a stop
/// that lies clearly after the boot is believed to be within it.
const AFTER_BOOT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    InTheMap,
    Removed,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Body {
    place: BodyPlace,
    started: bool,
    /// Whether any value register had been written.
    counted: bool,
    expired: bool,
    trigger_echo: u16,
    written: BTreeMap<usize, u16>,
    /// This has only the registers that differ from `written`.
    taken: BTreeMap<usize, u16>,
}

#[derive(Deserialize)]
struct BodyPlace {
    unit: u8,
    base: u16,
    line: String,
    address: Option<u8>,
}

/// The sign that a file of this name belongs to. All but letters, digits, - and _ is escaped as %XX.
pub fn sign_of(file: &str) -> Option<(String, Kind)> {
    let (escaped, kind) = match file.split_once('.')? {
        (escaped, "state") => (escaped, Kind::InTheMap),
        (escaped, "removed") => (escaped, Kind::Removed),
        _ => return None,
    };
    let mut parts = escaped.split('%');
    let mut name = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, plain) = part.split_at_checked(2)?;
        name.push(u8::from_str_radix(digits, 16).ok()?);
        name.extend(plain.as_bytes());
    }
    Some((String::from_utf8(name).ok()?, kind))
}

/// When the signs were saved, from the date of [`STOPPED`].
pub fn saved_at(date: SystemTime, now: &Moment) -> Saved {
    let ago = now.date.duration_since(date).ok();
    let uptime = ago.and_then(|ago| now.uptime.checked_sub(ago)).filter(|&it| it >= AFTER_BOOT);
    Saved::AtStop(Moment { boot: uptime.and(now.boot), uptime: uptime.unwrap_or_default(), date })
}

pub fn decode(bytes: &[u8]) -> Result<(Place, Retained), Unreadable> {
    let damaged = |cause: &str| Unreadable::Damaged(cause.to_owned());
    match version_of(bytes)? {
        Some(1) => {}
        _ => return Err(damaged("no header")),
    }
    let text = str::from_utf8(bytes).map_err(|_| damaged("not text"))?;
    let (header, json) = text.split_once('\n').unwrap_or((text, ""));
    if header.split(' ').nth(2) != Some(&format!("{:08x}", CRC.checksum(json.as_bytes()))) {
        return Err(damaged("wrong checksum"));
    }
    let body: Body = serde_json::from_str(json).map_err(|error| damaged(&error.to_string()))?;
    let image = Image::from_sparse(body.started, body.written, body.taken)
        .ok_or_else(|| damaged("no such register"))?;
    let committed = if body.counted { RegisterSet::ALL } else { RegisterSet::EMPTY };
    let waiting = RegisterSet::matching(|offset| image.written[offset] != image.committed[offset]);
    let retained = Retained {
        image,
        values: SavedQualities {
            committed,
            current: committed,
            waiting,
            ..SavedQualities::default()
        },
        trigger_echo: body.trigger_echo,
        expired: body.expired,
        ..Retained::default()
    };
    let BodyPlace { unit, base, line, address } = body.place;
    Ok((Place { unit, base, line, address }, retained))
}
