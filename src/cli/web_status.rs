//! The part of `signbridge status` that has no input registers to read: sources, polled values, and
//! signs without a unit. It comes from the gateway's `/api/signs`.

use std::net::SocketAddr;
use std::time::Duration;

use axum::body::{Body, to_bytes};
use hyper::{Request, header};
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{Failure, say};
use crate::map::Owner;
use crate::registers::plan::Plan;
use crate::registers::status::Fault;
use crate::source::Problem;
use crate::values::Unknown;
use crate::web::sources::{Exception, PolledValue, Source};

const TIMEOUT: Duration = Duration::from_secs(5);
/// More than the largest map gives.
const LARGEST_ANSWER: usize = 128 << 20;

#[derive(Deserialize)]
pub struct WebStatus {
    signs: Vec<Sign>,
    groups: Vec<Sign>,
    pub sources: Vec<Source>,
}

#[derive(Deserialize)]
pub struct Sign {
    name: String,
    online: bool,
    delivered: bool,
    confirmed: bool,
    watchdog_expired: bool,
    adjusted: bool,
    error: Option<Error>,
    text: Option<String>,
    message: Option<u16>,
    alarm: Option<u16>,
    rule: Option<usize>,
    group: Option<String>,
    unknown: Vec<UnknownValue>,
    computed: Vec<ComputedValue>,
    polled: Vec<PolledValue>,
}

#[derive(Deserialize)]
struct Error {
    code: u16,
    text: String,
    offset: Option<u16>,
}

#[derive(Deserialize)]
struct UnknownValue {
    name: String,
    reason: String,
}

#[derive(Deserialize)]
struct ComputedValue {
    name: String,
    number: Option<String>,
}

impl WebStatus {
    pub async fn fetch(address: SocketAddr) -> Result<Self, String> {
        let result = timeout(TIMEOUT, get(address)).await.unwrap_or_else(|late| Err(late.into()));
        result.map_err(|error| {
            format!("no gateway's web page answers at {address} ({error}): is it running?")
        })
    }

    pub fn of(&self, owner: &Owner) -> Option<&Sign> {
        self.signs.iter().chain(&self.groups).find(|sign| sign.name == owner.name())
    }
}

async fn get(address: SocketAddr) -> Result<WebStatus, Failure> {
    let stream = TokioIo::new(TcpStream::connect(address).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection);
    let request = Request::get("/api/signs").header(header::HOST, address.to_string());
    let response = sender.send_request(request.body(Body::empty())?).await?;
    if !response.status().is_success() {
        return Err(response.status().to_string().into());
    }
    Ok(serde_json::from_slice(&to_bytes(Body::new(response.into_body()), LARGEST_ANSWER).await?)?)
}

fn row(label: &str, text: impl std::fmt::Display) {
    say(format_args!("  {label:10}  {text}"));
}

impl Sign {
    pub fn say_all(&self, plan: &Plan) {
        let states = [
            (true, if self.online { "online" } else { "offline" }),
            (self.delivered, "delivered"),
            (self.error.is_some(), "fault"),
            (self.confirmed, "confirmed"),
            (self.watchdog_expired, "watchdog expired"),
            (self.adjusted, "adjusted"),
        ];
        let states: Vec<&str> = states.iter().filter(|it| it.0).map(|it| it.1).collect();
        say(format_args!("{}: {}", self.name, states.join(", ")));
        let causes = [
            self.message.map(|number| format!(" (message {number})")),
            self.alarm.map(|number| format!(" (alarm {number})")),
            self.group.as_ref().map(|name| format!(" (group {name})")),
            self.rule.map(|number| format!(" (rule {number})")),
        ];
        let causes: String = causes.into_iter().flatten().collect();
        let text = self.text.as_ref().map_or("nothing yet".to_owned(), |text| format!("{text:?}"));
        row(if self.delivered { "shows" } else { "last got" }, text + &causes);
        if let Some(Error { code, text, offset }) = &self.error {
            let place = offset.map(|offset| format!(" at offset {offset}")).unwrap_or_default();
            let advice = Fault::from_code(*code).map_or("", Fault::advice);
            row(&format!("error {code}"), format_args!("{text}{place}: {advice}"));
        }
        for UnknownValue { name, reason } in &self.unknown {
            let is_polled =
                plan.polled_block().is_some() || self.polled.iter().any(|it| it.name == *name);
            let reason = Unknown::from_name(reason)
                .map_or(reason.as_str(), |it| it.explanation_if(is_polled));
            row("unknown", format_args!("{name}: {reason}"));
        }
        self.say_polled();
        for value in &self.computed {
            if let Some(number) = &value.number {
                row("computed", format_args!("{} = {number}", value.name));
            }
        }
    }

    /// The polled values that are known.
    pub fn say_polled(&self) {
        for PolledValue { name, kind, value, age_seconds, .. } in &self.polled {
            if let Some((value, age)) = value.as_ref().zip(*age_seconds) {
                let value = if kind == "text" { format!("{value:?}") } else { value.clone() };
                row("polled", format_args!("{name} = {value}, {age:.1} s old"));
            }
        }
    }
}

pub fn say_source(source: &Source) {
    let Source { name, state, port, unit, protocol, every_seconds, .. } = source;
    say(format_args!("source {name}: {state}"));
    for Problem { what, fix } in &source.problems {
        row("problem", format_args!("{what}: {fix}"));
    }
    row("where", format_args!("{port}, unit {unit}; {protocol}; every {every_seconds} s"));
    match source.oldest_value_seconds {
        Some(age) => row("values", format_args!("at most {age:.1} s old")),
        None => row("values", "not all read yet"),
    }
    if let Some((ago, trip)) = source.seconds_since_reply.zip(source.round_trip_seconds) {
        row("last reply", format_args!("{ago:.1} s ago, after {:.0} ms", trip * 1000.0));
    }
    if let Some(Exception { problem: Problem { what, fix }, seconds_ago, .. }) =
        &source.last_exception
    {
        let is_said = source.problems.iter().any(|problem| problem.fix == *fix);
        let fix = if is_said { String::new() } else { format!(": {fix}") };
        row("exception", format_args!("{seconds_ago:.0} s ago, {what}{fix}"));
    }
    let Source { polls, skipped_polls, requests, exceptions, timeouts, bad_replies, .. } = source;
    row(
        "counters",
        format_args!(
            "{polls} polls, {skipped_polls} skipped; {requests} requests, {exceptions} \
                 exceptions, {timeouts} timeouts, {bad_replies} bad replies"
        ),
    );
}
