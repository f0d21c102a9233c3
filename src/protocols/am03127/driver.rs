//! The conversation with one sign: a list of frames, each answered before the next is sent.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::reply::{Expected, ReplyParser};
use super::settings::Settings;
use super::{frame, maintenance, render, style};
use crate::content::{Content, Page};
use crate::protocols::maintenance::{Host, Maintenance};
use crate::protocols::{Command, Driver, Event, Failure, Job, Outcome, Reply, Shown, Step, Wait};

/// The schedule that runs live content of several pages. The others are left to the user.
pub const LIVE_SCHEDULE: char = 'E';
/// The time that a board without replies gets to store a frame.
const STORING: Duration = Duration::from_millis(100);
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

/// One frame and the wait after it.
#[derive(Debug)]
pub struct Exchange {
    frame: Vec<u8>,
    expected: Option<Expected>,
    work: Duration,
    /// What the sign holds once it has taken the frame.
    stores: Option<(Slot, Vec<u8>)>,
}

impl Exchange {
    pub fn packet(settings: &Settings, packet: impl AsRef<[u8]>) -> Self {
        Self::raw(settings, frame::frame(settings.frame_id(), packet.as_ref()), Expected::Ack)
    }

    pub fn raw(settings: &Settings, frame: Vec<u8>, expected: Expected) -> Self {
        let expected = settings.answers().then_some(expected);
        let work = if settings.answers() { Duration::ZERO } else { STORING };
        Self { frame, expected, work, stores: None }
    }

    fn storing(settings: &Settings, slot: Slot, packet: Vec<u8>) -> Self {
        let exchange = Self::packet(settings, &packet);
        Self { stores: Some((slot, packet)), ..exchange }
    }

    fn pause(work: Duration) -> Self {
        Self { frame: Vec::new(), expected: None, work, stores: None }
    }
}

/// A job under way. The first of its exchanges has been sent.
struct ActiveJob {
    exchanges: VecDeque<Exchange>,
    parser: ReplyParser,
    outcome: Outcome,
}

pub struct SignDriver {
    settings: Settings,
    /// The last packet that the sign took for each slot. A slot that is missing is unknown.
    memory: BTreeMap<Slot, Vec<u8>>,
    job: Option<ActiveJob>,
}

impl SignDriver {
    pub fn new(settings: Settings) -> Self {
        Self { settings, memory: BTreeMap::new(), job: None }
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let blank = [Page::default()];
        let pages = if content.pages.is_empty() { &blank[..] } else { &content.pages };
        let mut shown = Shown { adjusted: pages.len() > 26, ..Shown::default() };
        let (mut wanted, mut housekeeping) = (Vec::new(), Vec::new());
        let (mut names, mut texts) = (String::new(), Vec::new());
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
        housekeeping.extend(self.running(&names));
        shown.text = texts.join("\n");
        shown.brightness = level.or_else(|| self.stored_level()).map(style::brightness_of);

        let wanted = wanted.into_iter().map(|packet| (packet, again));
        let exchanges = (wanted.chain(housekeeping.into_iter().map(|packet| (packet, false))))
            .filter(|((slot, packet), again)| {
                *again || self.memory.get(slot).is_none_or(|memory| memory != packet.as_bytes())
            })
            .map(|((slot, packet), _)| Exchange::storing(&self.settings, slot, packet.into()))
            .collect();
        self.start(exchanges, Outcome::Shown(shown))
    }

    /// The level of brightness that the sign is known to hold.
    fn stored_level(&self) -> Option<u8> {
        let stored = self.memory.get(&Slot::Brightness)?;
        (1..=4).find(|level| frame::brightness(*level).as_bytes() == stored)
    }

    /// What makes the sign run these pages and no others. Any schedule overrides the run page.
    fn running(&self, pages: &str) -> Vec<(Slot, String)> {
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
            Command::SetClock(time) => {
                let exchange = Exchange::packet(&self.settings, frame::clock(time));
                self.start(vec![exchange], Outcome::Finished)
            }
            Command::Erase => {
                self.memory.clear();
                let mut exchange = Exchange::packet(&self.settings, frame::DELETE_ALL);
                exchange.work += ERASING;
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
            Exchange::storing(&self.settings, slot, render::with_bell(&quiet)),
            Exchange::pause(RINGING),
            Exchange::storing(&self.settings, slot, quiet),
        ];
        self.start(exchanges, Outcome::Disturbed(Duration::ZERO))
    }

    fn start(&mut self, exchanges: Vec<Exchange>, outcome: Outcome) -> Step {
        self.send(ActiveJob {
            exchanges: exchanges.into(),
            parser: ReplyParser::default(),
            outcome,
        })
    }

    fn send(&mut self, mut job: ActiveJob) -> Step {
        let Some(exchange) = job.exchanges.front_mut() else { return Step::Done(job.outcome) };
        // Until the sign answers, the slot may hold the old packet or the new.
        if let Some((slot, _)) = &exchange.stores {
            self.memory.remove(slot);
        }
        let wait = match exchange.expected {
            Some(_) => Wait::Reply { work: exchange.work, bytes: 0 },
            None => Wait::Silence(exchange.work),
        };
        let frame = std::mem::take(&mut exchange.frame);
        self.job = Some(ActiveJob { parser: ReplyParser::default(), ..job });
        Step::Send { frame, wait }
    }

    fn taken(&mut self, mut job: ActiveJob) -> Step {
        self.memory.extend(job.exchanges.pop_front().and_then(|exchange| exchange.stores));
        self.send(job)
    }

    fn expected(&self) -> Option<Expected> {
        self.job.as_ref()?.exchanges.front()?.expected
    }
}

impl Driver for SignDriver {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.job = None;
        match job {
            Job::Show { content, again } => self.show(content, again),
            Job::Probe if self.settings.answers() => {
                let probe = frame::probe(self.settings.frame_id());
                let exchange = Exchange::raw(&self.settings, probe, Expected::Either);
                self.start(vec![exchange], Outcome::Finished)
            }
            Job::RestoreAddress if self.settings.set_id => {
                // A sign that has lost its ID may have lost more.
                self.memory.clear();
                let id = self.settings.id;
                let exchange = Exchange::raw(&self.settings, frame::set_id(id), Expected::Id(id));
                self.start(vec![exchange], Outcome::Finished)
            }
            Job::Probe | Job::ReadLight | Job::RestoreAddress => Step::Done(Outcome::Unsupported),
            Job::Command(command) => self.command(command),
        }
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        let Some(expected) = self.expected() else {
            events.push(Event::Stray(bytes.to_vec()));
            return None;
        };
        let reply = self.job.as_mut()?.parser.hear(bytes, expected, events)?;
        let job = self.job.take()?;
        Some(match reply {
            Reply::Ack => self.taken(job),
            _ => Step::Done(Outcome::Failed(Failure::Refused)),
        })
    }

    fn expire(&mut self, events: &mut Vec<Event>) -> Step {
        let expected = self.expected();
        let stray = match self.job.take() {
            Some(job) if expected.is_none() => return self.taken(job),
            Some(job) => job.parser.into_stray(),
            None => Vec::new(),
        };
        if stray.is_empty() {
            return Step::Done(Outcome::Failed(Failure::NoReply));
        }
        events.push(Event::Stray(stray));
        Step::Done(Outcome::Failed(Failure::Garbled))
    }

    fn forget(&mut self) {
        *self = Self::new(self.settings);
    }

    fn maintain(
        &mut self,
        name: &str,
        args: &clap::ArgMatches,
        host: &dyn Host,
    ) -> Result<Maintenance, String> {
        let plan = maintenance::plan(name, args, host, &self.settings)?;
        self.forget();
        let first = self.start(plan.exchanges, Outcome::Finished);
        Ok(Maintenance { warning: plan.warning, first })
    }
}
