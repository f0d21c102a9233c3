//! Tells from a register that the PLC keeps changing whether its program runs. A PLC in STOP still
//! answers, with the numbers that it had.

use std::time::{Duration, Instant};

use crate::registers::poll::Heartbeat;

pub struct HeartbeatWatch {
    after: Duration,
    /// Over a longer pause in the readings the PLC may have restarted, so a change proves nothing.
    longest_pause: Duration,
    /// The last reading, and when it was asked for.
    last: Option<(u16, Instant)>,
    seen: Seen,
}

#[derive(Clone, Copy)]
enum Seen {
    NoChange { since: Instant },
    Change { at: Instant },
}

impl HeartbeatWatch {
    pub fn new(after: Duration, stale_after: Duration, now: Instant) -> Self {
        Self {
            after,
            longest_pause: after.max(stale_after),
            last: None,
            seen: Seen::NoChange { since: now },
        }
    }

    /// The source is offline. It may return restarted, with another number and in STOP.
    pub fn on_outage(&mut self) {
        self.last = None;
    }

    /// The state at the end of a poll, which may have read the register.
    pub fn on_poll(&mut self, reading: Option<(u16, Instant)>, now: Instant) -> Heartbeat {
        if let Some((word, at)) = reading {
            match self.last.replace((word, at)).filter(|&(_, then)| at <= then + self.longest_pause)
            {
                None => self.seen = Seen::NoChange { since: at },
                // A PLC that has been restarted between two polls has cleared its memory.
                Some(_) if word == 0 && self.state(at) != Heartbeat::Running => {}
                Some((before, _)) if before != word => {
                    self.seen = Seen::Change { at };
                    return Heartbeat::Changed;
                }
                Some(_) => {}
            }
        }
        self.state(now)
    }

    fn state(&self, now: Instant) -> Heartbeat {
        match self.seen {
            Seen::NoChange { since } if now < since + self.after => Heartbeat::Awaited,
            Seen::Change { at } if now < at + self.after => Heartbeat::Running,
            Seen::NoChange { .. } | Seen::Change { .. } => Heartbeat::Stopped,
        }
    }
}
