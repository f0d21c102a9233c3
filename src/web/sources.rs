//! Sources and polled values, as the API and the page both give them.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::snapshot::Snapshot;
use crate::gateway::Site;
use crate::source::{Problem, Report};

#[derive(Serialize)]
pub struct Source {
    name: String,
    port: String,
    unit: u8,
    protocol: String,
    every_seconds: f64,
    state: &'static str,
    problems: Vec<Problem>,
    last_exception: Option<Exception>,
    seconds_since_reply: Option<f64>,
    round_trip_seconds: Option<f64>,
    oldest_value_seconds: Option<f64>,
    requests_in_a_poll: usize,
    polls: u64,
    skipped_polls: u64,
    requests: u64,
    exceptions: u64,
    timeouts: u64,
    bad_replies: u64,
}

#[derive(Serialize)]
struct Exception {
    code: u8,
    #[serde(flatten)]
    problem: Problem,
    seconds_ago: f64,
}

#[derive(Serialize)]
pub struct PolledValue {
    name: String,
    source: String,
    table: &'static str,
    address: u16,
    length: u16,
    #[serde(rename = "type")]
    kind: &'static str,
    /// Its number, label or text, while it is known.
    value: Option<String>,
    unknown: Option<&'static str>,
    age_seconds: Option<f64>,
}

pub fn all(site: &Site) -> Vec<Source> {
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
        state: report.state.name(),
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

pub fn polled_values(sign: &Snapshot) -> Vec<PolledValue> {
    let values = sign.polled().map(|(value, sample, age)| PolledValue {
        name: value.name.clone(),
        source: value.location.source.to_string(),
        table: value.location.addresses.table.key(),
        address: value.location.addresses.first,
        length: value.location.addresses.count,
        kind: value.type_name(),
        value: value.in_words(sample),
        unknown: sample.unknown().map(|reason| reason.name()),
        age_seconds: age.map(|age| age.as_secs_f64()),
    });
    values.collect()
}
