//! Writes the state file so that a power cut at any moment leaves a whole record of every sign.
//!
//! Replacing a file changes the folder and the file system's own tables, and that costs a flash
//! card several times what the registers do. So the file has two halves, which are overwritten in
//! turn. It is replaced only when its signs or their places change, or a half has become too small.

use std::io;
use std::sync::Arc;

use tracing::{info, warn};

use super::disk::{Disk, PAGE};

/// The state file's name. It cannot clash with a sign's file of format 1, whose name has only one
/// point. It ends in `.state` as those do, so that a signbridge that knows only format 1 sets it
/// aside, and no later one finds old counts in it.
pub const NAME: &str = "all.signs.state";

/// What one round of saving writes.
pub struct Contents {
    /// One half of the file, without its padding.
    pub half: Vec<u8>,
    /// The signs or their places have changed. The whole file is then replaced, since its two
    /// halves must never disagree about which sign is where.
    pub signs_changed: bool,
}

pub struct StateFile {
    disk: Arc<dyn Disk>,
    status: Status,
    /// The files of format 1, which are removed once their state is in this file.
    format1_files: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    NotWrittenYet,
    Written { half_length: usize, older_half: usize },
    Failing,
}

impl StateFile {
    pub fn new(disk: Arc<dyn Disk>, format1_files: Vec<String>) -> Self {
        Self { disk, status: Status::NotWrittenYet, format1_files }
    }

    /// Writes the file, and returns whether that worked. A lasting failure is logged once.
    pub fn save(&mut self, contents: Contents) -> bool {
        let written = self.write(contents);
        match (self.status, &written) {
            (Status::Failing, Ok(_)) => {
                info!("the registers are being saved in {} again", self.disk);
            }
            (Status::Failing, Err(_)) | (_, Ok(_)) => {}
            (_, Err(error)) => {
                warn!("cannot save the registers in {}: {error}; going on without", self.disk);
            }
        }
        self.status = written.unwrap_or(Status::Failing);
        if self.status == Status::Failing {
            return false;
        }
        // One that cannot be removed now is found again at the next start.
        for name in std::mem::take(&mut self.format1_files) {
            self.disk.remove(&name).ok();
        }
        true
    }

    fn write(&self, Contents { mut half, signs_changed }: Contents) -> io::Result<Status> {
        if let Status::Written { half_length, older_half } = self.status
            && half.len() <= half_length
            && !signs_changed
        {
            half.resize(half_length, 0);
            if self.disk.overwrite(NAME, older_half * half_length, &half).is_ok() {
                return Ok(Status::Written { half_length, older_half: 1 - older_half });
            }
        }
        // Room to grow costs nothing later, since pages that stay the same are not written.
        let half_length = (half.len() + half.len() / 2).next_multiple_of(PAGE);
        half.resize(half_length, 0);
        self.disk.replace(NAME, &half.repeat(2))?;
        Ok(Status::Written { half_length, older_half: 0 })
    }
}
