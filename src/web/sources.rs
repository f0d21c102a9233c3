//! Sources and polled values, as the API and the page give them, and `status` reads them.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::snapshot::Snapshot;
use crate::gateway::Site;
use crate::source::{Problem, Report};

#[derive(Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub port: String,
    pub unit: u8,
    pub protocol: String,
    pub every_seconds: f64,
    pub state: String,
    pub problems: Vec<Problem>,
    pub last_exception: Option<Exception>,
    pub seconds_since_reply: Option<f64>,
    pub round_trip_seconds: Option<f64>,
    pub oldest_value_seconds: Option<f64>,
    pub requests_in_a_poll: usize,
    pub polls: u64,
    pub skipped_polls: u64,
    pub requests: u64,
    pub exceptions: u64,
    pub timeouts: u64,
    pub bad_replies: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Exception {
    pub code: u8,
    #[serde(flatten)]
    pub problem: Problem,
    pub seconds_ago: f64,
}

#[derive(Serialize, Deserialize)]
pub struct PolledValue {
    pub name: String,
    pub source: String,
    pub table: String,
    pub address: u16,
    pub length: u16,
    #[serde(rename = "type")]
    pub kind: String,
    /// Its number, label or text, while it is known.
    pub value: Option<String>,
    pub unknown: Option<String>,
    pub age_seconds: Option<f64>,
}

pub(super) fn all(site: &Site) -> Vec<Source> {
    site.source_reports(Instant::now()).into_iter().map(describe).collect()
}

fn describe(report: Report) -> Source {
    let seconds = |time: Option<Duration>| time.map(|time| time.as_secs_f64());
    let (settings, counters) = (&report.settings, report.counters);
    Source {
        name: settings.name.to_string(),
        port: settings.port.endpoint.to_string(),
        unit: settings.unit,
        protocol: settings.port.protocol(),
        every_seconds: settings.every.as_secs_f64(),
        state: report.state.name().to_owned(),
        problems: report.problems,
        last_exception: report.last_exception.map(|last| Exception {
            code: last.code,
            problem: last.problem,
            seconds_ago: last.age.as_secs_f64(),
        }),
        seconds_since_reply: seconds(report.since_reply),
        round_trip_seconds: seconds(report.round_trip),
        oldest_value_seconds: seconds(report.oldest_value),
        requests_in_a_poll: report.requests_in_a_poll,
        polls: counters.polls,
        skipped_polls: counters.skipped_polls,
        requests: counters.requests,
        exceptions: counters.exceptions,
        timeouts: counters.timeouts,
        bad_replies: counters.bad_replies,
    }
}

pub(super) fn polled_values(sign: &Snapshot) -> Vec<PolledValue> {
    let values = sign.polled().map(|(value, sample, age)| PolledValue {
        name: value.name.clone(),
        source: value.location.source.to_string(),
        table: value.location.addresses.table.key().to_owned(),
        address: value.location.addresses.first,
        length: value.location.addresses.count,
        kind: value.type_name().to_owned(),
        value: value.in_words(sample),
        unknown: sample.unknown().map(|reason| reason.name().to_owned()),
        age_seconds: age.map(|age| age.as_secs_f64()),
    });
    values.collect()
}
