//! Which of the active alarms shows: the highest priority, and equals in turn.

use std::time::{Duration, Instant};

use super::plan::Plan;
use super::table::holding::ALARMS;

/// The alarms whose bits are set, with alarm 1 in bit 0.
pub fn bits(plan: &Plan, holding: &[u16]) -> u64 {
    let words = holding[ALARMS.range()].iter().map(|&word| plan.alarm_order.arrange(word));
    words.rev().fold(0, |bits, word| bits << 16 | u64::from(word))
}

/// The numbers of the alarms in such bits.
pub fn numbers(bits: u64) -> impl Iterator<Item = u16> + Clone {
    (1..=64 - bits.leading_zeros() as u16).filter(move |number| bits >> (number - 1) & 1 == 1)
}

/// Whether such bits have the alarm with this number.
pub fn has(bits: u64, number: u16) -> bool {
    numbers(bits).any(|set| set == number)
}

#[derive(Debug, Clone, Default)]
pub struct Rotation {
    /// The active alarms of the highest priority, the one that has waited longest first.
    equals: Vec<u16>,
    current: Option<u16>,
    /// When the current one has been on the sign for long enough.
    until: Option<Instant>,
}

impl Rotation {
    /// The alarm to show now. One that has just been raised goes before its equals.
    pub fn choose(&mut self, plan: &Plan, active: u64, now: Instant) -> Option<u16> {
        let known = numbers(active).filter_map(|n| Some((n, plan.alarms.get(&n)?.priority)));
        let highest = known.clone().map(|(_, priority)| priority).max();
        let equals: Vec<u16> = known.filter(|(_, p)| Some(*p) == highest).map(|(n, _)| n).collect();
        let raised = equals.iter().copied().find(|number| !self.equals.contains(number));
        let has_time_left = self.until.is_none_or(|until| now < until) || equals.len() == 1;
        let staying = self.current.filter(|current| equals.contains(current) && has_time_left);
        let mut queue = equals;
        queue.sort_by_key(|number| self.equals.iter().position(|earlier| earlier == number));
        let chosen = raised.or(staying).or(queue.first().copied());
        queue.sort_by_key(|&number| Some(number) == chosen);
        if chosen != self.current {
            (self.current, self.until) = (chosen, None);
        }
        self.equals = queue;
        chosen
    }

    /// An alarm's time counts from when it reaches the sign, so that a slow line skips none.
    pub fn shown(&mut self, number: u16, now: Instant, time: Duration) {
        if self.current == Some(number) {
            self.until.get_or_insert(now + time);
        }
    }

    /// Whether the time of the current alarm has begun.
    pub fn is_shown(&self) -> bool {
        self.until.is_some()
    }

    /// When the next of several equals is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.until.filter(|_| self.equals.len() > 1)
    }
}
