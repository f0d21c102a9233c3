//! The timers of one sign, in one table.

use std::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timer {
    /// Until then an update that changes only numbers waits, so that a long text can be read.
    ReadTime,
    /// Until then the content is on its first pass, which a refresh must not cut short.
    FirstPass,
    /// Then the content is sent again in full.
    Refresh,
    /// Then content that the sign has stopped showing is sent again.
    Repeat,
    /// Then a sign that reports the end of a text should have done so.
    EndReportDue,
    /// Until then a slot of a shared display may replace its own text, although others wait.
    DisplayTime,
    Probe,
    LightPoll,
    /// Until then the sign is storing its last frame, and may not hear another.
    Storing,
    /// Until then a sign that has used up its retries is not tried again.
    Retry,
    /// Until then a sign is left alone, because it is busy with a command or a reply is owed. A
    /// new urgent update does not wait for it, unless the last was urgent too and is ambiguous.
    HoldOff,
}

const COUNT: usize = Timer::HoldOff as usize + 1;

#[derive(Debug, Default)]
pub struct Timers([Option<Instant>; COUNT]);

impl Timers {
    pub fn get(&self, timer: Timer) -> Option<Instant> {
        self.0[timer as usize]
    }

    /// `None` stops the timer.
    pub fn set(&mut self, timer: Timer, due: impl Into<Option<Instant>>) {
        self.0[timer as usize] = due.into();
    }

    /// Sets the timer, unless it is set to a later time already.
    pub fn extend(&mut self, timer: Timer, due: Instant) {
        self.set(timer, self.get(timer).max(Some(due)));
    }

    pub fn stop(&mut self, timers: &[Timer]) {
        for &timer in timers {
            self.set(timer, None);
        }
    }

    pub fn is_due(&self, timer: Timer, now: Instant) -> bool {
        self.get(timer).is_some_and(|due| due <= now)
    }
}

/// The earliest of the times that are set.
pub fn earliest(times: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    times.into_iter().flatten().min()
}
