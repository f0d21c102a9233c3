//! Where the log goes, and what it looks like on a terminal and in the journal.

use std::fmt;
use std::fs::File;
use std::io::{IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

/// Logs changes of state to standard error, and with `frames` every frame too. A command that
/// reports the state of its port itself `is_quiet`.
pub fn start(frames: bool, is_quiet: bool) {
    let level = if frames { Level::DEBUG } else { Level::INFO };
    let of_reopener = if is_quiet { Level::ERROR } else { level };
    let targets = [("signbridge", level), ("signbridge::port::reopener", of_reopener)];
    let local_time: fn(&mut Writer<'_>) -> fmt::Result =
        |writer| write!(writer, "{}", jiff::ZonedDateTime::now().strftime("%F %T%.3f"));
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .log_internal_errors(false);
    let layer = if is_journal() {
        layer.event_format(Journal).boxed()
    } else {
        layer.with_target(false).with_timer(local_time).boxed()
    };
    tracing_subscriber::registry().with(layer).with(Targets::new().with_targets(targets)).init();
}

/// Prints why a command failed.
pub fn print_failure(text: &str) {
    let text = if is_journal() { with_priority(Level::ERROR, text) } else { format!("{text}\n") };
    std::io::stderr().write_all(text.as_bytes()).ok();
}

/// Whether standard error leads to journald. The variable alone does not tell: a shell that was
/// started by a service inherits it.
fn is_journal() -> bool {
    let Ok(journal) = std::env::var("JOURNAL_STREAM") else { return false };
    let stderr = std::io::stderr().as_fd().try_clone_to_owned().map(File::from);
    let stderr = stderr.and_then(|file| file.metadata());
    stderr.is_ok_and(|stderr| journal == format!("{}:{}", stderr.dev(), stderr.ino()))
}

/// The bare message: journald adds the time, and colours by priority.
struct Journal;

impl<S, N> FormatEvent<S, N> for Journal
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut message = String::new();
        context.format_fields(Writer::new(&mut message), event)?;
        writer.write_str(&with_priority(*event.metadata().level(), &message))
    }
}

/// journald makes an entry of each line, so each needs the prefix of sd-daemon(3). That also keeps
/// a line of the user's text from being read as one.
fn with_priority(level: Level, message: &str) -> String {
    let priority = match level {
        Level::ERROR => 3,
        Level::WARN => 4,
        Level::INFO => 6,
        _ => 7,
    };
    message.lines().map(|line| format!("<{priority}>{line}\n")).collect()
}
