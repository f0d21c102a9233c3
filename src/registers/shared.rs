//! A block behind its lock, and the handle through which its line reaches it.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use super::block::Block;
use super::group::MemberOf;
use super::ids::HandleId;
use crate::mutex;

#[derive(Clone)]
pub struct SharedBlock(Arc<Mutex<Block>>);

impl SharedBlock {
    pub fn new(block: Block) -> Self {
        Self(Arc::new(Mutex::new(block)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Block> {
        mutex::lock(&self.0)
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Makes a sign a member of these groups, and of no others.
    pub fn join(&self, groups: Vec<(MemberOf, Self)>, now: Instant) {
        self.lock().join(groups.into_iter().map(|(place, group)| (place, group.0)), now);
    }

    /// Makes a handle, and revokes the one before with all that was reported through it.
    pub fn new_handle(&self) -> BlockHandle {
        let id = HandleId::unique();
        self.lock().change_handle(id);
        BlockHandle { block: self.clone(), id }
    }
}

/// A reload that changes how a sign is driven revokes its handle, so that nothing the line has
/// learnt under the old map can reach the registers of the new one.
#[derive(Clone)]
pub struct BlockHandle {
    block: SharedBlock,
    id: HandleId,
}

impl BlockHandle {
    pub fn id(&self) -> HandleId {
        self.id
    }

    pub fn block(&self) -> &SharedBlock {
        &self.block
    }

    /// `None` once the handle is revoked.
    pub fn lock(&self) -> Option<MutexGuard<'_, Block>> {
        Some(self.block.lock()).filter(|block| block.handle() == Some(self.id))
    }
}
