//! The data behind each view of the page. Only the page reads it, so it may change with the page.

use std::time::Instant;

use axum::Json;
use axum::extract::rejection::JsonRejection;
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::context::{Context, SharedContext};
use super::diagnosis::{self, Note, Tone};
use super::playground::{Action, Controls};
use super::snapshot::{Identity, LineSnapshot, Snapshot};
use super::{guard, inspector, sources};
use crate::gateway::{Site, SiteLine};
use crate::line::Direction;
use crate::map::{Owner, SignSettings};
use crate::modbus::Transport;
use crate::port::{hex, printable};
use crate::protocols::face::Face;
use crate::protocols::preview::preview;
use crate::registers::status::Status;
use crate::registers::{Image, SharedBlock};
use crate::source;

/// However many signs a site has, no more than this are drawn at a time.
const SIGNS_PER_PAGE: usize = 12;

/// The query of a view: what the user has chosen on the page.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Choice {
    /// The sign or the line that is chosen.
    name: String,
    search: String,
    /// Only the signs that need attention.
    trouble: bool,
    page: usize,
}

/// The part of the response that all views share, around the view's own data.
#[derive(Serialize)]
struct Envelope<T> {
    version: &'static str,
    uptime_seconds: f64,
    is_running: bool,
    is_simulated: bool,
    counts: Counts,
    controls: Option<Controls>,
    view: T,
}

#[derive(Serialize)]
struct Counts {
    signs: usize,
    signs_online: usize,
    signs_in_trouble: usize,
    lines: usize,
    lines_open: usize,
    sources: usize,
    sources_online: usize,
    connections: usize,
    requests: u64,
    exceptions: u64,
}

/// A sign or a group.
#[derive(Serialize)]
struct Card {
    #[serde(flatten)]
    identity: Identity,
    tone: Tone,
    state: &'static str,
    delivery: &'static str,
    notes: Vec<Note>,
    /// A group has none.
    face: Option<Face>,
    text: String,
    /// Whether the face is only what a real sign last got, because newer content cannot reach it.
    is_doubtful: bool,
}

pub async fn signs(State(context): SharedContext, Query(choice): Query<Choice>) -> Response {
    let (site, search) = (context.view.site(), choice.search.trim().to_lowercase());
    let is_wanted = |(owner, block): &(Owner, &SharedBlock)| {
        let others = match owner {
            Owner::Sign(sign) => [sign.line.name.as_str(), sign.line.family.name],
            Owner::Group(_) => ["group", ""],
        };
        let mut names = others.into_iter().chain([owner.name()]);
        (names.any(|name| name.to_lowercase().contains(&search))
            || owner.block().is_some_and(|block| search.parse() == Ok(block.unit)))
            && (!choice.trouble || needs_attention(block.lock().status(Instant::now())))
    };
    let found: Vec<(Owner, &SharedBlock)> = site.owners().filter(is_wanted).collect();
    let pages = found.len().div_ceil(SIGNS_PER_PAGE).max(1);
    let page = choice.page.clamp(1, pages);
    let listed = found.chunks(SIGNS_PER_PAGE).nth(page - 1).unwrap_or_default();
    let cards = listed.iter().map(|(owner, block)| {
        let (snapshot, image) = Snapshot::with_image(owner.clone(), block);
        card(&site, &snapshot, &image)
    });
    let view = json!({
        "cards": cards.collect::<Vec<_>>(), "found": found.len(), "page": page, "pages": pages,
    });
    let chosen = listed.iter().find(|(owner, _)| owner.name() == choice.name).or(listed.first());
    respond(&context, &site, chosen, view)
}

/// The view is null for a sign or group that a reload has removed.
pub async fn sign(State(context): SharedContext, Query(choice): Query<Choice>) -> Response {
    let site = context.view.site();
    let sign = site.find(&choice.name);
    let view = sign.as_ref().map(|(owner, block)| {
        let (snapshot, image) = Snapshot::with_image(owner.clone(), block);
        let has_registers = owner.block().is_some() || owner.plan().polled_block().is_some();
        json!({
            "card": card(&site, &snapshot, &image),
            "registers": has_registers.then(|| inspector::inspect(block, &snapshot, &image)),
            "block_from": owner.plan().polled_block().map(|it| it.location.to_string()),
            "polled": sources::polled_values(&snapshot),
            "formulas": inspector::formulas(&snapshot),
        })
    });
    respond(&context, &site, sign.as_ref(), view)
}

pub async fn lines(State(context): SharedContext, Query(choice): Query<Choice>) -> Response {
    let site = context.view.site();
    let describe = |line: &SiteLine| {
        json!({
            "state": LineSnapshot::of(line),
            "port": line.settings.port.to_string(),
            "protocol": line.settings.family.name,
            "serial": line.settings.serial.to_string(),
        })
    };
    let chosen = site.lines.iter().find(|line| line.settings.name == choice.name);
    let chosen = chosen.or(site.lines.first());
    let view = json!({
        "lines": site.lines.iter().map(describe).collect::<Vec<_>>(),
        "chosen": chosen.map(|line| &line.settings.name),
        "frames": chosen.map(frames).unwrap_or_default(),
    });
    respond(&context, &site, None, view)
}

pub async fn sources(State(context): SharedContext) -> Response {
    let site = context.view.site();
    respond(&context, &site, None, json!({ "sources": sources::all(&site) }))
}

pub async fn clients(State(context): SharedContext) -> Response {
    let monitor = &context.view.monitor;
    let view = json!({
        "clients": monitor.clients(),
        "transports": monitor.totals(),
        "tcp_address": context.view.tcp_address,
        "rtu_error": monitor.port(Transport::Rtu).and_then(Result::err),
        "ascii_error": monitor.port(Transport::Ascii).and_then(Result::err),
    });
    respond(&context, &context.view.site(), None, view)
}

/// Does what the user asked of the playground. A refusal comes with its reason in words.
pub async fn play(
    State(context): SharedContext,
    headers: HeaderMap,
    action: Result<Json<Action>, JsonRejection>,
) -> Result<StatusCode, (StatusCode, String)> {
    let forbidden = |why: &str| (StatusCode::FORBIDDEN, why.to_owned());
    let Some(playground) = &context.playground else {
        return Err(forbidden("on a real site the page is read-only"));
    };
    guard::check_write(&headers).map_err(forbidden)?;
    let Json(action) = action.map_err(|bad| (bad.status(), bad.body_text()))?;
    playground.act(&context.view, action).map_err(|why| (StatusCode::UNPROCESSABLE_ENTITY, why))?;
    Ok(StatusCode::NO_CONTENT)
}

/// Wraps a view's data in the envelope. `chosen` is the sign that the playground acts on.
fn respond(
    context: &Context,
    site: &Site,
    chosen: Option<&(Owner, &SharedBlock)>,
    view: impl Serialize,
) -> Response {
    let statuses: Vec<Status> =
        site.owners().map(|(_, block)| block.lock().status(Instant::now())).collect();
    let of_signs = &statuses[..site.signs.len()];
    let totals = context.view.monitor.totals();
    let sources = site.source_reports(Instant::now());
    let counts = Counts {
        sources: sources.len(),
        sources_online: sources.iter().filter(|it| it.state == source::State::Online).count(),
        signs: of_signs.len(),
        signs_online: of_signs.iter().filter(|status| status.contains(Status::ONLINE)).count(),
        signs_in_trouble: statuses.iter().filter(|&&status| needs_attention(status)).count(),
        lines: site.lines.len(),
        lines_open: site.lines.iter().filter(|line| line.traffic.lock().is_open).count(),
        connections: totals.iter().map(|it| it.connections).sum(),
        requests: totals.iter().map(|it| it.requests).sum(),
        exceptions: totals.iter().map(|it| it.exceptions).sum(),
    };
    let controls = context
        .playground
        .as_ref()
        .zip(chosen)
        .map(|(it, (owner, block))| it.controls(site, owner, block));
    Json(Envelope {
        version: env!("CARGO_PKG_VERSION"),
        uptime_seconds: context.started.elapsed().as_secs_f64(),
        is_running: context.view.monitor.alive(),
        is_simulated: context.view.is_simulated,
        counts,
        controls,
        view,
    })
    .into_response()
}

fn needs_attention(status: Status) -> bool {
    status.intersects(Status::FAULT | Status::WATCHDOG_EXPIRED)
}

fn card(site: &Site, sign: &Snapshot, image: &Image) -> Card {
    let line = sign.owner.as_sign().and_then(|settings| site.line_of(settings));
    let simulation = line.and_then(|line| line.simulation.as_ref());
    let simulated = simulation.and_then(|line| line.lock().face(sign.owner.name()));
    let condition = simulation.and_then(|line| line.lock().condition(sign.owner.name()));
    let is_doubtful = simulated.is_none() && sign.is_unreachable();
    let likeness = |settings: &SignSettings| match &sign.delivered {
        Some(delivered) => preview(&*settings.setup, &delivered.content, Instant::now()),
        None => settings.setup.simulated().face().dark(),
    };
    let face = simulated.or_else(|| sign.owner.as_sign().map(likeness));
    let port_error = line.and_then(|line| line.traffic.lock().port_error.clone());
    let mut notes = diagnosis::notes(sign, image, port_error);
    if sign.plan().is_polled() {
        notes.splice(..0, diagnosis::of_sources(sign, &site.source_reports(Instant::now())));
    }
    notes.extend(condition.and_then(|condition| diagnosis::unnoticed(sign, condition)));
    let (tone, state) = diagnosis::state(sign);
    Card {
        identity: sign.identity(),
        tone,
        state,
        delivery: diagnosis::delivery(sign),
        notes,
        text: face.as_ref().map_or_else(|| sign.text().unwrap_or_default().to_owned(), Face::text),
        face,
        is_doubtful,
    }
}

/// A line's recent frames, the newest first.
fn frames(line: &SiteLine) -> Vec<serde_json::Value> {
    // The frames are copied first, so that the line does not wait while they are formatted.
    let frames: Vec<_> = (line.traffic.lock().frames.iter().rev())
        .map(|frame| (frame.at, frame.direction, frame.bytes.clone()))
        .collect();
    let describe = |(at, direction, bytes): (Instant, Direction, Vec<u8>)| {
        json!({
            "seconds_ago": at.elapsed().as_secs_f64(),
            "is_sent": direction == Direction::Sent,
            "hex": hex(&bytes),
            "text": printable(&bytes),
        })
    };
    frames.into_iter().map(describe).collect()
}
