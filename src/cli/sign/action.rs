//! Reads the action of `signbridge sign`: one that families share, or one of the sign's own family.

use std::any::Any;

use clap::{Arg, ArgAction, ArgMatches, Command as Clap};
use jiff::civil::DateTime;

use super::family::FamilyActions;
use crate::cli::host::{Host, SignHost};
use crate::cli::output::Failure;
use crate::map::SignSettings;
use crate::protocols::maintenance::Maintenance;
use crate::protocols::{Command, Job, Outcome, Setup, Step, am03127, gbox, m500n, mca2x16};

/// The command line of one sign, from the action on.
pub fn declare(sign: &SignSettings) -> Clap {
    let yes = Arg::new("yes").long("yes").short('y').global(true).action(ArgAction::SetTrue);
    let command = Clap::new("sign")
        .about(sign.line.family.title)
        .no_binary_name(true)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand_value_name("ACTION")
        .subcommand_help_heading("Actions")
        .arg(yes.help("Go ahead without asking, where an action has a warning"))
        .subcommands(shared_actions(&*sign.setup));
    match family_actions(&*sign.setup) {
        Some(actions) => actions.declare(command),
        None => command,
    }
}

/// Begins the action in `matches` on a new driver. Nothing is sent yet, and each call starts afresh.
pub fn start(sign: &SignSettings, matches: &ArgMatches) -> Result<Maintenance, Failure> {
    let (name, arguments) = matches.subcommand().ok_or("name an action")?;
    let unsupported = || format!("{} signs have no `{name}`", sign.line.family.name);
    let host = SignHost(sign);
    let content;
    let job = match name {
        "show" => {
            let text = arguments.get_one::<String>("text").map_or("", String::as_str);
            content = host.content(text)?;
            Job::Show { content: &content, again: true }
        }
        "probe" => Job::Probe,
        "light" => Job::ReadLight,
        "lamp-test" => Job::Command(Command::LampTest),
        "set-clock" => {
            let now = || jiff::ZonedDateTime::now().datetime();
            Job::Command(Command::SetClock(arguments.get_one("time").copied().unwrap_or_else(now)))
        }
        "beep" => Job::Command(Command::Beep),
        "erase" => Job::Command(Command::Erase),
        "restart" => Job::Command(Command::Restart),
        _ => return family_actions(&*sign.setup).ok_or_else(unsupported)?.start(matches, &host),
    };
    let mut driver = sign.setup.driver();
    let first = driver.begin(job);
    if first == Step::Done(Outcome::Unsupported) {
        return Err(unsupported().into());
    }
    let warning = (name == "erase")
        .then(|| format!("This erases everything that is stored in `{}`.", sign.name));
    Ok(Maintenance { warning, driver, first })
}

/// The actions that families share. Those that this sign lacks are hidden from the help.
fn shared_actions(setup: &dyn Setup) -> [Clap; 8] {
    let lacks =
        |command| setup.driver().begin(Job::Command(command)) == Step::Done(Outcome::Unsupported);
    let text = Arg::new("text").value_name("TEXT").required(true).allow_negative_numbers(true);
    let time = Arg::new("time")
        .value_name("TIME")
        .value_parser(clap::value_parser!(DateTime))
        .help("Such as \"2024-03-17 13:05\" [default: now]");
    let set_clock = Command::SetClock(DateTime::constant(2024, 1, 1, 0, 0, 0, 0));
    [
        Clap::new("show").about("Show a text, which may have markup").arg(text),
        Clap::new("probe").about("Ask whether the sign is there").hide(!setup.can_probe()),
        Clap::new("light").about("Read the light sensor").hide(setup.light_poll().is_none()),
        Clap::new("lamp-test").about("Light every LED").hide(lacks(Command::LampTest)),
        Clap::new("set-clock").about("Set the sign's clock").arg(time).hide(lacks(set_clock)),
        Clap::new("beep").about("Sound the sign's beeper").hide(lacks(Command::Beep)),
        Clap::new("erase").about("Erase the sign's memory").hide(lacks(Command::Erase)),
        Clap::new("restart").about("Restart the sign").hide(lacks(Command::Restart)),
    ]
}

/// The actions of the sign's own family. The big5 protocol has none beyond showing and deleting.
pub fn family_actions(setup: &dyn Setup) -> Option<&dyn FamilyActions> {
    fn of<T: FamilyActions + Any>(setup: &dyn Any) -> Option<&dyn FamilyActions> {
        Some(setup.downcast_ref::<T>()?)
    }
    of::<am03127::settings::Settings>(setup)
        .or_else(|| of::<gbox::settings::Settings>(setup))
        .or_else(|| of::<m500n::settings::Settings>(setup))
        .or_else(|| of::<mca2x16::settings::Settings>(setup))
}
