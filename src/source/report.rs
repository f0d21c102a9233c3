//! A copy of a source's state, for people and for other programs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::advice::{self, Problem};
use super::record::Trouble;
use super::state::{Action, Counters, Health, Source};
use crate::map::source::SourceSettings;
use crate::modbus_client::Failure;

pub struct Report {
    pub settings: Arc<SourceSettings>,
    pub state: State,
    pub problems: Vec<Problem>,
    /// It stays after the cause has gone.
    pub last_exception: Option<LastException>,
    pub since_reply: Option<Duration>,
    pub round_trip: Option<Duration>,
    /// The age of its oldest value or block. `None` until all have been read.
    pub oldest_value: Option<Duration>,
    pub requests_in_a_poll: usize,
    pub counters: Counters,
}

pub struct LastException {
    pub code: u8,
    pub problem: Problem,
    pub age: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Connecting,
    Online,
    Offline,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Connecting => "connecting",
            Self::Online => "online",
            Self::Offline => "offline",
        }
    }
}

impl Report {
    pub(super) fn of(source: &Source, now: Instant) -> Self {
        let age = |time: Instant| now.saturating_duration_since(time);
        let last_exception = source.last_exception.map(|(code, action, time)| {
            let subject = if let Action::WriteStatus(_) = action { "a write" } else { "a read" };
            let trouble = Trouble::Request(Failure::Exception(code));
            let problem = advice::of_request(trouble, action, subject, &source.settings);
            LastException { code: code.into(), problem, age: age(time) }
        });
        let records = source.values.iter().chain(&source.blocks);
        Self {
            settings: source.settings.clone(),
            state: match source.health {
                Health::Online => State::Online,
                Health::Retrying if source.last_reply.is_some() => State::Online,
                Health::Unknown | Health::Retrying => State::Connecting,
                Health::Offline(_) | Health::NoPort(_) => State::Offline,
            },
            problems: advice::problems(source),
            last_exception,
            since_reply: source.last_reply.map(|(time, _)| age(time)),
            round_trip: source.last_reply.map(|(_, round_trip)| round_trip),
            oldest_value: records.map(|record| record.asked_at).min().flatten().map(age),
            requests_in_a_poll: source.requests_in_a_poll(),
            counters: source.counters,
        }
    }
}
