//! Counts the histories that reach each case, to show that no check is idle.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

macro_rules! cases {
    ($($case:ident,)*) => {
        /// Those up to `RuleColour` count only when a display shows them.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Case {
            $($case,)*
        }

        const ALL: &[Case] = &[$(Case::$case,)*];
    };
}

cases! {
    ComputedNumber,
    DivisionByZero,
    UnknownInput,
    TimerCounts,
    TimerUnknown,
    TimerGoesOnAfterStanding,
    TimerResetByPulse,
    TimerKeptByReload,
    TimerResetByReload,
    AlarmRaisedByWhen,
    AlarmKeptWhileUnknown,
    GroupCoversMember,
    MemberWithoutUnit,
    TwoGroupsCover,
    AlarmOverGroup,
    AlarmOverEqualGroupAlarm,
    GroupAlarmOverAlarm,
    ExpiredGroupCoversNothing,
    RuleText,
    RuleHeldWhileHovering,
    RuleColour,
    MemberConfirmed,
    GroupConfirmed,
    GroupOfTwoMakesDelivered,
    CoveredMemberEchoes,
    GroupEchoes,
    CoveredMemberLeavesGroup,
    CoveredMemberLeavesDisplay,
    StopWhileCovered,
    StopWhileTimerCounts,
    KillWhileTimerCounts,
}

#[derive(Default)]
pub struct Coverage(BTreeMap<Case, u64>);

impl Coverage {
    pub fn add(&mut self, of_one_history: &BTreeSet<Case>) {
        for &case in of_one_history {
            *self.0.entry(case).or_default() += 1;
        }
    }

    pub fn missed(&self) -> Vec<Case> {
        ALL.iter().copied().filter(|case| !self.0.contains_key(case)).collect()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ALL.iter().try_for_each(|case| writeln!(f, "{:7} {case:?}", self.0.get(case).unwrap_or(&0)))
    }
}
