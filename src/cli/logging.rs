//! Where the log goes, and what it looks like.

use std::io::IsTerminal;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::prelude::*;

/// Logs changes of state to standard error, and with `frames` every frame too.
pub fn start(frames: bool) {
    let level = if frames { Level::DEBUG } else { Level::INFO };
    let local_time: fn(&mut Writer<'_>) -> std::fmt::Result =
        |writer| write!(writer, "{}", jiff::ZonedDateTime::now().strftime("%F %T%.3f"));
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false)
        .with_timer(local_time)
        .log_internal_errors(false);
    tracing_subscriber::registry()
        .with(layer)
        .with(Targets::new().with_target("signbridge", level))
        .init();
}
