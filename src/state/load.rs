//! Reads the state folder. It removes nothing, so a start that fails later has lost nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use tracing::{info, warn};

use super::clock::Moment;
use super::disk::Disk;
use super::file::NAME;
use super::format1::{self, Kind, STOPPED};
use super::format2::{self, Unreadable};
use super::saved::{MOST_REMOVED, Saved, SavedSign};
use crate::map::{MOST_GROUPS, MOST_SIGNS};
use crate::registers::SignId;

/// The most bytes that are read. This is more than the largest map takes with every register
/// written, and as many removed signs.
const LARGEST: u64 = 1 << 28;
const MOST_RECORDS: usize = MOST_SIGNS + MOST_GROUPS + MOST_REMOVED;

pub struct Loaded {
    pub disk: Arc<dyn Disk>,
    pub signs: Vec<SavedSign>,
    /// Whether the folder holds exactly these signs, in the current format.
    pub is_up_to_date: bool,
    /// The files of format 1, to be removed once their state is saved in format 2.
    pub format1_files: Vec<String>,
}

pub fn load(disk: Arc<dyn Disk>, now: &Moment) -> Loaded {
    let (files, is_up_to_date) = match disk.names() {
        Ok(files) => (files, true),
        // Saving will meet the same cause, and log it.
        Err(_) => (Vec::new(), false),
    };
    let mut reader = Reader { disk: &*disk, files: &files, is_up_to_date };
    let current = if files.iter().any(|file| file == NAME) { reader.format2() } else { None };
    let mut format1_files: Vec<String> =
        files.iter().filter(|file| *file == STOPPED || is_of_format1(file)).cloned().collect();
    // Beside a file of format 2, those of format 1 are what a migration had yet to remove.
    let signs = current.unwrap_or_else(|| reader.format1(&mut format1_files, now));
    let is_up_to_date = reader.is_up_to_date && format1_files.is_empty();
    Loaded { disk, signs, is_up_to_date, format1_files }
}

fn is_of_format1(file: &str) -> bool {
    format1::sign_of(file).is_some()
}

struct Reader<'a> {
    disk: &'a dyn Disk,
    files: &'a [String],
    is_up_to_date: bool,
}

/// The newest record of one sign, and how many were found.
struct Newest {
    round: u64,
    sign: SavedSign,
    copies: usize,
}

impl Reader<'_> {
    /// Reads the file of format 2. Returns `None` if nothing in it can be used.
    fn format2(&mut self) -> Option<Vec<SavedSign>> {
        let bytes = self.disk.read(NAME, LARGEST).map_err(|it| self.set_aside(NAME, &it)).ok()?;
        let (records, damage) = newest_records(&mut bytes.clone());
        if records.is_empty() {
            let cause = format2::version_of(&bytes).err();
            self.set_aside(NAME, &cause.unwrap_or(Unreadable::Damaged("no whole record".into())));
            return None;
        }
        let mut unverified = Vec::new();
        let mut signs = Vec::new();
        for Newest { mut sign, copies, .. } in records.into_values() {
            // The copy that is lost may have been the newer one, by any length of time.
            if copies < 2 {
                sign.retained.values.outdate();
                unverified.push(sign.name.clone());
            }
            signs.push(sign);
        }
        if damage > 0 || !unverified.is_empty() {
            self.keep_a_copy(&bytes, &unverified);
        }
        Some(signs)
    }

    /// Reads the files of format 1. Those that cannot be used are taken out of `files`, so that
    /// they are not removed later.
    fn format1(&mut self, files: &mut Vec<String>, now: &Moment) -> Vec<SavedSign> {
        let stopped = self.disk.modified(STOPPED).map(|date| format1::saved_at(date, now));
        let stopped = stopped.unwrap_or(Saved::Undated);
        let mut signs: BTreeMap<String, SavedSign> = BTreeMap::new();
        files.sort_by_key(|file| format1::sign_of(file));
        files.retain(|file| {
            let Some((name, kind)) = format1::sign_of(file) else { return true };
            if signs.len() >= MOST_RECORDS {
                return false;
            }
            let bytes = self.disk.read(file, format1::LARGEST).map_err(|it| it.to_string());
            let decoded = bytes.and_then(|it| format1::decode(&it).map_err(|it| it.to_string()));
            let Ok((place, retained)) = decoded.map_err(|cause| self.set_aside(file, &cause))
            else {
                return false;
            };
            let (place, saved) = match kind {
                Kind::InTheMap => (Some(place), stopped),
                Kind::Removed => (None, Saved::Undated),
            };
            let sign =
                SavedSign { name: name.clone(), place, id: SignId::unique(), retained, saved };
            signs.entry(name).or_insert(sign);
            true
        });
        if !signs.is_empty() {
            info!("the state in {} has format 1, and is converted to format 2", self.disk);
        }
        signs.into_values().collect()
    }

    /// Renames a file that cannot be used, so that the next save does not overwrite it.
    fn set_aside(&self, file: &str, cause: &dyn std::fmt::Display) {
        let (disk, aside) = (self.disk, self.name_to_set_aside(file));
        match disk.rename(file, &aside) {
            Ok(()) => warn!("cannot use {disk}/{file}: {cause}; it is set aside as {disk}/{aside}"),
            Err(error) => warn!("cannot use {disk}/{file}: {cause}; nor set it aside: {error}"),
        }
    }

    /// Keeps a copy of a file that is damaged in part. `unverified` names the signs that lost one
    /// of their two records.
    fn keep_a_copy(&mut self, bytes: &[u8], unverified: &[String]) {
        self.is_up_to_date = false;
        let (disk, aside) = (self.disk, self.name_to_set_aside(NAME));
        let mut warning = format!("{disk}/{NAME} is damaged in part; what is whole is used");
        if !unverified.is_empty() {
            let names = unverified.join(", ");
            warning +=
                &format!(", but the values of {names} show as dashes until they are written");
        }
        match disk.replace(&aside, bytes) {
            Ok(()) => warn!("{warning}; a copy is set aside as {disk}/{aside}"),
            Err(error) => warn!("{warning}; no copy can be set aside: {error}"),
        }
    }

    /// The first of `NAME.damaged1` to 9 that is free, or else the last.
    fn name_to_set_aside(&self, file: &str) -> String {
        let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
        let name = |number| format!("{stem}.damaged{number}");
        (1..9).map(name).find(|name| !self.files.contains(name)).unwrap_or_else(|| name(9))
    }
}

/// The newest record of each sign, and how many stretches of the file are no record.
fn newest_records(file: &mut [u8]) -> (BTreeMap<String, Newest>, usize) {
    let mut records = BTreeMap::<String, Newest>::new();
    let mut damage = 0;
    for frame in format2::frames(file) {
        let decoded = frame.and_then(|(round, record)| Some((round, format2::decode(record)?)));
        let Some((round, sign)) = decoded else {
            damage += 1;
            continue;
        };
        if let Some(newest) = records.get_mut(&sign.name) {
            newest.copies += 1;
            if round > newest.round {
                newest.round = round;
                newest.sign = sign;
            }
        } else if records.len() < MOST_RECORDS {
            records.insert(sign.name.clone(), Newest { round, sign, copies: 1 });
        } else {
            damage += 1;
        }
    }
    (records, damage)
}
