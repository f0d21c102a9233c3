//! Keeps the signs' registers in a folder, so that they survive a restart and a power cut.

mod clock;
mod disk;
mod file;
mod format1;
mod format2;
mod load;
#[cfg(test)]
pub mod memory_disk;
mod records;
mod saved;
#[cfg(test)]
mod tests;
mod writer;

pub use clock::{Clock, Moment, SystemClock};
pub use disk::{Disk, Folder};
pub use load::load;
pub use records::SignsToSave;
pub use saved::{MOST_REMOVED, Place, Saved, SavedSign};
pub use writer::StateWriter;
