//! `signbridge sign`: what is done once at commissioning, straight on the line.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command as Clap};
use jiff::civil::DateTime;

use super::host::SignHost;
use super::{Failure, say};
use crate::line::{DirectLine, fault_of};
use crate::map::{Map, SignSettings};
use crate::protocols::maintenance::{Host, Maintenance, Output};
use crate::protocols::{self, Command, Driver, Event, Job, Outcome, Replies, Step};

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
    let matches = actions(sign).bin_name(program).get_matches_from(words);
    let (action, arguments) = matches.subcommand().ok_or("name an action")?;
    let mut driver = sign.setup.driver();
    let Maintenance { warning, first } = prepare(sign, &mut *driver, action, arguments)?;
    if first == Step::Done(Outcome::Unsupported) {
        return Err(format!("{} signs have no `{action}`", sign.line.family.name).into());
    }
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

/// The actions that every family shares, where this sign has them, and its family's own.
fn actions(sign: &SignSettings) -> Clap {
    let can = |command| {
        sign.setup.driver().begin(Job::Command(command)) != Step::Done(Outcome::Unsupported)
    };
    let time = Arg::new("time").value_name("TIME").value_parser(clap::value_parser!(DateTime));
    let common = [
        (
            true,
            Clap::new("show").about("Show a text, which may have markup").arg(
                Arg::new("text").value_name("TEXT").required(true).allow_negative_numbers(true),
            ),
        ),
        (sign.setup.can_probe(), Clap::new("probe").about("Ask whether the sign is there")),
        (sign.setup.light_poll().is_some(), Clap::new("light").about("Read the light sensor")),
        (can(Command::LampTest), Clap::new("lamp-test").about("Light every LED")),
        (
            can(Command::SetClock(DateTime::constant(2024, 1, 1, 0, 0, 0, 0))),
            Clap::new("set-clock")
                .about("Set the sign's clock")
                .arg(time.help("Such as \"2024-03-17 13:05\" [default: now]")),
        ),
        (can(Command::Beep), Clap::new("beep").about("Sound the sign's beeper")),
        (can(Command::Erase), Clap::new("erase").about("Erase the sign's memory")),
        (can(Command::Restart), Clap::new("restart").about("Restart the sign")),
    ];
    let yes = Arg::new("yes").long("yes").short('y').global(true).action(ArgAction::SetTrue);
    Clap::new("sign")
        .about(sign.line.family.title)
        .no_binary_name(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand_value_name("ACTION")
        .subcommand_help_heading("Actions")
        .arg(yes.help("Go ahead without asking, where an action has a warning"))
        .subcommands(common.into_iter().map(|(has, action)| action.hide(!has)))
        .subcommands((sign.line.family.maintenance)())
}

fn prepare(
    sign: &SignSettings,
    driver: &mut dyn Driver,
    action: &str,
    arguments: &ArgMatches,
) -> Result<Maintenance, Failure> {
    let host = SignHost(sign);
    let content;
    let job = match action {
        "show" => {
            content =
                host.content(arguments.get_one::<String>("text").map_or("", String::as_str))?;
            Job::Show { content: &content, again: true }
        }
        "probe" => Job::Probe,
        "light" => Job::ReadLight,
        "lamp-test" => Job::Command(Command::LampTest),
        "set-clock" => Job::Command(Command::SetClock(
            arguments.get_one("time").copied().unwrap_or_else(|| host.now()),
        )),
        "beep" => Job::Command(Command::Beep),
        "erase" => Job::Command(Command::Erase),
        "restart" => Job::Command(Command::Restart),
        own => return Ok(driver.maintain(own, arguments, &host)?),
    };
    let warning = (action == "erase")
        .then(|| format!("This erases everything that is stored in `{}`.", sign.name));
    Ok(Maintenance { warning, first: driver.begin(job) })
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
