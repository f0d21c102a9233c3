//! What a block has from its sources.

use std::time::Instant;

use super::plan::Plan;
use super::samples::Samples;

#[derive(Clone, Default)]
pub struct PollState {
    pub samples: Samples,
    pub progress: Progress,
    /// These two are about a block whose own registers are polled.
    pub has_block: bool,
    pub is_block_failing: bool,
}

impl PollState {
    /// `None` for a plan without sources.
    pub fn new(plan: &Plan, now: Instant) -> Option<Box<Self>> {
        plan.is_polled()
            .then(|| Box::new(Self { samples: Samples::new(plan, now), ..Self::default() }))
    }
}

/// How far the polls of a block's values have got since the start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    #[default]
    NoPoll,
    Unanswered,
    Answered,
}
