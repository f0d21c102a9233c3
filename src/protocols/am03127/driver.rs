//! The conversation with one sign: a list of frames, each answered before the next is sent.

use std::collections::BTreeMap;
use std::time::Duration;

use super::reply::{Expected, ReplyParser};
use super::settings::Settings;
use super::{frame, render, style};
use crate::content::{Content, Page};
use crate::protocols::driver::{
    Command, Driver, Event, Failure, Job, Outcome, Reply, Shown, Step, Wait,
};
use crate::protocols::queue::{FrameQueue, Queued};

/// The schedule that runs live content of several pages. The others are left to the user.
pub const LIVE_SCHEDULE: char = 'E';
/// The further time that a board gets to delete everything.
const ERASING: Duration = Duration::from_secs(2);
/// Long enough for the bell to ring once, and shorter than a page's usual cycle.
const RINGING: Duration = Duration::from_millis(600);

/// A place in the sign's memory, which one packet sets or empties.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Line { page: char, line: u8 },
    Schedule(char),
    RunPage,
    Brightness,
}

/// The last packet that the sign took for each slot. A slot that is missing is unknown.
type SignMemory = BTreeMap<Slot, Vec<u8>>;

/// What the driver needs to know about a frame while it waits.
#[derive(Debug, Default)]
struct Purpose {
    /// `None` if the wait is for a fixed time.
    expected: Option<Expected>,
    /// What the sign holds once it has taken the frame.
    stores: Option<(Slot, Vec<u8>)>,
}

type Exchange = Queued<Purpose>;

pub struct SignDriver {
    settings: Settings,
    memory: SignMemory,
    queue: FrameQueue<Purpose>,
    parser: ReplyParser,
    /// Whether the job under way has had an acknowledgement.
    was_acknowledged: bool,
    /// Whether the last content left precautions for later turns.
    has_put_off_precautions: bool,
}

/// How many of the precautions a job sends. These are the packets for slots that may hold leftovers
/// from before the driver knew the sign.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Precautions {
    All,
    /// Each costs a pause, which other signs can use if the turn ends there.
    OneEachTurn,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            memory: SignMemory::new(),
            queue: FrameQueue::new(),
            parser: ReplyParser::default(),
            was_acknowledged: false,
            has_put_off_precautions: false,
        }
    }

    /// Starts a job that sends these data packets.
    pub fn send_packets(&mut self, packets: &[Vec<u8>]) -> Step {
        let exchanges = packets.iter().map(|packet| self.packet(packet, Duration::ZERO)).collect();
        self.start(exchanges, Outcome::Finished)
    }

    /// Starts a job that gives this ID to every sign on the line.
    pub fn set_id(&mut self, id: u8) -> Step {
        let exchange = self.exchange(frame::set_id(id), Expected::Id(id), Duration::ZERO);
        self.start(vec![exchange], Outcome::Finished)
    }

    fn show(&mut self, content: &Content, again: bool, how_many: Precautions) -> Step {
        let blank = [Page::default()];
        let pages = if content.pages.is_empty() { &blank[..] } else { &content.pages };
        let mut shown = Shown { adjusted: pages.len() > frame::PAGES, ..Shown::default() };
        let mut wanted = Vec::new();
        // These packets only keep leftovers from hiding the content, so `again` does not repeat them.
        let mut housekeeping = Vec::new();
        let mut names = String::new();
        let mut texts = Vec::new();
        for (name, page) in ('A'..='Z').zip(pages) {
            let rendered = render::render(page, name, &self.settings);
            for (line, packet) in (1..).zip(rendered.packets) {
                let slot = Slot::Line { page: name, line };
                match packet {
                    Some(packet) => wanted.push((slot, packet)),
                    None => housekeeping.push((slot, frame::delete_line(line, name))),
                }
            }
            if rendered.scrolls || pages.len() > 1 {
                shown.reading_time += rendered.cycle;
            }
            shown.adjusted |= rendered.adjusted;
            names.push(name);
            texts.push(rendered.text);
        }
        let level = content.brightness.map(style::brightness_level);
        wanted.extend(level.map(|level| (Slot::Brightness, frame::brightness(level))));
        housekeeping.extend(self.run_packets(&names));
        shown.text = texts.join("\n");
        shown.brightness = level.or_else(|| self.stored_level()).map(style::brightness_of);

        if again {
            // If the job fails half way, a retry then sends the rest and no more.
            self.memory.retain(|known, _| !wanted.iter().any(|(slot, _)| slot == known));
        }
        wanted.retain(|(slot, packet)| !self.holds(*slot, packet));
        housekeeping.retain(|(slot, packet)| !self.holds(*slot, packet));
        let (needed, precautions): (Vec<_>, Vec<_>) =
            housekeeping.into_iter().partition(|(slot, _)| self.memory.contains_key(slot));
        wanted.extend(needed);
        self.send_content(wanted, precautions, how_many, shown)
    }

    fn send_content(
        &mut self,
        wanted: Vec<(Slot, String)>,
        precautions: Vec<(Slot, String)>,
        how_many: Precautions,
        shown: Shown,
    ) -> Step {
        let count = match how_many {
            Precautions::All => precautions.len(),
            // The first turn has only the text. Later ones have a precaution too, or a count that
            // changes for every turn would put them off for ever.
            Precautions::OneEachTurn if wanted.is_empty() || self.has_put_off_precautions => 1,
            Precautions::OneEachTurn => 0,
        };
        self.has_put_off_precautions = count < precautions.len();
        let outcome = if self.has_put_off_precautions {
            Outcome::Partial { busy_for: Duration::ZERO }
        } else {
            Outcome::Shown(shown)
        };
        let packets = wanted.into_iter().chain(precautions.into_iter().take(count));
        let exchanges = packets.map(|(slot, packet)| self.store(slot, packet.into())).collect();
        self.start(exchanges, outcome)
    }

    fn holds(&self, slot: Slot, packet: &str) -> bool {
        self.memory.get(&slot).is_some_and(|stored| stored == packet.as_bytes())
    }

    /// The level of brightness that the sign is known to hold.
    fn stored_level(&self) -> Option<u8> {
        (1..=4).find(|level| self.holds(Slot::Brightness, &frame::brightness(*level)))
    }

    /// What makes the sign run these pages and no others. Any schedule overrides the run page.
    fn run_packets(&self, pages: &str) -> Vec<(Slot, String)> {
        let live = Slot::Schedule(LIVE_SCHEDULE);
        let mut packets = if pages.len() > 1 || self.settings.run_by_schedule {
            vec![(live, frame::schedule(LIVE_SCHEDULE, frame::ALWAYS, pages))]
        } else {
            vec![
                (Slot::RunPage, frame::run_page('A')),
                (live, frame::delete_schedule(LIVE_SCHEDULE)),
            ]
        };
        if !self.settings.keep_schedules {
            let others = frame::SCHEDULES.into_iter().filter(|name| *name != LIVE_SCHEDULE);
            packets.extend(others.map(|name| (Slot::Schedule(name), frame::delete_schedule(name))));
        }
        packets
    }

    fn command(&mut self, command: Command) -> Step {
        match command {
            Command::SetClock(time) => self.send_packets(&[frame::clock(time).into()]),
            Command::Erase => {
                self.memory.clear();
                let exchange = self.packet(frame::DELETE_ALL.as_bytes(), ERASING);
                self.start(vec![exchange], Outcome::Disturbed(Duration::ZERO))
            }
            Command::Beep => self.beep(),
            Command::LampTest | Command::Save | Command::Restart => {
                Step::Done(Outcome::Unsupported)
            }
        }
    }

    /// The bell is a tag in a page and rings at each of its cycles, so it is put in and taken out.
    fn beep(&mut self) -> Step {
        let slot = Slot::Line { page: 'A', line: 1 };
        let quiet = self.memory.get(&slot).cloned().unwrap_or_else(|| {
            let blank = render::render(&Page::default(), 'A', &self.settings);
            blank.packets.into_iter().flatten().collect::<String>().into()
        });
        let exchanges = vec![
            self.store(slot, render::with_bell(&quiet)),
            pause(RINGING),
            self.store(slot, quiet),
        ];
        self.start(exchanges, Outcome::Disturbed(Duration::ZERO))
    }

    /// `work` is the time that the sign needs for this frame beyond the usual.
    fn exchange(&self, frame: Vec<u8>, expected: Expected, work: Duration) -> Exchange {
        if self.settings.answers() {
            let purpose = Purpose { expected: Some(expected), stores: None };
            Exchange { frame, wait: Wait::Reply { work, bytes: 0 }, purpose }
        } else {
            Exchange { frame, ..pause(self.settings.store_pause + work) }
        }
    }

    fn packet(&self, packet: &[u8], work: Duration) -> Exchange {
        self.exchange(frame::frame(self.settings.frame_id(), packet), Expected::Ack, work)
    }

    fn store(&self, slot: Slot, packet: Vec<u8>) -> Exchange {
        let mut exchange = self.packet(&packet, Duration::ZERO);
        exchange.purpose.stores = Some((slot, packet));
        exchange
    }

    /// Starts a job, with a pause after each frame that the sign acknowledges and then stores.
    fn start(&mut self, exchanges: Vec<Exchange>, mut outcome: Outcome) -> Step {
        self.was_acknowledged = false;
        let store_pause = self.settings.store_pause;
        let mut paced = Vec::new();
        for exchange in exchanges {
            let is_stored =
                matches!(exchange.purpose.expected, Some(Expected::Ack | Expected::Id(_)));
            paced.push(exchange);
            if is_stored && !store_pause.is_zero() {
                paced.push(pause(store_pause));
            }
        }
        // After content, which is the common job, the line serves other signs during the last pause.
        if let Outcome::Shown(Shown { busy_for, .. }) | Outcome::Partial { busy_for } = &mut outcome
            && paced.pop_if(|last| last.frame.is_empty()).is_some()
        {
            *busy_for = store_pause;
        }
        let step = self.queue.start(paced, outcome);
        self.on_sending();
        step
    }

    /// The sign has taken the current frame, or the pause is over.
    fn advance(&mut self) -> Step {
        self.memory.extend(self.queue.current().and_then(|purpose| purpose.stores.clone()));
        let step = self.queue.advance();
        self.on_sending();
        step
    }

    fn on_sending(&mut self) {
        self.parser = ReplyParser::default();
        // Until the sign answers, the slot may hold the old packet or the new.
        if let Some(Purpose { stores: Some((slot, _)), .. }) = self.queue.current() {
            self.memory.remove(slot);
        }
    }

    fn expected(&self) -> Option<Expected> {
        self.queue.current()?.expected
    }
}

fn pause(length: Duration) -> Exchange {
    Exchange { frame: Vec::new(), wait: Wait::Silence(length), purpose: Purpose::default() }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.queue.abandon();
        match job {
            Job::Show { content, again } => self.show(content, again, Precautions::All),
            Job::Probe if self.settings.answers() => {
                let probe = frame::probe(self.settings.frame_id());
                let exchange = self.exchange(probe, Expected::Either, Duration::ZERO);
                self.start(vec![exchange], Outcome::Finished)
            }
            Job::RestoreAddress if self.settings.set_id => {
                // A sign that has lost its ID may have lost more.
                self.memory.clear();
                self.set_id(self.settings.id)
            }
            Job::Probe | Job::ReadLight | Job::RestoreAddress => Step::Done(Outcome::Unsupported),
            Job::Command(command) => self.command(command),
        }
    }

    fn begin_turn(&mut self, content: &Content, again: bool) -> Step {
        let frees_the_line = self.settings.answers() && !self.settings.store_pause.is_zero();
        self.show(
            content,
            again,
            if frees_the_line { Precautions::OneEachTurn } else { Precautions::All },
        )
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        let Some(expected) = self.expected() else {
            events.push(Event::Stray(bytes.to_vec()));
            return None;
        };
        if self.parser.hear(bytes, expected, events)? == Reply::Ack {
            if self.queue.current().is_some_and(|purpose| purpose.stores.is_some()) {
                self.was_acknowledged = true;
                events.push(Event::Progress);
            }
            return Some(self.advance());
        }
        self.queue.abandon();
        Some(Step::Done(Outcome::Failed(Failure::Refused)))
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        if self.expected().is_none() {
            return self.advance();
        }
        self.queue.abandon();
        if self.was_acknowledged {
            let advice = "it missed the frame after an acknowledgement: if that goes on, raise `store-pause`";
            events.push(Event::Advice(advice.to_owned()));
        }
        Step::timed_out(self.parser.stray(), events)
    }

    fn forget(&mut self) {
        *self = Self::new(self.settings);
    }

    /// A driver only ever deletes the user's schedules, so those need not be deleted again.
    fn forget_content(&mut self) {
        self.memory
            .retain(|slot, _| matches!(slot, Slot::Schedule(name) if *name != LIVE_SCHEDULE));
    }
}
