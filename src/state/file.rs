//! Writes the state file so that a power cut at any moment leaves a whole record of every sign.
//!
//! Replacing a file changes the folder and the file system's own tables, and that costs a flash
//! card several times what the registers do. So the file has two halves, which are overwritten in
//! turn. It is replaced only when its signs or their places change, or a half has become too small.

use std::io;
use std::sync::Arc;

use tracing::{info, warn};

use super::disk::{Disk, PAGE};

/// No sign's file of format 1 has two points in its name. It ends as theirs do, so that a
/// signbridge that knows only format 1 sets it aside, and no later one finds old counts in it.
pub const NAME: &str = "all.signs.state";

/// What one round writes.
pub struct Contents {
    /// One half of the file, without its padding.
    pub half: Vec<u8>,
    /// The two halves must never disagree about which sign is where.
    pub has_other_signs: bool,
}

pub struct StateFile {
    disk: Arc<dyn Disk>,
    condition: Condition,
    /// The files of format 1, which go once their state is in this one.
    migrated: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Condition {
    NotWrittenYet,
    Written { half_length: usize, older_half: usize },
    Failing,
}

impl StateFile {
    pub fn new(disk: Arc<dyn Disk>, migrated: Vec<String>) -> Self {
        Self { disk, condition: Condition::NotWrittenYet, migrated }
    }

    /// Logs a failure once, and returns whether all went well.
    pub fn save(&mut self, contents: Contents) -> bool {
        let written = self.write(contents);
        match (self.condition, &written) {
            (Condition::Failing, Ok(_)) => {
                info!("the registers are being saved in {} again", self.disk);
            }
            (Condition::Failing, Err(_)) | (_, Ok(_)) => {}
            (_, Err(error)) => {
                warn!("cannot save the registers in {}: {error}; going on without", self.disk);
            }
        }
        self.condition = written.unwrap_or(Condition::Failing);
        if self.condition == Condition::Failing {
            return false;
        }
        // One that cannot be removed now is found again at the next start.
        for name in std::mem::take(&mut self.migrated) {
            self.disk.remove(&name).ok();
        }
        true
    }

    fn write(&self, Contents { mut half, has_other_signs }: Contents) -> io::Result<Condition> {
        if let Condition::Written { half_length, older_half } = self.condition
            && half.len() <= half_length
            && !has_other_signs
        {
            half.resize(half_length, 0);
            if self.disk.overwrite(NAME, older_half * half_length, &half).is_ok() {
                return Ok(Condition::Written { half_length, older_half: 1 - older_half });
            }
        }
        // Room to grow costs nothing later, since pages that stay the same are not written.
        let half_length = (half.len() + half.len() / 2).next_multiple_of(PAGE);
        half.resize(half_length, 0);
        self.disk.replace(NAME, &half.repeat(2))?;
        Ok(Condition::Written { half_length, older_half: 0 })
    }
}
