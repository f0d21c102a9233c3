//! One try at a job: what is handed to the driver, and what its outcome means for the sign.

use std::time::{Duration, Instant};

use super::broadcast::{NewBrightness, Overwrite};
use super::state::SignState;
use crate::content::Content;
use crate::line::delivery::Extent;
use crate::line::events::{Report, WaitingCommand};
use crate::line::health::Health;
use crate::line::job::Job;
use crate::line::late_replies::Subject;
use crate::line::timers::Timer;
use crate::line::wear::Level;
use crate::map::ReadTime;
use crate::protocols::{self, Command, Failure, Outcome, Shown, Step};
use crate::registers::{Receipt, Update};

/// No number is held back for longer than this, however long its text.
const LONGEST_READING: Duration = Duration::from_secs(60);
const ADDRESS_ADVICE: &str = "it is silent, so it is sent its ID, as `set-id` asks";
const CLOCK_ADVICE: &str = "it did not take the time that `set-clock` sent, which is tried again \
                            ever more rarely";
const BRIGHTNESS_ADVICE: &str = "its brightness changes so often that some changes now wait, since the \
                                 sign stores each in memory that wears";

/// What a sign has to remember of a job until it ends.
pub struct Attempt {
    job: Job,
    /// The content, for a job that sends any.
    sending: Option<Sending>,
    was_command_waiting: bool,
    has_progress: bool,
}

struct Sending {
    update: Update,
    extent: Extent,
    /// The last try was for the same update.
    is_retry: bool,
    brightness: Brightness,
}

/// What became of the brightness of an update.
#[derive(Clone, Copy)]
enum Brightness {
    /// There is none, or the sign does not store it.
    Unlimited,
    Written(Level),
    /// It was left out, because the sign has it or because it must wait for the limit on wear.
    Omitted(Level),
}

/// How a transaction has ended.
pub struct Ending {
    pub outcome: Outcome,
    /// When its first frame went out, if it had any.
    pub began: Option<Instant>,
    /// Its acknowledgements may have been late replies to other frames.
    pub is_ambiguous: bool,
    /// The instant from which all signs of the line count their probes.
    pub probe_epoch: Instant,
}

impl Attempt {
    /// The sign has taken a frame that a retry need not repeat.
    pub fn on_progress(&mut self) {
        self.has_progress = true;
    }

    pub fn has_progress(&self) -> bool {
        self.has_progress
    }
}

impl SignState {
    /// Begins a job in the line's turn number `turn`. Returns the driver's first step too.
    pub fn on_turn(&mut self, job: Job, turn: u64, now: Instant) -> (Attempt, Step) {
        self.recent.turn = turn;
        let (sending, step) = match job {
            Job::Update => self.begin_content(false, now),
            Job::Resend => self.begin_content(true, now),
            Job::Command(WaitingCommand { for_driver, .. }) => match for_driver {
                Some(command) => (None, self.begin_command(command)),
                None => self.begin_content(true, now),
            },
            Job::Probe => (None, self.driver.begin(protocols::Job::Probe)),
            Job::ReadLight => (None, self.driver.begin(protocols::Job::ReadLight)),
            Job::RestoreAddress => {
                self.wear.address.on_write(now);
                self.reports.push(Report::Advice(ADDRESS_ADVICE.to_owned()));
                (None, self.driver.begin(protocols::Job::RestoreAddress))
            }
            Job::SetClock(time) => {
                self.clock.on_send(time, now);
                (None, self.begin_command(Command::SetClock(time)))
            }
        };
        let was_command_waiting = self.demand.command.is_some();
        (Attempt { job, sending, was_command_waiting, has_progress: false }, step)
    }

    /// What a reply in this attempt would be for.
    pub fn subject_of(&self, attempt: &Attempt) -> Subject {
        match (&attempt.sending, attempt.job) {
            (Some(sending), _) => Subject::Update(self.id(), sending.update.id),
            (None, Job::Probe | Job::RestoreAddress) => Subject::Probe,
            (None, _) => Subject::Other,
        }
    }

    /// What the frames of this attempt do to the display, if they change it.
    pub fn overwrite_of(&self, attempt: &Attempt) -> Option<Overwrite> {
        if let Some(sending) = &attempt.sending {
            let brightness = match sending.brightness {
                Brightness::Written(level) => NewBrightness::Written(level),
                Brightness::Unlimited | Brightness::Omitted(_) => NewBrightness::Unchanged,
            };
            return Some(Overwrite { text: self.text_of(Some(&sending.update)), brightness });
        }
        let Job::Command(command) = attempt.job else { return None };
        let brightness = match command.for_driver? {
            Command::SetClock(_) | Command::Save => return None,
            Command::Erase => NewBrightness::Erased,
            Command::Beep | Command::LampTest | Command::Restart => NewBrightness::Unchanged,
        };
        // The newest content follows such a command.
        Some(Overwrite { text: self.text_of(self.demand.newest.as_ref()), brightness })
    }

    pub fn on_turn_ended(&mut self, attempt: &Attempt, ending: Ending, now: Instant) {
        // The registers may have moved on during the turn without waking the line.
        self.demand_read_at = None;
        if let Outcome::Shown(Shown { busy_for, .. }) | Outcome::Partial { busy_for } =
            ending.outcome
        {
            self.timers.set(Timer::Storing, now + busy_for);
        }
        let is_supported = ending.outcome != Outcome::Unsupported;
        let is_job_over = match (&ending.outcome, &attempt.sending) {
            (&Outcome::Failed(failure), _) if matches!(attempt.job, Job::SetClock(_)) => {
                self.end_without_clock(failure, now);
                false
            }
            (&Outcome::Failed(failure), _) => {
                self.end_in_failure(attempt, failure, ending.is_ambiguous, now);
                // A job waits for a sign that is away, but not for one that will not have it.
                self.health == Health::Refusing
            }
            (Outcome::Shown(_) | Outcome::Partial { .. }, Some(sending)) if ending.is_ambiguous => {
                self.end_ambiguously(sending, ending.began, now);
                false
            }
            (Outcome::Partial { .. }, Some(sending)) => {
                self.end_in_part(sending, now);
                false
            }
            (Outcome::Shown(shown), Some(sending)) => {
                if let Some(began) = ending.began {
                    self.note_content_sent(sending, shown, began, now);
                    self.schedule_probe(ending.probe_epoch, now);
                }
                self.note_content_held(sending, shown, now);
                true
            }
            _ => {
                self.end_other_job(attempt.job, &ending, now);
                true
            }
        };
        if !is_job_over {
            return;
        }
        match attempt.job {
            Job::Update | Job::Resend => self.recent.is_commands_turn = attempt.was_command_waiting,
            Job::Command(command) => {
                self.recent.is_commands_turn = false;
                self.demand.command = None;
                self.reports
                    .push(Report::CommandFinished { command: command.source, is_supported });
            }
            Job::Probe => self.schedule_probe(ending.probe_epoch, now),
            Job::ReadLight => {
                self.timers.set(Timer::LightPoll, self.light_poll.map(|interval| now + interval));
            }
            Job::RestoreAddress => {}
            Job::SetClock(_) => self.clock.on_accepted(),
        }
    }

    fn begin_command(&mut self, command: Command) -> Step {
        let step = self.driver.begin(protocols::Job::Command(command));
        let hides_content =
            matches!(command, Command::LampTest | Command::Erase | Command::Restart);
        if hides_content && matches!(step, Step::Send { .. }) {
            self.invalidate();
        }
        step
    }

    /// The newest update, unless one that takes several turns is under way and may be finished
    /// first. Otherwise each of those turns would write a changing count again.
    fn update_to_send(&self) -> Option<&Update> {
        let newest = self.demand.newest.as_ref()?;
        let begun = self.recent.begun.as_ref().filter(|_| self.delivery.is_partial());
        Some(begun.filter(|_| !newest.is_urgent).unwrap_or(newest))
    }

    /// Hands an update to the driver, which renders it only now.
    fn begin_content(&mut self, is_resend: bool, now: Instant) -> (Option<Sending>, Step) {
        let Some(update) = self.update_to_send().cloned() else {
            return (None, Step::Done(Outcome::Finished));
        };
        self.recent.was_urgent = update.is_urgent;
        if update.is_urgent && !self.delivery.is_partial() {
            self.recent.urgent_turns = Some((self.urgent_turns(now).saturating_add(1), now));
        }
        let level = self.stored_level(&update);
        let stored = &self.wear.brightness;
        let is_brightness_due = level.and_then(|level| stored.due(level, now)) == Some(now);
        let wants_everything = is_resend
            || update.force_full
            || self.timers.is_due(Timer::Refresh, now)
            || (is_brightness_due && !stored.is_known());
        let is_retry = self.delivery.last_sent() == Some(update.id);
        let extent = self.delivery.on_send(update.id, wants_everything);

        let has_new_brightness =
            is_brightness_due && level.is_some_and(|level| !stored.was_last_given(level));
        if self.has_made_way() && update.content.is_blank() && !has_new_brightness {
            let brightness = level.map_or(Brightness::Unlimited, Brightness::Omitted);
            let step = Step::Done(Outcome::Shown(Shown::default()));
            return (Some(Sending { update, extent, is_retry, brightness }), step);
        }
        let may_repeat = |level: Level| extent != Extent::Changes && stored.may_repeat(level, now);
        let brightness = match level {
            None => Brightness::Unlimited,
            Some(level) if is_brightness_due || may_repeat(level) => Brightness::Written(level),
            Some(level) => Brightness::Omitted(level),
        };
        let without_brightness;
        let content = if let Brightness::Omitted(_) = brightness {
            without_brightness = Content { brightness: None, ..Content::clone(&update.content) };
            &without_brightness
        } else {
            &*update.content
        };
        let again = extent == Extent::Everything;
        let step = self.driver.begin_turn(content, again);
        (Some(Sending { update, extent, is_retry, brightness }), step)
    }

    fn end_in_failure(
        &mut self,
        attempt: &Attempt,
        failure: Failure,
        is_ambiguous: bool,
        now: Instant,
    ) {
        let has_progress = attempt.has_progress && !is_ambiguous;
        if let Some(sending) = &attempt.sending {
            if is_ambiguous {
                self.delivery.on_ambiguous_failure();
            } else if has_progress {
                self.delivery.on_partly_accepted();
            }
            if let Brightness::Written(_) = sending.brightness {
                self.wear.brightness.on_write_unconfirmed();
            }
        }
        // Half a command may have left anything on the sign, such as a ringing bell.
        if matches!(attempt.job, Job::Command(WaitingCommand { for_driver: Some(_), .. }))
            || self.delivery.is_ambiguous()
        {
            self.invalidate();
        }
        // Progress counts only on the same update. Otherwise a sign that takes each new count and
        // fails on the frame after it would never be reported.
        if has_progress && attempt.sending.as_ref().is_some_and(|sending| sending.is_retry) {
            self.health.on_progress();
            self.reports.extend((failure == Failure::NoReply).then_some(Report::TimedOut));
        } else {
            self.count_failure(failure, now);
        }
    }

    /// The sign's health is left to its content and probes. Otherwise one that takes everything but
    /// the time would report a fault, and have its pages rewritten, at every try.
    fn end_without_clock(&mut self, failure: Failure, now: Instant) {
        self.clock.on_failure(now);
        self.reports.extend((failure == Failure::NoReply).then_some(Report::TimedOut));
        self.reports.push(Report::Advice(CLOCK_ADVICE.to_owned()));
    }

    fn end_in_part(&mut self, sending: &Sending, now: Instant) {
        self.delivery.on_part_acknowledged(sending.update.id);
        self.recent.begun = Some(sending.update.clone());
        self.health.on_progress();
        if let Brightness::Written(level) = sending.brightness {
            self.wear.brightness.on_written(level, now);
        }
    }

    /// The content was acknowledged, but that proves nothing.
    fn end_ambiguously(&mut self, sending: &Sending, began: Option<Instant>, now: Instant) {
        self.delivery.on_ambiguous_acknowledgement(sending.update.id);
        self.health.on_progress();
        self.stop_content_timers();
        self.recent.updated_at = began;
        if let Brightness::Written(level) = sending.brightness {
            self.wear.brightness.on_written(level, now);
            self.wear.brightness.on_write_unconfirmed();
        }
    }

    /// The sign has taken frames with content, which starts its timers afresh.
    fn note_content_sent(
        &mut self,
        sending: &Sending,
        shown: &Shown,
        began: Instant,
        now: Instant,
    ) {
        let pass = shown.reading_time;
        let reading = match self.settings().read_time {
            _ if pass.is_zero() => Duration::ZERO,
            ReadTime::Auto => pass.min(LONGEST_READING),
            ReadTime::Fixed(time) => time,
        };
        self.recent.updated_at = Some(began);
        self.timers.set(Timer::ReadTime, now + reading);
        // The time of a pass is an estimate, so a refresh leaves it a tenth more.
        self.timers.set(Timer::FirstPass, now + (pass + pass / 10).max(reading));
        self.timers.set(Timer::Repeat, None);
        if !self.is_playing() {
            self.timers.set(Timer::DisplayTime, now + shown.playing_time);
        }
        self.timers.set(Timer::EndReportDue, shown.overdue.map(|overdue| now + overdue));
        // An update that sends only what changed is no refresh of the rest.
        if sending.extent != Extent::Changes {
            let interval = self.settings().pace.refresh;
            self.timers.set(Timer::Refresh, interval.map(|interval| now + interval));
        }
        self.health.on_content_accepted(self.replies(), now);
    }

    /// The sign has the content, whether that took frames or not.
    fn note_content_held(&mut self, sending: &Sending, shown: &Shown, now: Instant) {
        let mut receipt = Receipt {
            update: sending.update.clone(),
            text: shown.text.clone(),
            is_adjusted: shown.adjusted,
            brightness: shown.brightness,
            reading_time: shown.reading_time.min(LONGEST_READING),
        };
        match sending.brightness {
            Brightness::Unlimited => {}
            Brightness::Written(level) => self.wear.brightness.on_written(level, now),
            Brightness::Omitted(wanted) => {
                let earlier = self.recent.receipt.as_ref().and_then(|earlier| earlier.brightness);
                receipt.brightness = shown.brightness.or(earlier);
                if !self.wear.brightness.was_last_given(wanted) {
                    receipt.is_adjusted = true;
                    self.reports.push(Report::Advice(BRIGHTNESS_ADVICE.to_owned()));
                }
            }
        }
        self.delivery.on_acknowledged(sending.update.id);
        if self.health.probation_end().is_none() {
            self.reports.push(Report::Delivered(receipt.clone()));
        }
        self.recent.receipt = Some(receipt);
    }

    /// A job without content has succeeded, or the family does not have it.
    fn end_other_job(&mut self, job: Job, ending: &Ending, now: Instant) {
        if ending.began.is_none() {
            return;
        }
        let Job::Command(command) = job else {
            let has_work = self.waiting_update().is_some() || self.demand.command.is_some();
            return self.health.on_probe_answered(has_work);
        };
        self.health.on_command_accepted();
        match command.for_driver {
            Some(Command::Save) => self.wear.saves.on_write(now),
            Some(Command::Erase) => self.wear.brightness.on_erased(),
            _ => {}
        }
        if let Outcome::Disturbed(time) = ending.outcome {
            self.invalidate();
            self.timers.extend(Timer::HoldOff, now + time);
        }
    }

    /// Probes are brought forward to a multiple of half their interval, so that an idle gateway
    /// wakes for a few batches and not for each sign.
    fn schedule_probe(&mut self, epoch: Instant, now: Instant) {
        let Some(interval) = self.settings().pace.probe else { return };
        let due = now + interval;
        let past_multiple = (due - epoch).as_nanos() % (interval / 2).as_nanos().max(1);
        self.timers.set(Timer::Probe, due - Duration::from_nanos(past_multiple as u64));
    }
}
