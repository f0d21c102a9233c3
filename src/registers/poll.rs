//! What one poll of a source has to tell a block.

use std::time::Instant;

use crate::values::Unknown;

pub struct Poll<'a> {
    pub heartbeat: Heartbeat,
    /// The block's own registers, if they are in this source.
    pub block: Option<Polling<'a>>,
    /// Each value that is in this source, with its index among the block's polled values.
    pub values: &'a mut dyn Iterator<Item = (usize, Polling<'a>)>,
}

/// What the poll has made of one value or block.
#[derive(Debug, Clone, Copy)]
pub struct Polling<'a> {
    /// Its registers and when they came, if this poll has read them.
    pub read: Option<(&'a [u16], Instant)>,
    /// It cannot be read, and that is more than one lost frame.
    pub is_failing: bool,
}

/// The state of a source's heartbeat.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Heartbeat {
    /// The source has none.
    #[default]
    Unused,
    /// It has not been seen to change yet, so the PLC may be stopped.
    Awaited,
    /// This poll has seen it change.
    Changed,
    Running,
    Stopped,
}

impl Heartbeat {
    /// Why the source's values are unknown, if they are.
    pub fn doubt(self) -> Option<Unknown> {
        matches!(self, Self::Awaited | Self::Stopped).then_some(Unknown::NoHeartbeat)
    }
}
