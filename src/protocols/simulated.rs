//! What every simulated sign can do.

use std::any::Any;
use std::time::Instant;

use super::face::Face;
use super::simulated_habit::Habit;

/// How often a simulated sign has written to memory that wears. A write counts even if it stores
/// what was there already.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredWrites {
    /// The brightness, the ID, glyphs, the character buffer, saved state and the like.
    pub settings: u64,
    /// Pages, files, graphics and saved texts, and the schedules or run page that select them.
    pub content: u64,
}

/// A sign as its manual describes it: a parser of its own, the device's state and its replies.
///
/// Faults of the wire (silence, delay, garbling) are added around it, the same for every family.
/// It is `Any` so that a family's tests can look at state that has no face.
pub trait SimulatedSign: Any + Send {
    /// Takes bytes from the line, which may be for other signs, and appends its replies.
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>);

    /// When [`tick`](Self::tick) next has something to do.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// Does what is due by `now`, such as ending a block after a silence.
    fn tick(&mut self, _now: Instant, _reply: &mut Vec<u8>) {}

    /// The power returns after a cut: whatever the device does not store is gone.
    fn power_up(&mut self, now: Instant, reply: &mut Vec<u8>);

    /// While set, the sign refuses content in its protocol's way, and does not show it.
    fn set_refusing(&mut self, refusing: bool);

    /// Adds a habit. Returns whether this family can have it.
    fn set_habit(&mut self, habit: Habit) -> bool;

    /// Gives a sign with [`Habit::SharesDisplay`] the addresses of all slots of its display.
    fn set_display_slots(&mut self, _addresses: &[u8]) {}

    /// Its writes to memory that wears, since it was made.
    fn stored_writes(&self) -> StoredWrites;

    /// The light that falls on its sensor, 0 dark to 100 bright.
    fn set_light(&mut self, _level: u8) {}

    /// What someone in front of the sign sees.
    fn face(&self) -> Face;
}
