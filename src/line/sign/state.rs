//! A sign's state, and the events that reach it outside a job: its port, its timers and its
//! own messages.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::line::delivery::Delivery;
use crate::line::events::{Demand, Report, SignConfig};
use crate::line::health::Health;
use crate::line::sign_clock::SignClock;
use crate::line::status::link_status;
use crate::line::timers::{Timer, Timers};
use crate::line::wear::Wear;
use crate::map::SignSettings;
use crate::protocols::{Driver, Event, Failure, Replies, Step};
use crate::registers::status::LinkStatus;
use crate::registers::{Cause, HandleId, Receipt, Update};

/// The least time between tries of a sign that has used up its retries.
const RETRY_PAUSE: Duration = Duration::from_secs(1);
/// The least time between two showings of content that a sign shows once.
const REPEAT_PAUSE: Duration = Duration::from_secs(1);

pub struct SignState {
    pub(super) config: SignConfig,
    pub(super) driver: Box<dyn Driver>,
    /// These three are the setup's, which never changes. Every choice of a turn reads them of every sign.
    replies: Replies,
    is_broadcast: bool,
    pub(super) light_poll: Option<Duration>,
    pub(super) health: Health,
    pub(super) delivery: Delivery,
    pub(super) timers: Timers,
    pub(super) wear: Wear,
    pub(super) clock: SignClock,
    pub(super) demand: Demand,
    pub(super) demand_read_at: Option<Instant>,
    pub(super) recent: Recent,
    /// What the engine has yet to pass on.
    pub(super) reports: Vec<Report>,
}

/// What the sign's last turns were.
#[derive(Debug, Default)]
pub(super) struct Recent {
    /// The number of its last turn on the line, from 1.
    pub turn: u64,
    /// When the frames of its last update began.
    pub updated_at: Option<Instant>,
    /// The last update that was sent to it was urgent.
    pub was_urgent: bool,
    /// The last update of which it acknowledged a part.
    pub begun: Option<Update>,
    /// The last update that it acknowledged.
    pub receipt: Option<Receipt>,
    /// How many urgent turns it has had in quick succession, and when the last was.
    pub urgent_turns: Option<(u32, Instant)>,
    /// Content has gone out since the waiting command came, so the command goes next. Content
    /// goes first because the command may be "save".
    pub is_commands_turn: bool,
    pub last_writer: LastWriter,
}

/// Whose frames were the last to change the sign's display, or for a broadcast any display.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum LastWriter {
    #[default]
    Itself,
    Another,
}

impl SignState {
    pub fn new(config: SignConfig) -> Self {
        Self {
            driver: config.settings.setup.driver(),
            replies: config.settings.setup.replies(),
            is_broadcast: config.settings.setup.is_broadcast(),
            light_poll: config.settings.setup.light_poll(),
            config,
            health: Health::Unknown,
            delivery: Delivery::Unknown,
            timers: Timers::default(),
            wear: Wear::default(),
            clock: SignClock::default(),
            demand: Demand::default(),
            demand_read_at: None,
            recent: Recent::default(),
            reports: Vec::new(),
        }
    }

    pub fn id(&self) -> HandleId {
        self.config.id
    }

    pub fn settings(&self) -> &SignSettings {
        &self.config.settings
    }

    pub fn replies(&self) -> Replies {
        self.replies
    }

    pub fn is_broadcast(&self) -> bool {
        self.is_broadcast
    }

    pub fn health(&self) -> Health {
        self.health
    }

    pub fn status(&self) -> LinkStatus {
        let confirms_content = self.settings().setup.confirms_content();
        link_status(self.health, self.delivery, confirms_content, self.is_playing())
    }

    pub fn last_turn(&self) -> u64 {
        self.recent.turn
    }

    pub fn updated_at(&self) -> Option<Instant> {
        self.recent.updated_at
    }

    /// Whether no error shows for the sign, or its last content seems to have been acknowledged.
    pub fn is_presumed_up(&self) -> bool {
        self.health.fault().is_none() || self.delivery.is_ambiguous() || self.delivery.is_partial()
    }

    /// Whether a command waits, or the rest of an update.
    pub fn has_unfinished_job(&self) -> bool {
        self.demand.command.is_some() || self.delivery.is_partial()
    }

    /// Whether it reports the end of a text, and has not done so yet.
    pub fn is_playing(&self) -> bool {
        self.timers.get(Timer::EndReportDue).is_some()
    }

    /// Whether it has been playing for less than the time of one text.
    pub fn has_display_time_left(&self, now: Instant) -> bool {
        self.timers.get(Timer::DisplayTime).is_some_and(|end| now < end)
    }

    /// Why its newest content is what it is.
    pub fn cause(&self) -> Option<Cause> {
        self.demand.newest.as_ref().map(|update| update.cause)
    }

    /// Content goes out only on a demand of the same instant, so that its frames have the newest values.
    pub fn has_fresh_demand(&self, now: Instant) -> bool {
        self.demand_read_at == Some(now)
    }

    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    /// A reload has changed only settings that leave its frames as they are.
    pub fn on_settings(&mut self, settings: Arc<SignSettings>) {
        if settings.set_clock != self.settings().set_clock {
            self.clock.forget();
        }
        self.config.settings = settings;
    }

    pub fn on_demand(&mut self, demand: Demand, now: Instant) {
        if let Some(time) = demand.local_time {
            self.clock.on_local_time(time, now);
        }
        self.demand = demand;
        self.demand_read_at = Some(now);
    }

    pub fn on_port_opened(&mut self) {
        self.start_afresh();
        self.health.on_port_opened(self.replies());
    }

    pub fn on_port_lost(&mut self) {
        self.start_afresh();
        self.health.on_port_lost();
    }

    /// Passes bytes to the driver. Returns its next step, if they end its wait.
    pub fn on_bytes(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        self.driver.hear(bytes, events)
    }

    /// The driver's wait has run out. Returns its next step.
    pub fn on_wait_over(&mut self, events: &mut Vec<Event>) -> Step {
        self.driver.expire(events)
    }

    /// The sign is to be left alone until then, so that no late reply is taken for its next.
    pub fn on_late_reply_possible(&mut self, until: Instant) {
        self.timers.extend(Timer::HoldOff, until);
    }

    pub fn has_timer_due(&self, now: Instant) -> bool {
        self.is_probation_over(now) || self.timers.is_due(Timer::EndReportDue, now)
    }

    /// Acts on the timers that change the sign's state. The others only make a job due.
    pub fn on_timeout(&mut self, now: Instant) {
        if self.is_probation_over(now) {
            self.health.on_probation_passed();
            self.reports.extend(self.recent.receipt.clone().map(Report::Delivered));
        }
        if self.timers.is_due(Timer::EndReportDue, now) {
            self.driver.forget();
            self.invalidate();
            self.count_failure(Failure::NoReply, now);
        }
    }

    pub fn on_driver_event(&mut self, event: Event, now: Instant) {
        match event {
            Event::Reply(reply, bytes) => self.reports.push(Report::Reply(reply, bytes)),
            Event::Stray(bytes) => self.reports.push(Report::Stray(bytes)),
            Event::Advice(advice) => self.reports.push(Report::Advice(advice)),
            Event::Light { raw, level } => {
                self.reports.push(Report::Light { level, raw: Some(raw) });
            }
            Event::Ended { repeat } => {
                self.timers.stop(&[Timer::ReadTime, Timer::FirstPass, Timer::EndReportDue]);
                let earliest = self.recent.updated_at.map_or(now, |then| then + REPEAT_PAUSE);
                self.timers.set(Timer::Repeat, repeat.then_some(earliest));
            }
            Event::Rejected => {
                self.health.on_rejected();
                self.give_up(now);
            }
            Event::Restarted => {
                self.reports.push(Report::Restarted);
                self.wear.brightness.on_erased();
                self.clock.forget();
                self.invalidate();
            }
            Event::Progress | Event::Output(_) => {}
        }
    }

    /// The newest update, if it has yet to be sent to the sign.
    pub(super) fn waiting_update(&self) -> Option<&Update> {
        self.demand.newest.as_ref().filter(|newest| Some(newest.id) != self.delivery.settled())
    }

    pub(super) fn count_failure(&mut self, failure: Failure, now: Instant) {
        if failure == Failure::NoReply {
            self.reports.push(Report::TimedOut);
        }
        self.health.on_failure(failure, self.settings().line.retries.into());
        if self.health.fault().is_some() {
            self.give_up(now);
        }
    }

    /// The sign may no longer have its content, and is to get all of it again.
    pub(super) fn invalidate(&mut self) {
        self.delivery.on_lost();
        self.stop_content_timers();
    }

    pub(super) fn stop_content_timers(&mut self) {
        self.timers.stop(&[Timer::ReadTime, Timer::FirstPass, Timer::Repeat, Timer::EndReportDue]);
    }

    /// The sign is at fault, and is tried again only after a pause.
    fn give_up(&mut self, now: Instant) {
        if matches!(self.health, Health::Offline { .. }) {
            self.forget_sign();
        }
        self.invalidate();
        self.timers.set(Timer::Retry, now + RETRY_PAUSE);
    }

    /// Drops all that is known of the sign, which may be another one when it answers again.
    fn forget_sign(&mut self) {
        self.driver.forget();
        self.wear.brightness.on_sign_away();
        self.clock.forget();
        self.reports.push(Report::Light { level: None, raw: None });
    }

    /// Only the demand and the limits on wear outlast a port.
    fn start_afresh(&mut self) {
        self.forget_sign();
        self.delivery.on_port_changed();
        self.timers = Timers::default();
        self.recent = Recent::default();
    }

    fn is_probation_over(&self, now: Instant) -> bool {
        self.health.probation_end().is_some_and(|end| end <= now)
    }
}
