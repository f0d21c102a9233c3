//! The line's side of its signs' register blocks: demands go from them to the engine, and its
//! reports go back into them. Every write goes through a handle that a reload can revoke.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Wake, Waker};
use std::time::Instant;

use super::assignment::RunningSign;
use super::clock_watch::ClockWatch;
use super::engine::Engine;
use super::events::{Demand, Report, SignConfig, WaitingCommand};
use super::log::SignLog;
use super::timers::earliest;
use super::wall_clock::WallClock;
use crate::map::SetClock;
use crate::protocols::{Command, Reply};
use crate::registers::{Block, PlcCommand};

pub struct Blocks {
    entries: Vec<Entry>,
    /// Wakes the line's task.
    waker: Waker,
    clock: ClockWatch,
}

struct Entry {
    sign: RunningSign,
    change: Arc<ChangeFlag>,
    /// When the block's own timers may change its demand, or the log has something to add.
    read_again_at: Option<Instant>,
    log: SignLog,
}

/// Says that one block's demand may have changed.
struct ChangeFlag {
    is_set: AtomicBool,
    task: Waker,
}

impl Wake for ChangeFlag {
    fn wake(self: Arc<Self>) {
        self.is_set.store(true, Ordering::Release);
        self.task.wake_by_ref();
    }
}

impl Blocks {
    pub fn new(waker: Waker, clock: Box<dyn WallClock>) -> Self {
        Self { entries: Vec::new(), waker, clock: ClockWatch::new(clock) }
    }

    /// Sets the line's signs, here and in the engine.
    pub fn set_signs(&mut self, signs: Vec<RunningSign>, engine: &mut Engine) {
        let config = |sign: &RunningSign| SignConfig {
            id: sign.handle.id(),
            settings: sign.settings.clone(),
        };
        engine.handle_config(signs.iter().map(config).collect());
        let mut old = std::mem::take(&mut self.entries);
        for sign in signs {
            let change = Arc::new(ChangeFlag { is_set: true.into(), task: self.waker.clone() });
            if let Some(mut block) = sign.handle.lock() {
                block.set_waker(change.clone().into());
            }
            let known = old.iter().position(|entry| entry.sign.handle.id() == sign.handle.id());
            let log = known.map(|index| old.swap_remove(index).log).unwrap_or_default();
            self.entries.push(Entry { sign, change, read_again_at: None, log });
        }
    }

    /// Runs the engine's timers, and carries demands and reports until it has no more to say.
    pub fn exchange(&mut self, engine: &mut Engine, now: Instant) {
        self.apply_reports(engine, now);
        if self.clock.take_check(now) {
            for entry in self.entries.iter_mut().filter(|entry| entry.sets_clock()) {
                entry.read_again_at = Some(now);
            }
        }
        loop {
            for entry in self.entries.iter_mut() {
                let is_due = entry.read_again_at.is_some_and(|time| time <= now);
                if entry.change.take() || is_due {
                    let demand = entry.read_demand(&mut self.clock, now);
                    engine.handle_demand(entry.sign.handle.id(), demand, now);
                }
            }
            engine.handle_timeout(now);
            if !self.apply_reports(engine, now) {
                return;
            }
        }
    }

    /// When to call [`exchange`](Self::exchange) again, if nothing happens before.
    pub fn deadline(&self) -> Option<Instant> {
        earliest(
            self.entries.iter().map(|entry| entry.read_again_at).chain([self.clock.deadline()]),
        )
    }

    /// Returns whether there were any. Those about a sign that has left the line are dropped.
    fn apply_reports(&mut self, engine: &mut Engine, now: Instant) -> bool {
        let mut has_reports = false;
        while let Some((id, report)) = engine.poll_event() {
            has_reports = true;
            if let Some(entry) = self.entries.iter_mut().find(|it| it.sign.handle.id() == id) {
                entry.apply(report, now);
            }
        }
        has_reports
    }
}

impl ChangeFlag {
    fn take(&self) -> bool {
        self.is_set.load(Ordering::Relaxed) && self.is_set.swap(false, Ordering::Acquire)
    }
}

impl Entry {
    fn sets_clock(&self) -> bool {
        self.sign.settings.set_clock == SetClock::Auto
    }

    /// Once its handle is revoked, a block asks for nothing.
    fn read_demand(&mut self, clock: &mut ClockWatch, now: Instant) -> Demand {
        self.read_again_at = None;
        let Some(mut block) = self.sign.handle.lock() else { return Demand::default() };
        let newest = block.read_newest(now);
        let command = block.next_command().map(|source| WaitingCommand {
            source,
            for_driver: driver_command(source, clock, now),
        });
        let log_again_at = self.log.block(&self.sign.settings.name, &block, now);
        self.read_again_at = earliest([block.deadline(), log_again_at]);
        drop(block);
        let line = &self.sign.settings.line.name;
        let local_time = self.sets_clock().then(|| clock.read_synchronised(line, now)).flatten();
        Demand { newest, command, local_time }
    }

    fn apply(&mut self, report: Report, now: Instant) {
        let changes_demand = matches!(
            report,
            Report::NeedsDemand
                | Report::Status(_)
                | Report::Delivered(_)
                | Report::CommandFinished { .. }
        );
        if changes_demand {
            self.read_again_at = Some(now);
        }
        let Some(mut block) = self.sign.handle.lock() else { return };
        self.log.report(&self.sign.settings, &report, block.link.status);
        if let Report::Light { level, raw } = report {
            drop(block);
            for mut follower in self.sign.followers.iter().filter_map(|handle| handle.lock()) {
                follower.set_light(level, raw);
            }
        } else {
            record(&mut block, report, now);
        }
    }
}

fn record(block: &mut Block, report: Report, now: Instant) {
    let link = &mut block.link;
    match report {
        Report::Status(status) => link.status = status,
        Report::Delivered(receipt) => block.deliver(receipt, now),
        Report::CommandFinished { command, is_supported } => {
            block.finish_command(command, is_supported);
        }
        Report::FrameSent => link.counters.frames += 1,
        Report::TimedOut => link.counters.timeouts += 1,
        Report::RoundTrip(time) => link.round_trip = time,
        Report::Stray(bytes) => link.keep_raw(&bytes),
        Report::Reply(reply, bytes) => {
            match reply {
                Reply::Ack | Reply::Done | Reply::Abort => link.counters.good_replies += 1,
                Reply::Nack | Reply::Fail | Reply::DeviceError => link.counters.refusals += 1,
            }
            link.last_reply = reply as u16;
            link.replied_at = Some(now);
            link.keep_raw(&bytes);
        }
        Report::NeedsDemand | Report::Light { .. } | Report::Restarted | Report::Advice(_) => {}
    }
}

fn driver_command(command: PlcCommand, clock: &ClockWatch, now: Instant) -> Option<Command> {
    Some(match command {
        PlcCommand::Resend => return None,
        PlcCommand::LampTest => Command::LampTest,
        PlcCommand::SetClock => Command::SetClock(clock.local_time(now)),
        // The sign may have been away for hours since the PLC asked.
        PlcCommand::SetClockTo(time, then) => Command::SetClock(time.saturating_add(now - then)),
        PlcCommand::Beep => Command::Beep,
        PlcCommand::Erase => Command::Erase,
        PlcCommand::Save => Command::Save,
        PlcCommand::Restart => Command::Restart,
    })
}
