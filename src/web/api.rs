//! `/api/signs` and `/healthz`. Other programs rely on them: fields may be added, never changed.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::context::SharedContext;
use super::snapshot::{SignIdentity, Snapshot};
use crate::registers::Cause;
use crate::registers::status::Status;
use crate::registers::table::input;
use crate::values::Unknown;
use crate::values::number::Value;

#[derive(Serialize)]
struct Signs<'a> {
    simulated: bool,
    signs: Vec<Sign<'a>>,
}

#[derive(Serialize)]
struct Sign<'a> {
    #[serde(flatten)]
    identity: SignIdentity<'a>,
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
    brightness: Option<u16>,
    light: Option<u16>,
    unknown: Vec<UnknownValue>,
}

#[derive(Serialize)]
struct UnknownValue {
    name: String,
    offset: usize,
    reason: &'static str,
}

#[derive(Serialize)]
struct Error {
    code: u16,
    text: String,
    offset: Option<u16>,
}

pub async fn signs(State(context): SharedContext) -> Response {
    let site = context.view.site();
    let signs = site.signs.iter().map(|sign| describe(&Snapshot::of(sign))).collect();
    Json(Signs { simulated: context.view.is_simulated, signs }).into_response()
}

/// Signs that are offline do not count: restarting the gateway would not bring them back.
pub async fn health(State(context): SharedContext) -> (StatusCode, &'static str) {
    if context.view.monitor.alive() {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "Modbus is not being served\n")
    }
}

fn describe<'a>(sign: &Snapshot<'a>) -> Sign<'a> {
    let nonzero = |register| Some(sign.input(register)).filter(|&word| word != 0);
    let unknown = |(value, reason): &(Value, Unknown)| UnknownValue {
        name: value.name.clone(),
        offset: value.at,
        reason: reason.name(),
    };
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
            Cause::Watchdog => "watchdog",
            Cause::Blank => "blank",
            Cause::Alarm(_) => "alarm",
            Cause::Message(_) => "message",
            Cause::Normal => "normal",
            Cause::Startup => "startup",
        }),
        message: nonzero(input::SHOWING_MESSAGE),
        alarm: nonzero(input::SHOWING_ALARM),
        brightness: nonzero(input::BRIGHTNESS),
        light: sign.light(),
        unknown: sign.unknown.iter().map(unknown).collect(),
    }
}
