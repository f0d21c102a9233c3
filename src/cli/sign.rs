//! `signbridge sign`: what is done once at commissioning, straight on the line.

mod action;
mod am03127;
mod family;
mod gbox;
mod m500n;
mod mca2x16;
#[cfg(test)]
mod tests;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use super::output::{Failure, say};
use crate::line::{DirectLine, fault_of};
use crate::map::{Map, SignSettings};
use crate::protocols::maintenance::Maintenance;
use crate::protocols::{self, Event, Job, Outcome, Output, Replies};

#[derive(Debug, clap::Args)]
#[command(
    disable_help_flag = true,
    override_usage = "signbridge sign [OPTIONS] <MAP> <NAME> [ACTION]...",
    after_help = "`signbridge sign MAP NAME` lists the actions of that sign's family."
)]
pub struct Args {
    /// The map file
    #[arg(required_unless_present = "help")]
    map: Option<PathBuf>,
    /// The sign's name in the map
    #[arg(required_unless_present = "help")]
    name: Option<String>,
    /// What to do, and its arguments
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    action: Vec<String>,
    /// Print help
    #[arg(long, short)]
    help: bool,
}

/// `command_line` is the whole program's, from which the general help is printed.
pub async fn run(args: Args, command_line: clap::Command) -> Result<(), Failure> {
    // Once a sign is named, the help to give is that of its family.
    let Some((path, name)) = args.map.zip(args.name) else {
        command_line.get_matches_from(["signbridge", "help", "sign"]);
        return Ok(());
    };
    let map = Map::load(&path)?;
    let sign = map.sign(&name)?;
    let program = format!("signbridge sign {} {name}", path.display());
    let words = args.action.into_iter().chain(args.help.then(|| "--help".to_owned()));
    let matches = action::declare(sign).bin_name(program).get_matches_from(words);
    let job = action::start(sign, &matches)?;
    let mut line = DirectLine::open(sign.line.clone()).await?;
    if let Some(warning) = &job.warning {
        confirm(warning, matches.get_flag("yes"))?;
    }
    match play_with_retries(&mut line, sign, job, &matches).await? {
        Outcome::Failed(failure) => {
            let fault = fault_of(failure);
            return Err(format!("{}: {fault}: {}", sign.name, fault.advice()).into());
        }
        Outcome::Shown(shown) if shown.adjusted => {
            say(format_args!("adjusted to fit the sign: {:?}", shown.text))
        }
        _ => {}
    }
    let done = if sign.setup.replies() == Replies::None {
        "sent; this sign does not reply"
    } else {
        "done"
    };
    say(format_args!("{}: {done}", sign.name));
    Ok(())
}

/// Tries the action as often as the line's `retries` allow, and tells what the last try brought.
async fn play_with_retries(
    line: &mut DirectLine,
    sign: &SignSettings,
    mut job: Maintenance,
    matches: &clap::ArgMatches,
) -> Result<Outcome, Failure> {
    let mut retries_left = sign.line.retries;
    loop {
        let mut events = Vec::new();
        let outcome = if sign.setup.replies() == Replies::Unasked {
            line.play_and_listen(&mut *job.driver, job.first, &mut events).await?
        } else {
            line.play(&mut *job.driver, job.first, &mut events).await?
        };
        // An output may be the backup of what the action then half overwrote. A second try would
        // back up the damage.
        let has_output = events.iter().any(|event| matches!(event, Event::Output(_)));
        if !matches!(outcome, Outcome::Failed(_)) || retries_left == 0 || has_output {
            events.into_iter().try_for_each(tell)?;
            return Ok(outcome);
        }
        retries_left -= 1;
        if outcome == Outcome::Failed(protocols::Failure::NoReply) && sign.setup.restores_address()
        {
            say(format_args!("{}: no reply, so it is sent its ID, as `set-id` asks", sign.name));
            let mut driver = sign.setup.driver();
            let first = driver.begin(Job::RestoreAddress);
            line.play(&mut *driver, first, &mut Vec::new()).await?;
        }
        job = action::start(sign, matches)?;
    }
}

fn confirm(warning: &str, agreed: bool) -> Result<(), Failure> {
    let (stdin, mut stderr) = (std::io::stdin(), std::io::stderr());
    writeln!(stderr, "warning: {warning}")?;
    let mut answer = String::new();
    if !agreed && stdin.is_terminal() {
        write!(stderr, "Go ahead? [y/N] ")?;
        stdin.read_line(&mut answer)?;
    }
    match agreed || ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
        true => Ok(()),
        false => Err("nothing was sent; add --yes to go ahead".into()),
    }
}

fn tell(event: Event) -> Result<(), Failure> {
    match event {
        Event::Output(Output::Text(text)) | Event::Advice(text) => say(text),
        Event::Output(Output::File { path, bytes }) => {
            // The file may be the only copy of what the sign held before.
            std::fs::File::create_new(&path)
                .and_then(|mut file| file.write_all(&bytes))
                .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
            say(format_args!("wrote {} bytes to {}", bytes.len(), path.display()));
        }
        Event::Light { raw, level: Some(level) } => {
            say(format_args!("light {level} of 100 (raw {raw})"))
        }
        _ => {}
    }
    Ok(())
}
