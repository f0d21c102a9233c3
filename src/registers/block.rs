//! One sign's block of registers: the meeting place of the PLC, which writes, and the line, which
//! delivers. It holds one newest content and never a queue.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::alarms::Rotation;
use super::commands::{Commands, Order, ZERO_COUNTERS};
use super::compose::{Cause, compose};
use super::holding::{Changed, Holding, Write};
use super::image::Image;
use super::light::Light;
use super::plan::Plan;
use super::status::{Counters, Delivery, Link};
use super::table::holding::{ALARMS, COMMAND, CONTROL, HEARTBEAT, STORED, TRIGGER};
use crate::content::{Brightness, Content, Page, Percent};
use crate::values::Tracker;

mod inputs;
mod lifetime;

pub use lifetime::{Downtime, Retained, SignId};

/// Wakes the sign's line.
pub type Bell = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone)]
pub struct SharedBlock(Arc<Mutex<Block>>);

impl SharedBlock {
    pub fn new(block: Block) -> Self {
        Self(Arc::new(Mutex::new(block)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Block> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// Content on its way to the sign.
#[derive(Debug, Clone)]
pub struct Parcel {
    pub content: Arc<Content>,
    pub cause: Cause,
    /// To be sent even if the sign has it.
    pub again: bool,
    /// Goes before other signs' turns, and waits for no interval.
    pub urgent: bool,
    /// Counts up with each new parcel.
    pub serial: u64,
    trigger: u16,
    adjusted: bool,
    untrusted: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Watchdog {
    /// A sign without a watchdog stays in this state.
    Fed {
        at: Instant,
    },
    Expired,
}

#[derive(Clone)]
pub struct Block {
    /// The line's own part of the input registers.
    pub link: Link,
    id: SignId,
    plan: Arc<Plan>,
    bell: Option<Bell>,
    /// Whether the line knows that content waits, so that more writes need not wake it.
    noticed: bool,
    rings: u64,
    born: Instant,
    holding: Holding,
    /// For each holding register up to the last that has changed, the second of the block's life
    /// in which it last did, from 1.
    changed_in: Vec<u32>,
    revision: u64,
    watchdog: Watchdog,
    rotation: Rotation,
    light: Light,
    commands: Commands,
    /// Once a brightness has been asked for, "none" has to mean full brightness.
    dimmed: bool,
    bad_offset: Option<usize>,
    /// What covers a count that was left on this display, until there is content.
    cover: Option<Vec<Page>>,
    newest: Option<Parcel>,
    /// The parcel that the sign is known to have.
    on_sign: Option<u64>,
    delivery: Delivery,
    delivered: Option<Arc<Content>>,
    /// The counters when the PLC last zeroed them. The totals go on, for the metrics.
    zeroed: Counters,
}

impl Block {
    pub fn new(plan: Arc<Plan>, now: Instant) -> Self {
        Self {
            link: Link::default(),
            id: SignId::unique(),
            dimmed: plan.dims(),
            holding: Holding::new(Image::default(), Tracker::new(plan.rules())),
            cover: first_cover(&plan),
            plan,
            bell: None,
            noticed: false,
            rings: 0,
            born: now,
            changed_in: Vec::new(),
            revision: 0,
            watchdog: Watchdog::Fed { at: now },
            rotation: Rotation::default(),
            light: Light::default(),
            commands: Commands::default(),
            bad_offset: None,
            newest: None,
            on_sign: None,
            delivery: Delivery::default(),
            delivered: None,
            zeroed: Counters::default(),
        }
    }

    pub fn born(&self) -> Instant {
        self.born
    }

    pub fn set_bell(&mut self, bell: Bell) {
        self.bell = Some(bell);
    }

    /// How often the bell has rung, which tells the line whose bell it was.
    pub fn rings(&self) -> u64 {
        self.rings
    }

    /// Counts the changes to what [`retained`](Self::retained) returns, but for the heartbeat,
    /// which would wear a flash disk for nothing.
    pub fn revision(&self) -> u64 {
        self.revision + self.holding.revision + self.holding.values.revision()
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

    /// What was last delivered, and its content.
    pub fn last_delivery(&self) -> Option<(&Delivery, &Arc<Content>)> {
        self.delivered.as_ref().map(|content| (&self.delivery, content))
    }

    /// A write from the PLC.
    pub fn write(&mut self, start: usize, words: &[u16], now: Instant) {
        self.advance(now);
        let was_settled = self.holding.deadline().is_none();
        let is_expired = self.is_expired();
        let changed = self.holding.write(&self.plan, &Write { start, words, is_expired, now });
        self.record_changes(&changed, start.min(STORED)..(start + words.len()).min(STORED), now);
        let mut pressing = (was_settled && self.holding.deadline().is_some())
            || changed[CONTROL.offset]
            || changed[ALARMS.range()].contains(&true);
        if changed[COMMAND.offset] {
            self.commands.changed(&*self.holding.image.taken, now);
            if self.written()[COMMAND.offset] == ZERO_COUNTERS {
                self.zeroed = self.link.counters;
            }
            pressing = true;
        }
        let needs_heartbeat =
            self.plan.watchdog.as_ref().is_some_and(|watchdog| watchdog.heartbeat);
        if !needs_heartbeat || changed[HEARTBEAT.offset] {
            if is_expired {
                self.holding.keep_watchdog_text();
                pressing = true;
            }
            self.set_watchdog(Watchdog::Fed { at: now });
        }
        if pressing || (self.holding.touched && !self.noticed) {
            self.ring();
        }
    }

    /// A reading of the sensor that this sign has or follows; `None` when it is not valid.
    pub fn set_light(&mut self, level: Option<u8>, raw: Option<u16>) {
        let before = self.light.brightness(&self.plan);
        self.light.read(level);
        self.light.raw = raw.unwrap_or(self.light.raw);
        if self.light.brightness(&self.plan) != before {
            self.holding.touched = true;
            self.ring();
        }
    }

    /// The newest content, if the sign does not have it. For the line, which is not woken by
    /// further changes to it, and must look again by [`deadline`](Self::deadline).
    pub fn waiting(&mut self, now: Instant) -> Option<&Parcel> {
        self.update(now);
        self.noticed = self.has_waiting();
        self.newest.as_ref().filter(|_| self.noticed)
    }

    /// When the content may next change without a write.
    pub fn deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.holding.deadline(),
            self.holding.values.deadline(),
            self.rotation.deadline(),
            self.watchdog_deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    /// The newest content, to be sent again. The sign still counts as having it meanwhile.
    pub fn resend(&mut self, now: Instant) -> Option<Parcel> {
        self.update(now);
        self.newest.clone().map(|parcel| Parcel { again: true, ..parcel })
    }

    /// The sign has this parcel. `delivery` is what the line knows of that.
    pub fn deliver(
        &mut self,
        parcel: &Parcel,
        delivery: Delivery,
        reading_time: Duration,
        now: Instant,
    ) {
        let adjusted = delivery.adjusted || parcel.adjusted;
        self.revision += u64::from(self.delivery.trigger != parcel.trigger);
        self.delivery =
            Delivery { trigger: parcel.trigger, cause: parcel.cause, adjusted, ..delivery };
        self.delivered = Some(parcel.content.clone());
        self.on_sign = Some(parcel.serial);
        if let Some(newest) = &mut self.newest {
            newest.again &= newest.trigger != parcel.trigger;
            newest.urgent &= newest.cause != parcel.cause || newest.untrusted > parcel.untrusted;
        }
        if let Cause::Alarm(number) = parcel.cause {
            self.rotation.shown(number, now, self.plan.rotate.max(reading_time));
        }
    }

    /// The sign may no longer have what was delivered.
    pub fn lose(&mut self) {
        self.on_sign = None;
        self.link.playing = false;
    }

    /// The command whose turn it is.
    pub fn order(&self) -> Option<Order> {
        self.commands.next().filter(|_| !self.holding.holds_back())
    }

    pub fn finish(&mut self, order: Order, supported: bool) {
        self.commands.finish(order, supported);
    }

    /// Whether there is content that the sign does not have, as of the last look.
    pub fn has_waiting(&self) -> bool {
        self.newest.is_some() && !self.is_delivered()
    }

    fn record_changes(&mut self, changed: &Changed, span: Range<usize>, now: Instant) {
        let Some(last) = span.clone().rfind(|&offset| changed[offset]) else { return };
        if self.changed_in.len() <= last {
            self.changed_in.resize(last + 1, 0);
        }
        let second = self.age(now) as u32 + 1;
        for offset in span.filter(|&offset| changed[offset]) {
            self.changed_in[offset] = second;
            self.revision += u64::from(offset != HEARTBEAT.offset);
        }
    }

    fn is_delivered(&self) -> bool {
        self.newest.as_ref().is_some_and(|newest| Some(newest.serial) == self.on_sign)
    }

    fn age(&self, now: Instant) -> u64 {
        now.saturating_duration_since(self.born).as_secs()
    }

    fn ring(&mut self) {
        self.noticed = true;
        self.rings += 1;
        if let Some(bell) = &self.bell {
            bell();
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
            self.holding.touched = true;
            self.revision += 1;
        }
    }

    /// Lets the timers run.
    fn advance(&mut self, now: Instant) {
        let is_due = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= now);
        self.holding.advance(&self.plan, now);
        self.holding.touched |= is_due(self.rotation.deadline());
        if is_due(self.watchdog_deadline()) {
            self.set_watchdog(Watchdog::Expired);
        }
    }

    /// Brings the newest content up to date. Writes only mark it as out of date, so that a value
    /// that changes every scan is rendered no more often than somebody looks.
    fn update(&mut self, now: Instant) {
        self.advance(now);
        if !std::mem::take(&mut self.holding.touched) {
            return;
        }
        let image = &self.holding.image;
        let alarm = self.rotation.choose(&self.plan, &*image.taken, now);
        let is_recovering = self.plan.watchdog.is_some() && self.holding.keeps_watchdog_text();
        let mut composed =
            compose(&self.plan, &self.holding, self.is_expired() || is_recovering, alarm);
        self.bad_offset = composed.bad_offset;
        let (cause, adjusted, trigger) =
            (composed.cause, composed.adjusted, image.taken[TRIGGER.offset]);
        if cause != Cause::Startup || !composed.pages.is_empty() {
            self.cover = None;
        } else if let Some(cover) = &self.cover {
            composed.pages.clone_from(cover);
        } else if self.newest.is_none() {
            return;
        }
        self.dimmed |= composed.brightness.is_some();
        let brightness = match composed.brightness {
            Some(Brightness::Fixed(percent)) => Some(percent),
            Some(Brightness::Auto) => Some(self.light.brightness(&self.plan)),
            None => self.dimmed.then_some(Percent::FULL),
        };
        let content = Content { pages: composed.pages, brightness, extras: composed.extras };
        let last = self.newest.as_ref();
        if last.is_some_and(|p| {
            (&*p.content, p.cause, p.trigger, p.adjusted) == (&content, cause, trigger, adjusted)
        }) {
            return;
        }
        let is_pressing = matches!(cause, Cause::Watchdog | Cause::Blank | Cause::Alarm(_));
        let untrusted = composed.untrusted;
        let takes_a_number_away =
            |last: &Parcel| untrusted > last.untrusted || (last.urgent && untrusted > 0);
        let is_first_content =
            |last: &Parcel| last.cause == Cause::Startup && last.content.is_blank();
        self.newest = Some(Parcel {
            content: Arc::new(content),
            cause,
            again: last.is_some_and(|last| last.again || last.trigger != trigger),
            urgent: (is_pressing && last.is_none_or(|last| last.urgent || last.cause != cause))
                || last.is_some_and(|last| takes_a_number_away(last) || is_first_content(last)),
            serial: last.map_or(0, |last| last.serial + 1),
            trigger,
            adjusted,
            untrusted,
        });
    }
}

/// A gateway that was killed may have left a count on the display. A watchdog's text replaces that
/// in time, but a value that is never written again would not go stale.
fn first_cover(plan: &Plan) -> Option<Vec<Page>> {
    plan.rules().can_go_stale().then(Vec::new)
}
