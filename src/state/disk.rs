//! The state folder, and the few things that are done to files in it.

use std::fmt;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::SystemTime;

/// The size of a memory page, which is the least that the kernel writes to a disk.
pub const PAGE: usize = 4096;

/// The state folder. Tests use one in memory, which can fail in the middle of a write.
pub trait Disk: fmt::Display + Send + Sync {
    fn names(&self) -> io::Result<Vec<String>>;

    /// Up to `most` bytes from the start of a file.
    fn read(&self, name: &str, most: u64) -> io::Result<Vec<u8>>;

    fn modified(&self, name: &str) -> io::Result<SystemTime>;

    /// Replaces a file atomically, with two flushes.
    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()>;

    /// Writes over part of a file, with one flush. A power cut can leave any mix of old and new.
    fn overwrite(&self, name: &str, offset: usize, bytes: &[u8]) -> io::Result<()>;

    fn rename(&self, name: &str, new_name: &str) -> io::Result<()>;

    fn remove(&self, name: &str) -> io::Result<()>;
}

pub struct Folder {
    path: PathBuf,
    /// The lock on the folder. It is held from the first write on, since two gateways would
    /// overwrite each other's file.
    lock: OnceLock<File>,
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        Self { path, lock: OnceLock::new() }
    }

    /// Makes the folder if need be, and makes sure that it is ours.
    fn claim(&self) -> io::Result<()> {
        if self.path.is_file() {
            return Err(io::Error::other("it is a file, and not a folder"));
        }
        fs::create_dir_all(&self.path)?;
        if self.lock.get().is_some() {
            return Ok(());
        }
        let folder = File::open(&self.path)?;
        if let Err(TryLockError::WouldBlock) = folder.try_lock() {
            return Err(io::Error::other("another signbridge uses it; give each its own folder"));
        }
        // A file system that has no locks is used all the same.
        self.lock.get_or_init(|| folder);
        Ok(())
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}

impl Disk for Folder {
    fn names(&self) -> io::Result<Vec<String>> {
        fs::create_dir_all(&self.path)?;
        let entries = fs::read_dir(&self.path)?.collect::<io::Result<Vec<_>>>()?;
        Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
    }

    fn read(&self, name: &str, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        File::open(self.path.join(name))?.take(most).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn modified(&self, name: &str) -> io::Result<SystemTime> {
        fs::metadata(self.path.join(name))?.modified()
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.claim()?;
        let path = self.path.join(name);
        let unfinished = path.with_extension("tmp");
        let mut file = File::create(&unfinished)?;
        // If the file were written in one call, the kernel would cache its pages as one unit, and
        // later write all of them whenever one changes.
        for page in bytes.chunks(PAGE) {
            file.write_all(page)?;
        }
        file.sync_all()?;
        fs::rename(unfinished, path)?;
        // A rename outlasts a power cut only once the folder is on the disk too.
        File::open(&self.path)?.sync_all()
    }

    fn overwrite(&self, name: &str, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let file = File::options().read(true).write(true).open(self.path.join(name))?;
        let mut old = vec![0; bytes.len()];
        file.read_exact_at(&mut old, offset as u64)?;
        for (index, (new, old)) in bytes.chunks(PAGE).zip(old.chunks(PAGE)).enumerate() {
            if new != old {
                file.write_all_at(new, (offset + index * PAGE) as u64)?;
            }
        }
        file.sync_data()
    }

    fn rename(&self, name: &str, new_name: &str) -> io::Result<()> {
        self.claim()?;
        fs::rename(self.path.join(name), self.path.join(new_name))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }
}
