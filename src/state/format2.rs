//! State format 2: one sign's record, and how records lie in the file.
//!
//! ```text
//! file   = half half                         each a whole number of pages, padded with 00
//! half   = "signbridge-state 2\n" { 00 COBS(frame) 00 }
//! frame  = round, record, CRC-32             in postcard's encoding
//! record = Record [ Supplement ]
//! ```
//!
//! COBS keeps 00 out of a frame, so damage ends at the next 00 and spoils no other record. The CRC
//! covers the header too, so that no record of a later format passes for one of these.
//!
//! The structs here are the format. They never change: `tests/samples` has a file to prove it.

use std::time::{Duration, SystemTime};

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

use super::clock::Moment;
use super::saved::{Place, Saved, SavedSign};
use crate::registers::{Image, Retained, SignId};
use crate::values::{REGISTERS, RegisterSet, SavedQualities, State, Tracked};

pub const HEADER: &[u8] = b"signbridge-state 2\n";
const MAGIC: &[u8] = b"signbridge-state ";
const VERSION: u32 = 2;
const CANNOT_FAIL: &str = "postcard encodes any list of known length into a Vec";
pub static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error("it has format {0}, from a later signbridge")]
    Later(u32),
}

#[derive(Serialize, Deserialize)]
struct Frame<'a> {
    /// The round of saving in which the record last changed.
    round: u64,
    record: &'a [u8],
    crc: [u8; 4],
}

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    name: &'a str,
    /// Unit, base, line and address.
    place: Option<(u8, u16, &'a str, Option<u8>)>,
    started: bool,
    expired: bool,
    trigger_echo: u16,
    /// Each run of registers that do not hold 0, with its first offset.
    written: Vec<(usize, Vec<u16>)>,
    /// This has only the registers that differ from `written`.
    committed: Vec<(usize, u16)>,
    /// The value registers that are committed, current and waiting, as bits.
    register_sets: [u64; 3],
    /// The hash of each number's name, its registers and its state.
    numbers: Vec<(u32, u64, NumberState)>,
    times: Option<Times>,
}

/// It follows a record only if it holds something. A signbridge without formulas and groups ignores
/// it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Supplement {
    raised_conditions: Vec<u64>,
    was_covered: bool,
}

#[derive(Serialize, Deserialize)]
enum NumberState {
    InPlace,
    Stale,
    AwaitsAny,
    AwaitsAll(u64),
}

/// All times are in milliseconds, but for the date, which is in seconds since 1970.
#[derive(Serialize, Deserialize)]
struct Times {
    is_at_stop: bool,
    boot: Option<u32>,
    uptime: u64,
    date: u64,
    unfed_for: Option<u64>,
    ages: Vec<Option<u64>>,
}

/// The format that a file's first line names, if that is one that this signbridge reads.
pub fn version_of(bytes: &[u8]) -> Result<Option<u32>, Unreadable> {
    let rest = bytes.strip_prefix(MAGIC).unwrap_or_default();
    let digits = rest.split(|byte| b" \n".contains(byte)).next().unwrap_or_default();
    match str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()) {
        Some(later) if later > VERSION => Err(Unreadable::Later(later)),
        version => Ok(version),
    }
}

/// Adds a record to a half of the file.
pub fn append_frame(half: &mut Vec<u8>, round: u64, record: &[u8]) {
    let frame = Frame { round, record, crc: checksum(round, record) };
    half.push(0);
    half.extend(postcard::to_allocvec_cobs(&frame).expect(CANNOT_FAIL));
}

/// Every record in a file, with its round; `None` for each stretch of damage.
pub fn frames(file: &mut [u8]) -> impl Iterator<Item = Option<(u64, &[u8])>> {
    let stretches = file.split_mut(|&byte| byte == 0);
    stretches.filter(|bytes| !bytes.is_empty() && *bytes != HEADER).map(|bytes| {
        let Frame { round, record, crc } = postcard::from_bytes_cobs(bytes).ok()?;
        (crc == checksum(round, record)).then_some((round, record))
    })
}

fn checksum(round: u64, record: &[u8]) -> [u8; 4] {
    let mut digest = CRC.digest();
    for bytes in [HEADER, &round.to_le_bytes(), record] {
        digest.update(bytes);
    }
    digest.finalize().to_le_bytes()
}

pub fn encode(sign: &SavedSign) -> Vec<u8> {
    let Retained { image, values, .. } = &sign.retained;
    let committed = image.committed.iter().copied().enumerate();
    let number = |it: &Tracked| (it.name_hash, it.registers.bits(), it.state.into());
    let record = Record {
        name: &sign.name,
        place: sign.place.as_ref().map(|it| (it.unit, it.base, it.line.as_str(), it.address)),
        started: image.started,
        expired: sign.retained.expired,
        trigger_echo: sign.retained.trigger_echo,
        written: runs(&*image.written),
        committed: committed.filter(|&(offset, word)| word != image.written[offset]).collect(),
        register_sets: [values.committed, values.current, values.waiting].map(RegisterSet::bits),
        numbers: values.numbers.iter().map(number).collect(),
        times: Times::of(sign),
    };
    let mut bytes = postcard::to_allocvec(&record).expect(CANNOT_FAIL);
    let supplement = Supplement {
        raised_conditions: sign.retained.raised_conditions.clone(),
        was_covered: sign.retained.was_covered,
    };
    if supplement != Supplement::default() {
        bytes.extend(postcard::to_allocvec(&supplement).expect(CANNOT_FAIL));
    }
    bytes
}

pub fn decode(bytes: &[u8]) -> Option<SavedSign> {
    let (record, rest): (Record<'_>, _) = postcard::take_from_bytes(bytes).ok()?;
    let Supplement { raised_conditions, was_covered } =
        if rest.is_empty() { Supplement::default() } else { postcard::from_bytes(rest).ok()? };
    let words_of = |(first, words): (usize, Vec<u16>)| (first..usize::MAX).zip(words);
    let written = record.written.into_iter().flat_map(words_of);
    let [committed, current, waiting] = record.register_sets.map(RegisterSet::from_bits);
    let number = |(name_hash, registers, state): (u32, u64, NumberState)| Tracked {
        name_hash,
        registers: RegisterSet::from_bits(registers),
        state: state.into(),
    };
    let numbers = record.numbers.into_iter().map(number).collect();
    let times = record.times.as_ref();
    let ages = times.iter().flat_map(|times| &times.ages).take(REGISTERS.len());
    let ages = ages.map(|age| age.map(Duration::from_millis)).collect();
    let place = |(unit, base, line, address): (_, _, &str, _)| Place {
        unit,
        base,
        line: line.to_owned(),
        address,
    };
    Some(SavedSign {
        name: record.name.to_owned(),
        place: record.place.map(place),
        id: SignId::unique(),
        retained: Retained {
            image: Image::from_sparse(record.started, written, record.committed)?,
            values: SavedQualities { committed, current, waiting, ages, numbers },
            trigger_echo: record.trigger_echo,
            expired: record.expired,
            unfed_for: times.and_then(|times| times.unfed_for).map(Duration::from_millis),
            raised_conditions,
            was_covered,
        },
        saved: times.map_or(Some(Saved::Undated), Times::saved)?,
    })
}

/// Each run of registers that do not hold 0, with its first offset.
fn runs(words: &[u16]) -> Vec<(usize, Vec<u16>)> {
    let mut runs = Vec::new();
    let mut offset = 0;
    for run in words.split(|&word| word == 0) {
        if !run.is_empty() {
            runs.push((offset, run.to_vec()));
        }
        offset += run.len() + 1;
    }
    runs
}

impl Times {
    fn of(sign: &SavedSign) -> Option<Self> {
        let (Saved::WhileRunning(moment) | Saved::AtStop(moment)) = sign.saved else {
            return None;
        };
        let millis = |time: Duration| u64::try_from(time.as_millis()).unwrap_or(u64::MAX);
        Some(Self {
            is_at_stop: matches!(sign.saved, Saved::AtStop(_)),
            boot: moment.boot,
            uptime: millis(moment.uptime),
            date: moment.date.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |it| it.as_secs()),
            unfed_for: sign.retained.unfed_for.map(millis),
            ages: sign.retained.values.ages.iter().map(|age| age.map(millis)).collect(),
        })
    }

    fn saved(&self) -> Option<Saved> {
        let date = SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(self.date))?;
        let moment = Moment { boot: self.boot, uptime: Duration::from_millis(self.uptime), date };
        Some(if self.is_at_stop { Saved::AtStop(moment) } else { Saved::WhileRunning(moment) })
    }
}

impl From<State> for NumberState {
    fn from(state: State) -> Self {
        match state {
            State::InPlace => Self::InPlace,
            State::Stale => Self::Stale,
            State::AwaitsAny => Self::AwaitsAny,
            State::AwaitsAll { missing } => Self::AwaitsAll(missing.bits()),
        }
    }
}

impl From<NumberState> for State {
    fn from(state: NumberState) -> Self {
        match state {
            NumberState::InPlace => Self::InPlace,
            NumberState::Stale => Self::Stale,
            NumberState::AwaitsAny => Self::AwaitsAny,
            NumberState::AwaitsAll(bits) => {
                Self::AwaitsAll { missing: RegisterSet::from_bits(bits) }
            }
        }
    }
}
