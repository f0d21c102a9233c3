//! A state folder in memory, which can fail in the middle of any operation.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::SystemTime;
use std::{fmt, io};

use super::Disk;

pub struct MemoryDisk(Mutex<Inner>);

pub struct Inner {
    pub files: BTreeMap<String, Vec<u8>>,
    /// The date of every file.
    pub modified: SystemTime,
    pub flushes: usize,
    /// How many more operations that write will succeed, if not all.
    fails_in: Option<usize>,
    rng: fastrand::Rng,
}

impl MemoryDisk {
    pub fn new(seed: u64) -> Self {
        Self(Mutex::new(Inner {
            files: BTreeMap::new(),
            modified: SystemTime::UNIX_EPOCH,
            flushes: 0,
            fails_in: None,
            rng: fastrand::Rng::with_seed(seed),
        }))
    }

    pub fn lock(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap()
    }

    /// After this many operations that write, every one fails, and may be done in part. `None` mends it.
    pub fn fail_in(&self, operations: Option<usize>) {
        self.lock().fails_in = operations;
    }

    pub fn is_sound(&self) -> bool {
        self.lock().fails_in.is_none()
    }

    /// Does a change that is either done or not. One that is done may still report a failure.
    fn change(&self, flushes: usize, change: impl FnOnce(&mut Inner)) -> io::Result<()> {
        let mut inner = self.lock();
        let result = inner.begin(flushes);
        if result.is_ok() || inner.rng.bool() {
            change(&mut inner);
        }
        result
    }
}

impl Inner {
    fn begin(&mut self, flushes: usize) -> io::Result<()> {
        self.flushes += flushes;
        match &mut self.fails_in {
            Some(0) => return Err(io::Error::other("the disk has failed")),
            Some(left) => *left -= 1,
            None => {}
        }
        Ok(())
    }
}

impl fmt::Display for MemoryDisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("memory")
    }
}

impl Disk for MemoryDisk {
    fn names(&self) -> io::Result<Vec<String>> {
        Ok(self.lock().files.keys().cloned().collect())
    }

    fn read(&self, name: &str, most: u64) -> io::Result<Vec<u8>> {
        let inner = self.lock();
        let bytes = inner.files.get(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(bytes[..bytes.len().min(most as usize)].to_vec())
    }

    fn modified(&self, name: &str) -> io::Result<SystemTime> {
        self.read(name, 0).map(|_| self.lock().modified)
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.change(2, |inner| drop(inner.files.insert(name.to_owned(), bytes.to_vec())))
    }

    fn overwrite(&self, name: &str, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let mut inner = self.lock();
        let result = inner.begin(1);
        let used = bytes.iter().rposition(|&byte| byte != 0).unwrap_or(0);
        let length = if result.is_ok() { bytes.len() } else { inner.rng.usize(..=used) };
        let file = inner.files.get_mut(name).ok_or(io::ErrorKind::NotFound)?;
        file[offset..][..length].copy_from_slice(&bytes[..length]);
        result
    }

    fn rename(&self, name: &str, new_name: &str) -> io::Result<()> {
        self.change(0, |inner| {
            let bytes = inner.files.remove(name).unwrap();
            inner.files.insert(new_name.to_owned(), bytes);
        })
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.change(0, |inner| drop(inner.files.remove(name)))
    }
}
