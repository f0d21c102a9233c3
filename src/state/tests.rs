//! Saving and loading, on a disk in memory.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::file::{NAME, StateFile};
use super::memory_disk::MemoryDisk;
use super::records::Records;
use super::{Moment, Saved, SavedSign, SignsToSave, format1, load};
use crate::map::{Map, Owner};
use crate::registers::{Block, Downtime, SharedBlock};

const HOUR: Duration = Duration::from_secs(3600);

fn moment(boot: u32, uptime: Duration) -> Moment {
    Moment { boot: Some(boot), uptime, date: SystemTime::UNIX_EPOCH + 1000 * HOUR + uptime }
}

fn loaded(disk: &Arc<MemoryDisk>) -> Vec<SavedSign> {
    load(disk.clone(), &moment(1, HOUR)).signs
}

/// Each sign's register 20, and whether it may be shown.
fn counts(disk: &Arc<MemoryDisk>) -> BTreeMap<String, (u16, bool)> {
    let count = |SavedSign { name, retained, .. }: SavedSign| {
        (name, (retained.image.committed[20], !retained.values.current.is_empty()))
    };
    loaded(disk).into_iter().map(count).collect()
}

fn disk_with(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Arc<MemoryDisk> {
    let disk = MemoryDisk::new(0);
    disk.lock().files.extend(files);
    Arc::new(disk)
}

/// Signs `s0`, `s1` and so on, whose rounds of saving are called one by one.
struct Site {
    disk: Arc<MemoryDisk>,
    blocks: Vec<SharedBlock>,
    records: Records,
    file: StateFile,
}

impl Site {
    fn new(signs: usize, seed: u64) -> Self {
        let mut map = "modbus.tcp.listen = '127.0.0.1:0'\n".to_owned();
        map += "line.hall = { port = '/dev/ttyS9', protocol = 'gbox' }\n";
        for (sign, unit) in (0..signs).zip(1..) {
            map +=
                &format!("sign.s{sign} = {{ line = 'hall', address = {unit}, unit = {unit} }}\n");
        }
        let signs = Map::from_bytes("map", map.as_bytes()).unwrap().signs;
        let blocks = signs.iter().map(|sign| Block::new(sign.plan.clone(), Instant::now()));
        let blocks: Vec<_> = blocks.map(SharedBlock::new).collect();
        let mut records = Records::new(&[], true);
        let signs = signs.into_iter().map(Owner::Sign).zip(blocks.clone()).collect();
        records.set_signs(SignsToSave { signs, removed: Vec::new() });
        let disk = Arc::new(MemoryDisk::new(seed));
        Self { file: StateFile::new(disk.clone(), Vec::new()), disk, blocks, records }
    }

    fn write(&mut self, offset: usize, words: &[u16]) -> &mut Self {
        self.blocks.iter().for_each(|block| block.lock().write(offset, words, Instant::now()));
        self
    }

    /// Returns how many flushes it took.
    fn round(&mut self) -> usize {
        self.records.update(Saved::WhileRunning(moment(1, HOUR)), Instant::now());
        if self.records.take_unsaved().is_some_and(|contents| !self.file.save(contents)) {
            self.records.failed();
        }
        std::mem::take(&mut self.disk.lock().flushes)
    }
}

#[test]
fn a_round_takes_at_most_two_flushes_and_none_when_nothing_has_changed() {
    let mut site = Site::new(32, 0);
    assert_eq!(site.round(), 0);
    assert_eq!(site.write(20, &[1]).round(), 2);
    assert_eq!(site.write(20, &[2]).round(), 1);
    assert_eq!(site.write(20, &[2]).write(14, &[77]).round(), 0);
    assert_eq!(site.write(60, &[0x4142; 400]).round(), 2);
    assert_eq!(counts(&site.disk).into_values().collect::<Vec<_>>(), [(2, true); 32]);
}

#[test]
fn damage_to_any_byte_costs_no_sign_but_the_one_that_it_hits() {
    let mut site = Site::new(3, 0);
    site.write(20, &[1]).round();
    site.write(20, &[2]).round();
    let file = site.disk.lock().files[NAME].clone();
    let is_in_use = |&index: &usize| file[index.saturating_sub(2)..=index] != [0; 3];
    for index in (0..file.len()).filter(is_in_use) {
        for byte in [0, 0xFF, file[index] ^ 1] {
            let mut damaged = file.clone();
            damaged[index] = byte;
            let counts = counts(&disk_with([(NAME.to_owned(), damaged)]));
            let spoiled: Vec<_> = counts.values().filter(|&&it| it != (2, true)).collect();
            assert_eq!(counts.len(), 3, "byte {index}");
            assert!(matches!(spoiled[..], [] | [(1 | 2, false)]), "byte {index}: {counts:?}");
        }
    }
}

#[test]
fn a_power_cut_in_the_middle_of_a_round_leaves_each_sign_that_round_or_the_one_before() {
    for seed in 0..200 {
        let mut site = Site::new(5, seed);
        for count in 1..=3 {
            site.disk.fail_in(Some(0).filter(|_| count == 3));
            site.write(20, &[count]).round();
        }
        site.disk.fail_in(None);
        let counts = counts(&site.disk);
        assert_eq!(counts.len(), 5);
        assert!(counts.values().all(|(count, _)| [2, 3].contains(count)), "{seed}: {counts:?}");
    }
}

#[test]
fn a_mended_disk_gets_what_it_has_missed() {
    let mut site = Site::new(1, 0);
    site.disk.fail_in(Some(0));
    site.write(20, &[7]).round();
    site.disk.fail_in(None);
    site.round();
    assert_eq!(counts(&site.disk)["s0"], (7, true));
}

#[test]
fn a_file_of_a_later_format_is_set_aside_whole() {
    let later = b"signbridge-state 3\nwhatever it holds".to_vec();
    let disk = disk_with([(NAME.to_owned(), later.clone())]);
    assert_eq!(loaded(&disk).len(), 0);
    assert_eq!(disk.lock().files, BTreeMap::from([("all.signs.damaged1".to_owned(), later)]));
}

#[test]
fn a_stop_has_a_known_length_only_within_one_boot() {
    let mut site = Site::new(1, 0);
    site.write(20, &[1]).round();
    let downtime = |saved, now| SavedSign { saved, ..loaded(&site.disk).remove(0) }.downtime(&now);
    let (then, later) = (moment(1, HOUR), moment(1, 3 * HOUR));
    let exact = Downtime { at_least: 2 * HOUR, at_most: Some(2 * HOUR) };
    assert_eq!(downtime(Saved::AtStop(then), later), exact);
    assert_eq!(downtime(Saved::AtStop(then), Moment { date: then.date, ..later }), exact);
    assert_eq!(
        downtime(Saved::WhileRunning(then), later),
        Downtime { at_least: Duration::ZERO, ..exact }
    );
    assert_eq!(downtime(Saved::AtStop(then), moment(2, HOUR)), Downtime::default());
    assert_eq!(
        downtime(Saved::AtStop(then), moment(2, 3 * HOUR)),
        Downtime { at_most: None, ..exact }
    );
}

#[test]
fn a_stop_of_format_1_is_believed_only_if_it_lies_well_after_the_boot() {
    let now = moment(1, HOUR);
    let length = |ago| match format1::saved_at(now.date - ago, &now) {
        Saved::AtStop(then) => now.since(&then),
        other => panic!("{other:?}"),
    };
    assert_eq!(length(HOUR / 2), Some(HOUR / 2));
    assert_eq!(length(HOUR - Duration::from_secs(5)), None);
    assert_eq!(length(2 * HOUR), None);
}
