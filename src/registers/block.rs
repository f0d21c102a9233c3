//! The block of registers of one sign or group, which the PLC writes to and lines deliver from. It
//! holds one newest update and never a queue.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::alarms::Rotation;
use super::commands::{Commands, PlcCommand, ZERO_COUNTERS};
use super::composed::Cause;
use super::group::{MemberOf, MemberReport, Offer};
use super::holding::{Changed, Holding, Write};
use super::ids::{HandleId, SignId, UpdateId};
use super::image::Image;
use super::light::Light;
use super::plan::Plan;
use super::poll_state::PollState;
use super::status::{Counters, Link, LinkStatus};
use super::table::holding::{ALARMS, COMMAND, CONTROL, HEARTBEAT, STORED};
use super::update::{Receipt, Update};
use crate::content::Page;
use crate::values::{Calculation, Tracker};

mod content;
mod groups;
mod inputs;
mod lifetime;
mod members;
mod polls;

pub use lifetime::{Downtime, Retained};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Watchdog {
    /// A sign without a watchdog stays in this state.
    Fed {
        at: Instant,
    },
    Expired,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// No master has written since the gateway started.
    AwaitingWrite,
    Running,
    /// The gateway is stopping, or the sign is leaving its display.
    Stopping,
}

/// When formulas whose inputs have changed are evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Evaluate {
    /// Once the pause after the last evaluation is over.
    WhenDue,
    AtOnce,
}

/// One of the groups of a sign.
#[derive(Clone)]
struct Membership {
    place: MemberOf,
    group: Arc<Mutex<Block>>,
    /// The sign's line logs what happens to the group. One member's does.
    writes_log: bool,
    /// These three are as of the last look at the group.
    offer: Option<Arc<Offer>>,
    is_offer_current: bool,
    deadline: Option<Instant>,
    /// The group's trigger, and the sign's first update that was made in view of it.
    trigger: Option<(u16, Option<UpdateId>)>,
}

#[derive(Clone)]
pub struct Block {
    /// The line's own part of the input registers.
    pub link: Link,
    id: SignId,
    plan: Arc<Plan>,
    /// The one handle that is not revoked.
    handle: Option<HandleId>,
    waker: Option<Waker>,
    /// The line will read the block again anyway, so that ordinary writes need not wake it.
    line_will_read: bool,
    created_at: Instant,
    holding: Holding,
    /// For each holding register up to the last that has changed, the second of the block's life
    /// in which it last did, from 1.
    changed_in: Vec<u32>,
    revision: u64,
    watchdog: Watchdog,
    phase: Phase,
    /// `None` for a plan without formulas.
    calculation: Option<Box<Calculation>>,
    /// `None` for a plan without sources.
    polls: Option<Box<PollState>>,
    rotation: Rotation,
    light: Light,
    commands: Commands,
    /// Once a brightness has been asked for, "none" has to mean full brightness.
    dimmed: bool,
    bad_offset: Option<usize>,
    /// What covers a count that was left on this display, until there is content.
    cover: Option<Vec<Page>>,
    newest: Option<Update>,
    receipt: Option<Arc<Receipt>>,
    trigger_echo: u16,
    /// The counters when the PLC last zeroed them. The totals go on, for the metrics.
    zeroed: Counters,
    /// The groups of a sign, in the order of the map.
    groups: Vec<Membership>,
    /// A group's content has been sent to this sign, which may have none of its own to replace that.
    was_covered: bool,
    /// The members of a group. A sign has none.
    members: Vec<MemberReport>,
    /// A group has this in the place of `newest`.
    offer: Option<Arc<Offer>>,
}

impl Block {
    pub fn new(plan: Arc<Plan>, now: Instant) -> Self {
        Self {
            link: Link::default(),
            id: SignId::unique(),
            dimmed: plan.dims(),
            holding: Holding::new(Image::default(), Tracker::new(plan.policy())),
            cover: first_cover(&plan),
            calculation: new_calculation(&plan, &[]),
            polls: PollState::new(&plan, now),
            plan,
            handle: None,
            waker: None,
            line_will_read: false,
            created_at: now,
            changed_in: Vec::new(),
            revision: 0,
            watchdog: Watchdog::Fed { at: now },
            phase: Phase::AwaitingWrite,
            rotation: Rotation::default(),
            light: Light::default(),
            commands: Commands::default(),
            bad_offset: None,
            newest: None,
            receipt: None,
            trigger_echo: 0,
            zeroed: Counters::default(),
            groups: Vec::new(),
            was_covered: false,
            members: Vec::new(),
            offer: None,
        }
    }

    /// Sets what wakes the sign's line.
    pub fn set_waker(&mut self, waker: Waker) {
        self.waker = Some(waker);
    }

    pub(super) fn handle(&self) -> Option<HandleId> {
        self.handle
    }

    pub(super) fn change_handle(&mut self, id: HandleId) {
        self.handle = Some(id);
        self.link.status = LinkStatus::default();
    }

    /// Counts the changes to what [`retained`](Self::retained) returns, but for the heartbeat,
    /// which would wear a flash disk for nothing.
    pub fn revision(&self) -> u64 {
        match self.is_retained() {
            true => self.revision + self.holding.revision + self.holding.values.revision(),
            false => self.revision,
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn image(&self) -> &Image {
        &self.holding.image
    }

    /// The holding registers as the PLC wrote them.
    pub fn written(&self) -> &[u16] {
        &*self.holding.image.written
    }

    /// How long ago a holding register last changed, to the second.
    pub fn changed_ago(&self, offset: usize, now: Instant) -> Option<Duration> {
        let second = self.changed_in.get(offset)?.checked_sub(1)?;
        Some(Duration::from_secs(self.age(now).saturating_sub(second.into())))
    }

    /// What was last delivered. For a group, that is what the first member got that has its content.
    pub fn receipt(&self) -> Option<&Receipt> {
        self.receipt.as_deref().or_else(|| self.receipts_of_members().next())
    }

    /// A write from the PLC.
    pub fn write(&mut self, start: usize, words: &[u16], now: Instant) {
        self.advance(now);
        let (was_settled, was_calculated) =
            (self.holding.deadline().is_none(), self.is_calculated());
        let is_expired = self.is_expired();
        let changed = self.holding.write(&self.plan, &Write { start, words, is_expired, now });
        self.record_changes(&changed, start.min(STORED)..(start + words.len()).min(STORED), now);
        let mut cannot_wait = (was_settled && self.holding.deadline().is_some())
            || changed[CONTROL.offset]
            || changed[ALARMS.range()].contains(&true);
        if changed[COMMAND.offset] {
            self.commands.changed(&*self.holding.image.committed, now);
            if self.written()[COMMAND.offset] == ZERO_COUNTERS {
                self.zeroed = self.link.counters;
            }
            if self.is_group() {
                self.refuse_commands();
            }
            cannot_wait = true;
        }
        let needs_heartbeat =
            self.plan.watchdog.as_ref().is_some_and(|watchdog| watchdog.heartbeat);
        if !needs_heartbeat || changed[HEARTBEAT.offset] {
            if is_expired {
                self.holding.keep_watchdog_text();
                cannot_wait = true;
            }
            self.set_watchdog(Watchdog::Fed { at: now });
        }
        self.phase = Phase::Running;
        self.observe_inputs();
        if cannot_wait || (was_calculated && !self.is_calculated()) {
            self.wake_line();
        } else if self.holding.needs_composing && self.is_calculated() {
            self.wake_idle_line();
        }
    }

    /// A reading of the sensor that this sign has or follows; `None` when it is not valid.
    pub fn set_light(&mut self, level: Option<u8>, raw: Option<u16>) {
        let before = self.light.brightness(&self.plan);
        self.light.read(level);
        self.light.raw = raw.unwrap_or(self.light.raw);
        if self.light.brightness(&self.plan) != before {
            self.holding.needs_composing = true;
            self.wake_line();
        }
    }

    /// The newest update, for the line. While the sign does not have it, further writes wake the
    /// line only if they cannot wait. So the line must read again when the sign's turn comes, when
    /// its status changes, and by the [`deadline`](Self::deadline). Formulas are evaluated here.
    pub fn read_newest(&mut self, now: Instant) -> Option<Update> {
        self.calculate(Evaluate::WhenDue, now);
        self.update(now);
        self.line_will_read = self.has_waiting();
        self.report_to_groups(now);
        self.newest.clone()
    }

    /// When the content may next change without a write.
    pub fn deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.holding.deadline(),
            self.holding.values.deadline(),
            self.polls.as_deref().and_then(|polls| polls.samples.deadline()),
            // While formulas wait, so does the next alarm.
            self.rotation.deadline().filter(|_| self.is_calculated()),
            self.watchdog_deadline(),
            self.calculation.as_deref().and_then(Calculation::deadline),
            self.deadline_of_groups(),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub fn deliver(&mut self, receipt: Receipt, now: Instant) {
        let update = &receipt.update;
        self.set_trigger_echo(update.trigger);
        if let Some(newest) = &mut self.newest {
            newest.discount(update);
        }
        if let (Cause::Alarm(number), None) = (update.cause, &update.group) {
            self.rotation.shown(number, now, self.plan.rotate.max(receipt.reading_time));
        }
        self.receipt = Some(Arc::new(receipt));
    }

    /// The command whose turn it is.
    pub fn next_command(&self) -> Option<PlcCommand> {
        self.commands.next().filter(|_| !self.holding.holds_back())
    }

    pub fn finish_command(&mut self, command: PlcCommand, is_supported: bool) {
        self.commands.finish(command, is_supported);
    }

    fn set_trigger_echo(&mut self, trigger: u16) {
        let has_changed = std::mem::replace(&mut self.trigger_echo, trigger) != trigger;
        self.revision += u64::from(has_changed && self.is_retained());
    }

    /// Whether its registers and their echo are saved. A polled block is read again instead.
    fn is_retained(&self) -> bool {
        self.plan.polled_block().is_none()
    }

    /// Whether there is content that the sign does not have, as of the last look.
    fn has_waiting(&self) -> bool {
        self.newest.is_some() && !self.is_delivered()
    }

    fn record_changes(&mut self, changed: &Changed, span: Range<usize>, now: Instant) {
        let Some(last) = span.clone().rfind(|&offset| changed[offset]) else { return };
        if self.changed_in.len() <= last {
            self.changed_in.resize(last + 1, 0);
        }
        let (second, is_retained) = (self.age(now) as u32 + 1, self.is_retained());
        for offset in span.filter(|&offset| changed[offset]) {
            self.changed_in[offset] = second;
            self.revision += u64::from(is_retained && offset != HEARTBEAT.offset);
        }
    }

    fn is_delivered(&self) -> bool {
        self.newest.as_ref().is_some_and(|newest| Some(newest.id) == self.link.status.held)
    }

    fn age(&self, now: Instant) -> u64 {
        now.saturating_duration_since(self.created_at).as_secs()
    }

    fn wake_line(&mut self) {
        self.line_will_read = true;
        if let Some(waker) = &self.waker {
            waker.wake_by_ref();
        }
        self.wake_members(true);
    }

    /// The same, for a change that can wait for a line that will read the block anyway.
    fn wake_idle_line(&mut self) {
        if self.is_group() {
            self.wake_members(false);
        } else if !self.line_will_read {
            self.wake_line();
        }
    }

    fn watchdog_deadline(&self) -> Option<Instant> {
        match self.watchdog {
            Watchdog::Fed { at } => Some(at + self.plan.watchdog.as_ref()?.after),
            Watchdog::Expired => None,
        }
    }

    fn set_watchdog(&mut self, watchdog: Watchdog) {
        let was_expired = self.is_expired();
        self.watchdog = watchdog;
        if was_expired != self.is_expired() {
            self.holding.needs_composing = true;
            self.revision += 1;
        }
    }

    /// Lets the timers run.
    fn advance(&mut self, now: Instant) {
        let is_due = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= now);
        self.holding.advance(&self.plan, now);
        self.advance_polled(now);
        self.holding.needs_composing |= is_due(self.rotation.deadline());
        if is_due(self.watchdog_deadline()) {
            self.set_watchdog(Watchdog::Expired);
        }
        if self.holding.needs_composing {
            self.observe_inputs();
        }
    }
}

/// A gateway that was killed may have left a count on the display. A watchdog's text replaces that
/// in time, but a value that is never written again would not go stale, nor a timer stop.
fn first_cover(plan: &Plan) -> Option<Vec<Page>> {
    plan.has_numbers_that_expire().then(Vec::new)
}

fn new_calculation(plan: &Plan, raised_conditions: &[u64]) -> Option<Box<Calculation>> {
    let calculation = || Box::new(Calculation::new(plan.formulas.clone(), raised_conditions));
    (!plan.formulas.is_empty()).then(calculation)
}
