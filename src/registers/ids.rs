//! Numbers that tell signs, handles and updates apart.

use std::sync::atomic::{AtomicU64, Ordering};

/// Tells signs apart for as long as the process runs, whatever a reload renames or moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SignId(u64);

/// Tells apart the handles through which lines reach blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HandleId(u64);

/// Tells the updates of one block apart. A later one is greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct UpdateId(u64);

impl SignId {
    pub fn unique() -> Self {
        Self(unique_number())
    }
}

impl HandleId {
    pub(super) fn unique() -> Self {
        Self(unique_number())
    }
}

impl UpdateId {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

fn unique_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
