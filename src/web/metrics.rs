//! `/metrics`, in the text format of Prometheus. Dashboards rely on these names and labels.

use std::fmt::Write;
use std::time::Instant;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::context::SharedContext;
use super::snapshot::{LineSnapshot, Snapshot};
use crate::map::Owner;
use crate::modbus::Totals;
use crate::registers::status::Status;
use crate::source::{Report, State as SourceState};

/// A name without its prefix, its help, and its value if there is one.
type Metric<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

pub async fn all(State(context): SharedContext) -> impl IntoResponse {
    let (site, mut text) = (context.view.site(), String::new());
    let version = [(labels(&[("version", env!("CARGO_PKG_VERSION"))]), ())];
    write(&mut text, "build", &version, &[("info", "The version, as a label", |()| Some(1.0))]);

    let (mut signs, mut groups) = (Vec::new(), Vec::new());
    for snapshot in site.owners().map(Snapshot::of) {
        match &snapshot.owner {
            Owner::Sign(it) => {
                signs.push((labels(&[("sign", &it.name), ("line", &it.line.name)]), snapshot))
            }
            Owner::Group(it) => groups.push((labels(&[("group", &it.name)]), snapshot)),
        }
    }
    write(&mut text, "sign", &signs, &of_blocks());
    write(&mut text, "sign", &signs, &of_signs());
    write(&mut text, "group", &groups, &of_blocks());

    let lines = site.lines.iter().map(LineSnapshot::of);
    let lines: Vec<_> = lines.map(|line| (labels(&[("line", line.name)]), line)).collect();
    write(&mut text, "line", &lines, &of_lines());

    let sources = site.source_reports(Instant::now()).into_iter();
    let sources: Vec<_> =
        sources.map(|it| (labels(&[("source", &it.settings.name)]), it)).collect();
    write(&mut text, "source", &sources, &of_sources());

    let totals = context.view.monitor.totals().into_iter();
    let totals: Vec<_> =
        totals.map(|it| (labels(&[("transport", it.transport.key())]), it)).collect();
    write(&mut text, "modbus", &totals, &of_transports());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

/// Those that signs and groups both have.
fn of_blocks() -> [Metric<Snapshot>; 5] {
    fn bit(sign: &Snapshot, bit: Status) -> Option<f64> {
        Some(sign.status.contains(bit).into())
    }
    [
        ("online", "1 while the sign is online", |it| bit(it, Status::ONLINE)),
        ("delivered", "1 while the sign has the newest content", |it| bit(it, Status::DELIVERED)),
        ("confirmed", "1 while the sign has acknowledged it", |it| bit(it, Status::CONFIRMED)),
        ("watchdog_expired", "1 while the PLC is overdue", |it| bit(it, Status::WATCHDOG_EXPIRED)),
        ("error_code", "Input register 2; 0 for none", |it| {
            Some(it.fault.map_or(0, |fault| fault as u16).into())
        }),
    ]
}

fn of_signs() -> [Metric<Snapshot>; 5] {
    [
        ("round_trip_seconds", "The last round trip", |it| Some(it.round_trip?.as_secs_f64())),
        ("frames_total", "Frames sent", |it| Some(it.counters.frames as f64)),
        ("good_replies_total", "Good replies", |it| Some(it.counters.good_replies as f64)),
        ("refusals_total", "Frames that the sign refused", |it| Some(it.counters.refusals as f64)),
        ("timeouts_total", "Replies that never came", |it| Some(it.counters.timeouts as f64)),
    ]
}

fn of_lines<'a>() -> [Metric<LineSnapshot<'a>>; 4] {
    [
        ("open", "1 while the port is open", |it| Some(it.is_open.into())),
        ("sent_bytes_total", "Bytes sent", |it| Some(it.bytes_sent as f64)),
        ("received_bytes_total", "Bytes received", |it| Some(it.bytes_received as f64)),
        ("busy_seconds_total", "Time on the wire; its rate is the load", |it| {
            Some(it.busy_seconds)
        }),
    ]
}

fn of_sources() -> [Metric<Report>; 11] {
    [
        ("online", "1 while the source answers", |it| {
            Some((it.state == SourceState::Online).into())
        }),
        ("problems", "How many problems it has now", |it| Some(it.problems.len() as f64)),
        ("oldest_value_seconds", "The age of its oldest value", |it| {
            Some(it.oldest_value?.as_secs_f64())
        }),
        ("round_trip_seconds", "The last round trip", |it| Some(it.round_trip?.as_secs_f64())),
        ("last_exception_code", "The code of its last exception; 0 for none", |it| {
            Some(it.last_exception.as_ref().map_or(0, |last| last.code).into())
        }),
        ("polls_total", "Polls", |it| Some(it.counters.polls as f64)),
        ("skipped_polls_total", "Polls that were missed", |it| {
            Some(it.counters.skipped_polls as f64)
        }),
        ("requests_total", "Requests", |it| Some(it.counters.requests as f64)),
        ("exceptions_total", "Requests that got an exception", |it| {
            Some(it.counters.exceptions as f64)
        }),
        ("timeouts_total", "Requests that got no reply", |it| Some(it.counters.timeouts as f64)),
        ("bad_replies_total", "Replies that were garbled or did not fit", |it| {
            Some(it.counters.bad_replies as f64)
        }),
    ]
}

fn of_transports() -> [Metric<Totals>; 6] {
    [
        ("connections", "Open connections; 1 for a serial port that is open", |it| {
            Some(it.connections as f64)
        }),
        ("requests_total", "Requests", |it| Some(it.requests as f64)),
        ("exceptions_total", "Requests that got an exception", |it| Some(it.exceptions as f64)),
        ("damaged_frames_total", "Runs of bytes that were no frame", |it| {
            Some(it.damaged_frames as f64)
        }),
        ("denied_connections_total", "Connections or datagrams not allowed", |it| {
            Some(it.denied as f64)
        }),
        ("evicted_connections_total", "Connections closed to make room", |it| {
            Some(it.evicted as f64)
        }),
    ]
}

/// Writes each metric of each subject, which comes with its labels.
fn write<T>(text: &mut String, group: &str, subjects: &[(String, T)], metrics: &[Metric<T>]) {
    for (name, help, read) in metrics {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let name = format!("signbridge_{group}_{name}");
        writeln!(text, "# HELP {name} {help}\n# TYPE {name} {kind}").ok();
        for (labels, subject) in subjects {
            if let Some(value) = read(subject) {
                writeln!(text, "{name}{{{labels}}} {value}").ok();
            }
        }
    }
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let escape = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
    let pairs = pairs.iter().map(|(name, value)| format!("{name}=\"{}\"", escape(value)));
    pairs.collect::<Vec<_>>().join(",")
}
