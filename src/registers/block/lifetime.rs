//! What becomes of a block at a reload, a stop and a start.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Block, Evaluate, Phase, Watchdog, first_cover, new_calculation};
use crate::content::Page;
use crate::registers::commands::Commands;
use crate::registers::composed::Cause;
use crate::registers::holding::Holding;
use crate::registers::ids::SignId;
use crate::registers::image::Image;
use crate::registers::light::Light;
use crate::registers::plan::{Origin, Plan};
use crate::registers::poll_state::PollState;
use crate::registers::status::Link;
use crate::registers::table::holding::{COMMAND, MODE, TRIGGER};
use crate::values::number::{NumberType, Value};
use crate::values::{RegisterSet, SavedQualities, Tracker};

/// A master that has left a field half written for this long is no longer in the middle of it.
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// What survives a restart.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Retained {
    pub image: Image,
    pub values: SavedQualities,
    pub trigger_echo: u16,
    pub expired: bool,
    /// How long the watchdog had gone without being fed, if that is known.
    pub unfed_for: Option<Duration>,
    /// The fingerprints of the conditions that have raised their alarms.
    pub raised_conditions: Vec<u64>,
    /// Whether a group's content has been sent to the sign.
    pub was_covered: bool,
}

/// What is known of the time for which retained state lay unused.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Downtime {
    pub at_least: Duration,
    pub at_most: Option<Duration>,
}

impl Retained {
    /// Whether a new block would do as well.
    pub fn is_empty(&self) -> bool {
        let has_shown_something =
            self.expired || !self.raised_conditions.is_empty() || self.was_covered;
        !has_shown_something && self.values.waiting.is_empty() && self.image == Image::default()
    }
}

impl Block {
    pub fn id(&self) -> SignId {
        self.id
    }

    pub fn retained(&mut self, now: Instant) -> Retained {
        self.advance(now);
        let (image, values, trigger_echo) = match self.is_retained() {
            true => (self.holding.image.clone(), self.holding.values.save(now), self.trigger_echo),
            false => Default::default(),
        };
        Retained {
            image,
            values,
            trigger_echo,
            expired: self.is_expired(),
            unfed_for: match self.watchdog {
                Watchdog::Fed { at } => Some(now.saturating_duration_since(at)),
                Watchdog::Expired => None,
            },
            raised_conditions: self
                .calculation
                .iter()
                .flat_map(|it| it.raised_conditions())
                .collect(),
            was_covered: self.was_covered,
        }
    }

    /// Whether a master is in the middle of writing a number or a text.
    pub fn is_being_written(&self, now: Instant) -> bool {
        self.writes_under_way(now).next().is_some()
    }

    /// The same as [`retained`](Self::retained), as if the writes that are under way had not begun.
    /// If a power cut lost their other halves, they would settle as numbers that nobody wrote.
    pub fn retained_whole(&mut self, now: Instant) -> Retained {
        let mut retained = self.retained(now);
        let Retained { image, values, expired, .. } = &mut retained;
        for range in self.writes_under_way(now) {
            values.forget_write(RegisterSet::of(range.clone()));
            image.written[range.clone()].copy_from_slice(&image.committed[range]);
            image.written[TRIGGER.offset] = image.committed[TRIGGER.offset];
            *expired |= self.plan.watchdog.is_some() && self.holding.keeps_watchdog_text();
        }
        retained
    }

    fn writes_under_way(&self, now: Instant) -> impl Iterator<Item = Range<usize>> {
        self.holding.begun_after(now.checked_sub(LONGEST_PAUSE).unwrap_or(now))
    }

    pub fn restore(
        plan: Arc<Plan>,
        id: SignId,
        retained: Retained,
        downtime: Downtime,
        now: Instant,
    ) -> Self {
        let Retained { mut image, mut values, mut trigger_echo, expired, unfed_for, .. } = retained;
        if !plan.origin.shares_registers_with(&Origin::Masters) {
            (image, values, trigger_echo) = Default::default();
        }
        if values.numbers.is_empty() {
            narrow_to_what_is_used(&mut values, &plan, &image);
        }
        let mut watchdog = Watchdog::Fed { at: now };
        if let Some(after) = plan.watchdog.as_ref().map(|watchdog| watchdog.after) {
            match downtime.at_most.filter(|&most| most <= after) {
                Some(most) => {
                    let unfed_for = unfed_for.map(|time| time.saturating_add(most).min(after));
                    let at = unfed_for.and_then(|time| now.checked_sub(time));
                    watchdog = Watchdog::Fed { at: at.unwrap_or(now) };
                }
                // Friday's count must not come back on Monday.
                None => values.outdate(),
            }
            if expired || downtime.at_least > after {
                watchdog = Watchdog::Expired;
            }
        }
        let values = Tracker::restore(values, downtime.at_most, plan.policy(), now);
        let mut block = Self {
            id,
            watchdog,
            commands: Commands::restore(image.written[COMMAND.offset]),
            trigger_echo,
            holding: Holding::new(image, values),
            calculation: new_calculation(&plan, &retained.raised_conditions),
            was_covered: retained.was_covered,
            ..Self::new(plan, now)
        };
        block.holding.find_unfinished(&block.plan, now);
        block.holding.keep_watchdog_text();
        block
    }

    /// Takes a reloaded map entry, and keeps the registers.
    pub fn set_plan(&mut self, plan: Arc<Plan>, now: Instant) {
        // The timers that go on must first see what has happened since the last evaluation.
        self.calculate(Evaluate::AtOnce, now);
        if plan.watchdog.is_none() && self.is_expired() {
            // Taking the watchdog away and putting it back must not feed it.
            let unfed_for = self.plan.watchdog.as_ref().map_or(Duration::ZERO, |it| it.after);
            self.set_watchdog(Watchdog::Fed { at: now.checked_sub(unfed_for).unwrap_or(now) });
        }
        self.revision += u64::from(plan.has_time_limits() != self.plan.has_time_limits());
        self.dimmed |= plan.dims();
        self.cover = self.cover.take().or_else(|| first_cover(&plan));
        let raised_before = self.raised_alarms();
        self.calculation = match self.calculation.take().filter(|_| !plan.formulas.is_empty()) {
            Some(old) => Some(Box::new(old.with_formulas(plan.formulas.clone()))),
            None => new_calculation(&plan, &[]),
        };
        self.revision += u64::from(self.raised_alarms() != raised_before);
        self.set_origin(&plan, now);
        self.plan = plan;
        self.holding.values.change_policy(self.plan.policy(), now);
        self.holding.find_unfinished(&self.plan, now);
        self.wake_line();
    }

    /// Keeps what has been written or polled, as far as it means the same under the next plan.
    fn set_origin(&mut self, plan: &Plan, now: Instant) {
        let mut polls = self.polls.take().unwrap_or_default();
        polls.samples = polls.samples.with_plan(&self.plan, plan, now);
        if !plan.origin.shares_registers_with(&self.plan.origin) {
            self.revision = self.revision() + 1;
            self.holding = Holding::new(Image::default(), Tracker::new(plan.policy()));
            self.commands = Commands::default();
            self.trigger_echo = 0;
            self.changed_in.clear();
            *polls = PollState { samples: polls.samples, ..PollState::default() };
        }
        self.polls = plan.is_polled().then_some(polls);
    }

    /// A block with the PLC's side of this one, for a sign that a reload gives another display or
    /// line, and for a group at any reload. The old line or members keep this block, so nothing that
    /// they learn later reaches the new one.
    pub fn moved(&self) -> Self {
        let mut moved = Self {
            link: Link { counters: self.link.counters, ..Link::default() },
            handle: None,
            waker: None,
            line_will_read: false,
            light: Light::default(),
            cover: None,
            receipt: None,
            newest: None,
            groups: Vec::new(),
            members: Vec::new(),
            offer: None,
            ..self.clone()
        };
        moved.holding.needs_composing = true;
        moved
    }

    /// The gateway is stopping, so the watchdog and every `stale-after` run out at once, and the
    /// timers stand. Returns whether the sign must be given its content before it is left alone.
    pub fn stop(&mut self) -> bool {
        if self.plan.watchdog.is_some() {
            self.set_watchdog(Watchdog::Expired);
        }
        self.holding.stop(&self.plan);
        if let Some(polls) = &mut self.polls {
            self.holding.needs_composing |= polls.samples.expire();
        }
        self.phase = Phase::Stopping;
        self.observe_inputs();
        self.stop_groups();
        self.commands = Commands::default();
        self.wake_line();
        self.plan.has_time_limits() || self.cover.is_some() || self.has_group_with_time_limits()
    }

    /// The same for a sign that leaves its display, except that a dark display stays dark.
    pub fn leave(&mut self, now: Instant) -> bool {
        self.catch_up(now);
        match &self.newest {
            None => false,
            Some(newest) if newest.content.is_blank() && self.is_delivered() => false,
            Some(_) => self.stop(),
        }
    }

    /// What the next sign on its display shows until it has content of its own: this one's
    /// watchdog's text, or else nothing. `None` if the display never got anything from it.
    pub fn cover_for_next(&mut self, now: Instant) -> Option<Vec<Page>> {
        self.catch_up(now);
        let newest = self.newest.as_ref()?;
        Some(match newest.cause {
            Cause::Watchdog => newest.content.pages.clone(),
            _ => Vec::new(),
        })
    }

    /// Covers what an earlier sign has left on the display, until there is content.
    pub fn set_cover(&mut self, pages: Vec<Page>) {
        self.cover = Some(pages);
        self.holding.needs_composing = true;
    }

    /// Whether there is content that the sign does not have.
    pub fn has_undelivered_content(&mut self, now: Instant) -> bool {
        self.catch_up(now);
        self.has_waiting()
    }

    fn catch_up(&mut self, now: Instant) {
        self.calculate(Evaluate::AtOnce, now);
        self.update(now);
    }
}

/// State that was saved without its map says only that all values were written. That does not
/// extend to registers that no value lies in and that hold 0.
fn narrow_to_what_is_used(values: &mut SavedQualities, plan: &Plan, image: &Image) {
    let of_mode = NumberType::of_mode(image.committed[MODE.offset]).map(Value::of_mode);
    let mut used = RegisterSet::matching(|offset| image.committed[offset] != 0);
    for value in plan.values.iter().chain(&of_mode) {
        used |= RegisterSet::of(value.range());
    }
    if !used.is_empty() {
        (values.committed, values.current) = (values.committed & used, values.current & used);
    }
}
