//! One sign's saved state, which exists apart from any running sign. A group's is saved in the
//! same way.

use std::time::Instant;

use super::clock::Moment;
use crate::map::Owner;
use crate::registers::{Block, Downtime, Retained, SignId};

/// Beyond this many removed signs, the state of the one that left first is forgotten.
pub const MOST_REMOVED: usize = 4096;

/// Where a sign is, both for the PLC and on its line. Retained registers belong to a place, and not
/// to a name. A sign without a unit has unit 0, and a group has a line without a name.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub unit: u8,
    pub base: u16,
    pub line: String,
    pub address: Option<u8>,
}

impl Place {
    pub fn of(owner: &Owner) -> Self {
        let (unit, base) = owner.block().map_or((0, 0), |block| (block.unit, block.base));
        match owner {
            Owner::Sign(sign) => {
                Self { unit, base, line: sign.line.name.clone(), address: sign.address }
            }
            Owner::Group(_) => Self { unit, base, line: String::new(), address: None },
        }
    }
}

#[derive(Debug, Clone)]
pub struct SavedSign {
    pub name: String,
    /// This is `None` once the sign has left the map. Only a sign of the same name then gets the
    /// state back.
    pub place: Option<Place>,
    pub id: SignId,
    pub retained: Retained,
    pub saved: Saved,
}

/// When a state was saved. The ages in it count from then.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Saved {
    /// The sign has no time limits. Leaving the time out means that its passing costs no write.
    Undated,
    /// The sign may have run for any time afterwards.
    WhileRunning(Moment),
    /// The gateway stopped, or the sign left the map, at this moment.
    AtStop(Moment),
}

impl SavedSign {
    pub fn of(owner: &Owner, block: &mut Block, saved: Saved, now: Instant) -> Self {
        Self {
            name: owner.name().to_owned(),
            place: Some(Place::of(owner)),
            id: block.id(),
            retained: match saved {
                Saved::AtStop(_) => block.retained(now),
                Saved::WhileRunning(_) | Saved::Undated => block.retained_whole(now),
            },
            saved: if owner.plan().has_time_limits() { saved } else { Saved::Undated },
        }
    }

    /// What is known of how long the sign has been stopped.
    pub fn downtime(&self, now: &Moment) -> Downtime {
        match self.saved {
            Saved::Undated => Downtime::default(),
            Saved::WhileRunning(then) => {
                Downtime { at_most: now.since(&then), ..Downtime::default() }
            }
            Saved::AtStop(then) => {
                let exact = now.since(&then);
                // A wrong date can make a stop look long, which is safe, but never short.
                let by_date = || now.date.duration_since(then.date).unwrap_or_default();
                Downtime { at_least: exact.unwrap_or_else(by_date), at_most: exact }
            }
        }
    }
}
