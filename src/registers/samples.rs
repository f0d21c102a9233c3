//! The polled values of one block: what each was last read as, and whether that can be trusted.

use std::sync::Arc;
use std::time::Instant;

use super::plan::Plan;
use super::poll::{Heartbeat, Polling};
use super::polled::Location;
use crate::values::{Sample, Unknown};

/// Each list is in the order of the plan's polled values.
#[derive(Debug, Clone, Default)]
pub struct Samples {
    readings: Vec<LastReading>,
    /// It is replaced whenever a sample changes, so that its address tells a change.
    current: Arc<[Sample]>,
    /// No value goes stale before this. Later polls may have put that off.
    next_stale_check: Option<Instant>,
    /// Counts the times that a value has become known or unknown.
    pub quality_changes: u64,
}

#[derive(Debug, Clone, Default)]
struct LastReading {
    words: Vec<u16>,
    freshness: Freshness,
    heartbeat: Heartbeat,
    is_failing: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Freshness {
    #[default]
    Unread,
    ReadAt(Instant),
    /// The gateway is stopping, or the sign is leaving its display.
    Expired,
}

impl Samples {
    pub fn new(plan: &Plan, now: Instant) -> Self {
        let readings = vec![LastReading::default(); plan.polled.len()];
        let mut samples = Self { readings, ..Self::default() };
        samples.refresh(plan, now);
        samples
    }

    /// The samples under another map. A value in the same registers of the same device goes on.
    pub fn with_plan(&self, old: &Plan, new: &Plan, now: Instant) -> Self {
        let readings = new.polled.iter().map(|value| {
            // Two sources may read one device, and only one of them follow its heartbeat.
            let position = |is_same: fn(&Location, &Location) -> bool| {
                old.polled.iter().position(|it| is_same(&it.location, &value.location))
            };
            let index = position(|old, new| old.source == new.source && old.is_at(new));
            let index = index.or_else(|| position(Location::is_at));
            index.map(|index| self.readings[index].clone()).unwrap_or_default()
        });
        let mut samples = Self { readings: readings.collect(), ..self.clone() };
        samples.refresh(new, now);
        samples
    }

    pub fn current(&self) -> &Arc<[Sample]> {
        &self.current
    }

    /// When the value with this index was last read.
    pub fn read_at(&self, index: usize) -> Option<Instant> {
        if let Freshness::ReadAt(time) = self.readings[index].freshness { Some(time) } else { None }
    }

    /// Takes what a poll has made of one value. Returns whether to [`refresh`](Self::refresh).
    pub fn take(&mut self, index: usize, polling: Polling<'_>, heartbeat: Heartbeat) -> bool {
        let reading = &mut self.readings[index];
        let mut may_change = reading.heartbeat.doubt() != heartbeat.doubt();
        (reading.heartbeat, reading.is_failing) = (heartbeat, polling.is_failing);
        if let Some((words, read_at)) = polling.read {
            reading.freshness = Freshness::ReadAt(read_at);
            may_change |= self.current[index] == Sample::Unknown(Unknown::Stale);
            if reading.words != words {
                words.clone_into(&mut reading.words);
                may_change = true;
            }
        }
        may_change
    }

    /// Makes every value stale, whatever its `stale-after`. Returns whether there is any.
    pub fn expire(&mut self) -> bool {
        self.readings.iter_mut().for_each(|reading| reading.freshness = Freshness::Expired);
        self.current = vec![Sample::Unknown(Unknown::Stale); self.readings.len()].into();
        self.quality_changes += 1;
        !self.readings.is_empty()
    }

    /// When to call [`refresh`](Self::refresh) next.
    pub fn deadline(&self) -> Option<Instant> {
        self.next_stale_check
    }

    /// Works out each sample anew. Returns whether any has changed.
    pub fn refresh(&mut self, plan: &Plan, now: Instant) -> bool {
        self.next_stale_check = None;
        let mut samples = Vec::with_capacity(self.readings.len());
        for (value, reading) in plan.polled.iter().zip(&self.readings) {
            let unknown = match reading.freshness {
                Freshness::Unread => Some(Unknown::Unread),
                Freshness::Expired => Some(Unknown::Stale),
                Freshness::ReadAt(time) => match plan.stale_after_of(value).map(|it| time + it) {
                    Some(stale_at) if stale_at <= now => Some(Unknown::Stale),
                    stale_at => {
                        self.next_stale_check =
                            stale_at.into_iter().chain(self.next_stale_check).min();
                        reading.heartbeat.doubt()
                    }
                },
            };
            samples.push(unknown.map_or_else(|| value.sample(&reading.words), Sample::Unknown));
        }
        if *samples == *self.current {
            return false;
        }
        let qualities = samples.iter().map(Sample::unknown);
        self.quality_changes += u64::from(qualities.ne(self.current.iter().map(Sample::unknown)));
        self.current = samples.into();
        true
    }

    /// Whether any value cannot be had from its source.
    pub fn lacks_a_source(&self) -> bool {
        self.readings.iter().any(|it| it.is_failing || it.heartbeat == Heartbeat::Stopped)
            || self.current.contains(&Sample::Unknown(Unknown::Stale))
    }
}
