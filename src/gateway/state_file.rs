//! The format of one sign's retained state.
//!
//! ```text
//! signbridge-state VERSION CRC     CRC-32 of all that follows this line, as 8 hex digits
//! { JSON }                         registers that hold 0 are left out
//! ```
//!
//! Every version that was ever released must still load: `tests/samples` has a file of each.

use std::collections::BTreeMap;

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

use super::site::Place;
use crate::registers::{Image, Retained};

const MAGIC: &str = "signbridge-state";
const VERSION: u32 = 1;
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error("it has format {0}, from a later signbridge")]
    Later(u32),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Body {
    place: Place,
    started: bool,
    counted: bool,
    expired: bool,
    trigger_echo: u16,
    written: BTreeMap<usize, u16>,
    /// Only where it differs from `written`.
    taken: BTreeMap<usize, u16>,
}

pub fn encode(place: Place, retained: &Retained) -> serde_json::Result<Vec<u8>> {
    let Retained { ref image, trigger_echo, expired } = *retained;
    let written = image.written.iter().copied().enumerate().filter(|&(_, word)| word != 0);
    let taken =
        image.taken.iter().copied().enumerate().filter(|&(at, word)| word != image.written[at]);
    let (started, counted) = (image.started, image.counted);
    let body = Body {
        place,
        started,
        counted,
        expired,
        trigger_echo,
        written: written.collect(),
        taken: taken.collect(),
    };
    let json = serde_json::to_string(&body)? + "\n";
    Ok(format!("{MAGIC} {VERSION} {:08x}\n{json}", CRC.checksum(json.as_bytes())).into_bytes())
}

pub fn decode(bytes: &[u8]) -> Result<(Place, Retained), Unreadable> {
    let damaged = |cause: &str| Unreadable::Damaged(cause.to_owned());
    let text = str::from_utf8(bytes).map_err(|_| damaged("not text"))?;
    let (header, json) = text.split_once('\n').unwrap_or((text, ""));
    let mut words = header.split(' ');
    let version =
        words.next().filter(|&magic| magic == MAGIC).and_then(|_| words.next()?.parse().ok());
    match version {
        Some(VERSION) => {}
        Some(later) if later > VERSION => return Err(Unreadable::Later(later)),
        _ => return Err(damaged("no header")),
    }
    if words.next() != Some(&format!("{:08x}", CRC.checksum(json.as_bytes()))) {
        return Err(damaged("wrong checksum"));
    }
    let body: Body = serde_json::from_str(json).map_err(|error| damaged(&error.to_string()))?;
    let mut image = Image { started: body.started, counted: body.counted, ..Image::default() };
    let fill = |words: &mut [u16], sparse: BTreeMap<usize, u16>| {
        let set = |(at, word)| words.get_mut(at).map(|slot: &mut u16| *slot = word);
        sparse.into_iter().try_for_each(set).ok_or_else(|| damaged("no such register"))
    };
    fill(&mut *image.written, body.written)?;
    image.taken.clone_from(&image.written);
    fill(&mut *image.taken, body.taken)?;
    Ok((body.place, Retained { image, trigger_echo: body.trigger_echo, expired: body.expired }))
}
