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
use crate::map::Map;
use crate::protocols::maintenance::Maintenance;
use crate::protocols::{self, Event, Outcome, Output, Replies};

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
    let Maintenance { warning, mut driver, first } = action::start(sign, &matches)?;
    let mut line = DirectLine::open(sign.line.clone()).await?;
    if let Some(warning) = warning {
        confirm(&warning, matches.get_flag("yes"))?;
    }
    let mut events = Vec::new();
    let outcome = line.play(&mut *driver, first, &mut events).await?;
    events.into_iter().try_for_each(tell)?;
    match outcome {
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
        Event::Rejected => return Err(protocols::Failure::Refused.into()),
        _ => {}
    }
    Ok(())
}
