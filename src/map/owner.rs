//! A sign or a group, for whatever treats their register blocks alike.

use std::sync::Arc;

use super::group::GroupSettings;
use super::sign::SignSettings;
use crate::registers::BlockAddress;
use crate::registers::plan::Plan;

/// What a block of registers belongs to.
#[derive(Debug, Clone)]
pub enum Owner {
    Sign(Arc<SignSettings>),
    Group(Arc<GroupSettings>),
}

impl Owner {
    pub fn name(&self) -> &str {
        match self {
            Self::Sign(sign) => &sign.name,
            Self::Group(group) => &group.name,
        }
    }

    /// "sign" or "group".
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Sign(_) => "sign",
            Self::Group(_) => "group",
        }
    }

    /// `None` without a unit, when no master can reach its block.
    pub fn block(&self) -> Option<BlockAddress> {
        match self {
            Self::Sign(sign) => sign.block,
            Self::Group(group) => group.block,
        }
    }

    /// The Modbus address of an offset in its block, on the gateway.
    pub fn address(&self, offset: usize) -> usize {
        self.block().map_or(0, |block| usize::from(block.base)) + offset
    }

    pub fn as_sign(&self) -> Option<&SignSettings> {
        match self {
            Self::Sign(sign) => Some(sign),
            Self::Group(_) => None,
        }
    }

    pub fn plan(&self) -> &Arc<Plan> {
        match self {
            Self::Sign(sign) => &sign.plan,
            Self::Group(group) => &group.plan,
        }
    }

    /// The signs that show its content: the sign itself, or the group's members.
    pub fn signs(&self) -> &[Arc<SignSettings>] {
        match self {
            Self::Sign(sign) => std::slice::from_ref(sign),
            Self::Group(group) => &group.members,
        }
    }
}
