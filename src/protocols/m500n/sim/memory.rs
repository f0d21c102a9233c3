//! What the sign stores: files, sequences, graphics and settings.

use std::collections::BTreeMap;

use crate::protocols::simulated_clock::Clock;

/// What outlasts a power cut.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Memory {
    /// By number: the frames, with FF between them.
    pub files: BTreeMap<u8, Vec<u8>>,
    /// The file saved last, which shows while no sequence is active.
    pub last_file: Option<u8>,
    /// By number, 0 to 9.
    pub sequences: BTreeMap<u8, Sequence>,
    /// By slot, 0 to 7: 280 bytes each.
    pub graphics: BTreeMap<u8, Vec<u8>>,
    /// How many alarms, and the minutes between them.
    pub alarm: Option<(u8, u8)>,
    pub hourly_chime: bool,
    pub twelve_hours: bool,
    /// Hour, minute and second.
    pub on_time: Option<[u8; 3]>,
    pub off_time: Option<[u8; 3]>,
}

/// Files to play in turn between two times of day, both included.
#[derive(Debug, Clone, PartialEq)]
pub struct Sequence {
    /// Bit 0 is Sunday.
    pub days: u8,
    /// Hour and minute.
    pub on: [u8; 2],
    pub off: [u8; 2],
    pub files: Vec<u8>,
}

impl Sequence {
    pub fn is_active(&self, clock: &Clock) -> bool {
        let now = [clock.shown().hour(), clock.shown().minute()].map(i8::cast_unsigned);
        let today = clock.weekday().map_or(0x7F, |weekday| 1 << weekday);
        let (started, unfinished) = (now >= self.on, now <= self.off);
        self.days & today == today
            && if self.on <= self.off { started && unfinished } else { started || unfinished }
    }
}
