//! Sending to one board. It never answers, so a frame counts as taken once it is on the wire.

use std::collections::VecDeque;

use super::setup::Board;
use super::{frame, maintenance, text};
use crate::content::{Content, Percent};
use crate::protocols::maintenance::{Host, Maintenance};
use crate::protocols::{Command, Driver, Event, Failure, Job, Outcome, Step, Wait};

/// What the board holds. `None` is unknown.
#[derive(Debug, Default, Clone)]
struct Held {
    text: Option<String>,
    level: Option<u8>,
}

/// A job under way.
struct Work {
    frames: VecDeque<Vec<u8>>,
    /// What the board holds after the last of them.
    held: Held,
    outcome: Outcome,
}

pub struct Gbox {
    board: Board,
    held: Held,
    /// The data of the last content asked for, which is what [`Command::Save`] keeps.
    newest: Option<String>,
    /// How often content has been sent again since the brightness changed.
    repeats: u64,
    work: Option<Work>,
}

impl Gbox {
    pub fn new(board: Board) -> Self {
        Self { board, held: Held::default(), newest: None, repeats: 0, work: None }
    }

    fn show(&mut self, content: &Content, again: bool) -> Step {
        let (data, mut shown) = text::render(content, &self.board);
        let mut frames = VecDeque::new();
        if again || self.held.text.as_ref() != Some(&data) {
            frames.push_back(frame::show(self.board.id, &data));
        }
        let level = content.brightness.map(|percent| percent.spread(1, 9));
        self.repeats = if level == self.held.level { self.repeats + u64::from(again) } else { 0 };
        let is_due = level != self.held.level || (again && repeats_brightness(self.repeats));
        if let Some(level) = level.filter(|_| is_due) {
            frames.push_back(frame::brightness(self.board.id, level));
        }
        self.newest = Some(data);
        let held = Held { text: self.newest.clone(), level: level.or(self.held.level) };
        shown.brightness =
            held.level.map(|level| Percent::nearest(1 + u16::from(level - 1) * 99 / 8));
        self.send(Work { frames, held, outcome: Outcome::Shown(shown) })
    }

    fn save(&mut self) -> Step {
        let Some(data) = &self.newest else { return Step::Done(Outcome::Unsupported) };
        let frames = [frame::save(self.board.id, data)].into();
        let held = Held { text: self.newest.clone(), ..self.held };
        self.send(Work { frames, held, outcome: Outcome::Finished })
    }

    fn send(&mut self, mut work: Work) -> Step {
        let Some(frame) = work.frames.pop_front() else {
            self.held = work.held;
            return Step::Done(work.outcome);
        };
        // A job that is dropped half way leaves the board in doubt.
        self.held = Held::default();
        self.work = Some(work);
        Step::Send { frame, wait: Wait::NONE }
    }
}

/// The board may have missed its brightness, but it stores what it gets in memory that wears. So
/// the brightness goes with the first repeats of the content, and then ever more rarely.
fn repeats_brightness(repeats: u64) -> bool {
    repeats <= 4 || (repeats < 128 && repeats.is_power_of_two()) || repeats.is_multiple_of(128)
}

impl Driver for Gbox {
    fn begin(&mut self, job: Job<'_>) -> Step {
        self.work = None;
        match job {
            Job::Show { content, again } => self.show(content, again),
            Job::Command(Command::Save) => self.save(),
            Job::Command(_) | Job::Probe | Job::ReadLight => Step::Done(Outcome::Unsupported),
        }
    }

    fn hear(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Option<Step> {
        events.push(Event::Stray(bytes.to_vec()));
        None
    }

    fn expire(&mut self, _: &mut Vec<Event>) -> Step {
        match self.work.take() {
            Some(work) => self.send(work),
            None => Step::Done(Outcome::Failed(Failure::NoReply)),
        }
    }

    fn forget(&mut self) {
        (self.held, self.work) = (Held::default(), None);
    }

    fn maintain(
        &mut self,
        name: &str,
        args: &clap::ArgMatches,
        host: &dyn Host,
    ) -> Result<Maintenance, String> {
        let (frame, warning) = maintenance::plan(name, args, host, &self.board)?;
        let work =
            Work { frames: [frame].into(), held: Held::default(), outcome: Outcome::Finished };
        Ok(Maintenance { warning, first: self.send(work) })
    }
}
