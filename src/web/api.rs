//! `/api/signs` and `/healthz`. Other programs rely on them: fields may be added, never changed.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::context::SharedContext;
use super::snapshot::{Identity, Snapshot};
use super::sources::{self, PolledValue, Source};
use crate::registers::Cause;
use crate::registers::status::Status;
use crate::registers::table::input;

#[derive(Serialize)]
struct Signs {
    simulated: bool,
    signs: Vec<Sign>,
    groups: Vec<Sign>,
    sources: Vec<Source>,
}

/// A sign or a group.
#[derive(Serialize)]
struct Sign {
    #[serde(flatten)]
    identity: Identity,
    online: bool,
    delivered: bool,
    confirmed: bool,
    watchdog_expired: bool,
    adjusted: bool,
    playing: bool,
    error: Option<Error>,
    text: Option<String>,
    showing: Option<&'static str>,
    message: Option<u16>,
    alarm: Option<u16>,
    rule: Option<usize>,
    group: Option<String>,
    brightness: Option<u16>,
    light: Option<u16>,
    unknown: Vec<UnknownValue>,
    computed: Vec<ComputedValue>,
    polled: Vec<PolledValue>,
}

#[derive(Serialize)]
struct UnknownValue {
    name: String,
    offset: Option<usize>,
    reason: &'static str,
}

#[derive(Serialize)]
struct ComputedValue {
    name: String,
    /// As a text, since a JSON reader would round a 64-bit count.
    number: Option<String>,
}

#[derive(Serialize)]
struct Error {
    code: u16,
    text: String,
    offset: Option<u16>,
}

pub async fn signs(State(context): SharedContext) -> Response {
    let site = context.view.site();
    let mut signs: Vec<Sign> = site.owners().map(|it| describe(&Snapshot::of(it))).collect();
    let groups = signs.split_off(site.signs.len());
    let (simulated, sources) = (context.view.is_simulated, sources::all(&site));
    Json(Signs { simulated, signs, groups, sources }).into_response()
}

/// Signs that are offline do not count: restarting the gateway would not bring them back.
pub async fn health(State(context): SharedContext) -> (StatusCode, &'static str) {
    if context.view.monitor.alive() {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "Modbus is not being served\n")
    }
}

fn describe(sign: &Snapshot) -> Sign {
    let nonzero = |register| Some(sign.input(register)).filter(|&word| word != 0);
    let written = sign.unknown.iter().map(|(value, reason)| (&value.name, Some(value.at), *reason));
    let computed = sign.computed().filter_map(|(value, it)| Some((&value.name, None, it.err()?)));
    let polled =
        sign.polled().filter_map(|(value, it, _)| Some((&value.name, None, it.unknown()?)));
    let unknown = written.chain(polled).chain(computed).map(|(name, offset, reason)| {
        UnknownValue { name: name.clone(), offset, reason: reason.name() }
    });
    let computed = sign.computed().map(|(value, result)| ComputedValue {
        name: value.name.clone(),
        number: result.ok().map(|number| number.to_string()),
    });
    Sign {
        identity: sign.identity(),
        online: sign.status.contains(Status::ONLINE),
        delivered: sign.status.contains(Status::DELIVERED),
        confirmed: sign.status.contains(Status::CONFIRMED),
        watchdog_expired: sign.status.contains(Status::WATCHDOG_EXPIRED),
        adjusted: sign.status.contains(Status::ADJUSTED),
        playing: sign.status.contains(Status::PLAYING),
        error: sign.fault.map(|fault| Error {
            code: fault as u16,
            text: fault.to_string(),
            offset: sign.bad_offset(),
        }),
        text: sign.text().map(str::to_owned),
        showing: sign.cause().map(|cause| match cause {
            _ if sign.group().is_some() => "group",
            Cause::Watchdog => "watchdog",
            Cause::Blank => "blank",
            Cause::Alarm(_) => "alarm",
            Cause::Message(_) => "message",
            Cause::Normal => "normal",
            Cause::Startup => "startup",
        }),
        message: nonzero(input::SHOWING_MESSAGE),
        alarm: nonzero(input::SHOWING_ALARM),
        rule: sign.rule().map(|index| index + 1),
        group: sign.group().map(str::to_owned),
        brightness: nonzero(input::BRIGHTNESS),
        light: sign.light(),
        unknown: unknown.collect(),
        computed: computed.collect(),
        polled: sources::polled_values(sign),
    }
}
