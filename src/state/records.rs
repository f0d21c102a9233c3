//! The records that the state file should hold, and which of their changes are not saved yet.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::file::Contents;
use super::format2;
use super::saved::{Place, Saved, SavedSign};
use crate::map::Owner;
use crate::registers::{SharedBlock, SignId};

/// A sign or group whose registers are saved.
pub type SignToSave = (Owner, SharedBlock);

/// The signs that are saved under one map: those that run, and those that have left it.
#[derive(Default)]
pub struct SignsToSave {
    pub signs: Vec<SignToSave>,
    pub removed: Vec<Arc<SavedSign>>,
}

pub struct Records {
    to_save: SignsToSave,
    by_name: BTreeMap<String, Record>,
    round: u64,
    unsaved: Unsaved,
    /// Until some sign has something to retain, there is no need for a file.
    needs_a_file: bool,
}

struct Record {
    bytes: Vec<u8>,
    /// The round in which the bytes last changed.
    round: u64,
    id: SignId,
    place: Option<Place>,
    /// The revision of the block that the bytes were made from.
    revision: Option<u64>,
}

/// What has changed since the last save, in rising order of what must be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unsaved {
    Nothing,
    Registers,
    Signs,
}

impl Records {
    /// Begins with what the folder holds, so that a start that changes nothing writes nothing.
    pub fn new(loaded: &[SavedSign], is_up_to_date: bool) -> Self {
        let mut records = Self {
            to_save: SignsToSave::default(),
            by_name: BTreeMap::new(),
            round: 0,
            unsaved: Unsaved::Nothing,
            needs_a_file: !loaded.is_empty() || !is_up_to_date,
        };
        for sign in loaded {
            records.put(sign, None);
        }
        records.unsaved = if is_up_to_date { Unsaved::Nothing } else { Unsaved::Signs };
        records
    }

    pub fn set_signs(&mut self, to_save: SignsToSave) {
        let mut before = std::mem::take(&mut self.by_name);
        let names = to_save.signs.iter().map(|(owner, _)| owner.name());
        let names = names.chain(to_save.removed.iter().map(|sign| sign.name.as_str()));
        self.by_name = names.filter_map(|name| before.remove_entry(name)).collect();
        if !before.is_empty() {
            self.unsaved = Unsaved::Signs;
        }
        for sign in &to_save.removed {
            self.put(sign, None);
        }
        for (owner, block) in &to_save.signs {
            let (id, place) = (block.lock().id(), Some(Place::of(owner)));
            let record = self.by_name.get_mut(owner.name());
            if let Some(record) = record.filter(|it| it.id != id || it.place != place) {
                // The name now stands for another sign or place, so the next update must make a new
                // record.
                record.revision = None;
            }
        }
        self.to_save = to_save;
    }

    /// Stops following the signs, so that the records stay as they are from now on.
    pub fn forget_signs(&mut self) {
        self.to_save = SignsToSave::default();
    }

    /// Makes a new record of each sign that has changed.
    pub fn update(&mut self, saved: Saved, now: Instant) {
        let signs = std::mem::take(&mut self.to_save.signs);
        for (owner, block) in &signs {
            let mut block = block.lock();
            let recorded = self.by_name.get(owner.name()).and_then(|record| record.revision);
            // Writes that change nothing still make a sign's values younger.
            let needs_new_times =
                matches!(saved, Saved::AtStop(_)) && owner.plan().has_time_limits();
            if needs_new_times || recorded != Some(block.revision()) {
                let sign = SavedSign::of(owner, &mut block, saved, now);
                // A write that is under way is left out, so the record is not yet up to date.
                self.put(&sign, Some(block.revision()).filter(|_| !block.is_being_written(now)));
            }
        }
        self.to_save.signs = signs;
    }

    /// What to write, if anything. It then counts as saved, unless [`failed`](Self::failed) follows.
    pub fn take_unsaved(&mut self) -> Option<Contents> {
        if self.unsaved == Unsaved::Nothing || !self.needs_a_file {
            return None;
        }
        let mut half = format2::HEADER.to_vec();
        for record in self.by_name.values() {
            format2::append_frame(&mut half, record.round, &record.bytes);
        }
        self.round += 1;
        let unsaved = std::mem::replace(&mut self.unsaved, Unsaved::Nothing);
        Some(Contents { half, signs_changed: unsaved == Unsaved::Signs })
    }

    pub fn failed(&mut self) {
        self.unsaved = Unsaved::Signs;
    }

    fn put(&mut self, sign: &SavedSign, revision: Option<u64>) {
        let bytes = format2::encode(sign);
        let (round, unsaved) = match self.by_name.get(&sign.name) {
            Some(old) if old.bytes == bytes => (old.round, Unsaved::Nothing),
            Some(old) if old.id == sign.id && old.place == sign.place => {
                (self.round, Unsaved::Registers)
            }
            _ => (self.round, Unsaved::Signs),
        };
        self.unsaved = self.unsaved.max(unsaved);
        self.needs_a_file |= !sign.retained.is_empty();
        let record = Record { bytes, round, id: sign.id, place: sign.place.clone(), revision };
        self.by_name.insert(sign.name.clone(), record);
    }
}
