//! The family's subcommands of `signbridge sign`.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, CommandFactory, Parser, value_parser};
use jiff::civil::{Time, time};

use super::frame::{self, Header};
use super::graphic;
use super::render::render;
use crate::content::names::{self, Mistake};
use crate::protocols::maintenance::{Host, Maintenance, arguments, no_such_command};
use crate::protocols::{Step, Wait};

const DAYS: [&str; 7] = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
const EVERY_DAY: u8 = 0x7F;

/// Store a text as a file, which the sign then shows
#[derive(Debug, Parser)]
struct StorePage {
    /// The file's number, 1 to 99. The service overwrites file 1 with live content
    #[arg(value_parser = value_parser!(u8).range(1..=99))]
    file: u8,
    /// The text, with the map file's markup
    text: String,
    /// Erase every other file first
    #[arg(long)]
    clear: bool,
}

/// Store a sequence of files that the sign shows in turn by itself
#[derive(Debug, Parser)]
struct StoreSchedule {
    /// The sequence's number, 0 to 9
    #[arg(value_parser = value_parser!(u8).range(0..=9))]
    number: u8,
    /// The numbers of its files, in order
    #[arg(required = true, num_args = 1..=99, value_parser = value_parser!(u8).range(0..=99))]
    files: Vec<u8>,
    /// Only on these days, such as mon-fri or sat,sun
    #[arg(long, value_parser = days)]
    days: Option<u8>,
    /// Only from this time, as HH:MM
    #[arg(long, value_parser = minute)]
    from: Option<Time>,
    /// Only until this time, as HH:MM
    #[arg(long, value_parser = minute)]
    to: Option<Time>,
}

/// Make the sign beep at intervals
#[derive(Debug, Parser)]
struct IntervalAlarm {
    /// How many times, up to 255; 0 stops it
    times: u8,
    /// The minutes between two beeps, up to 255
    #[arg(long, default_value_t = 1, value_name = "MINUTES")]
    every: u8,
}

/// Switch the chime on the hour on or off
#[derive(Debug, Parser)]
struct Chime {
    /// Whether the sign chimes
    #[arg(value_parser = ["on", "off"])]
    state: String,
}

/// Set the times of day at which the display goes on and off
#[derive(Debug, Parser)]
struct OnOff {
    /// When it goes on, as HH:MM or HH:MM:SS
    #[arg(value_parser = second)]
    on: Time,
    /// When it goes off, as HH:MM or HH:MM:SS
    #[arg(value_parser = second)]
    off: Time,
}

/// Store a picture, which a text then shows with {graphic=SLOT}
#[derive(Debug, Parser)]
struct LoadGraphic {
    /// 0 to 7
    #[arg(value_parser = value_parser!(u8).range(0..=7))]
    slot: u8,
    /// A PNG file of at most 80 by 7 dots. Its red and green each give off, dim or bright
    file: PathBuf,
}

fn days(typed: &str) -> Result<u8, Mistake> {
    let day = |typed| names::choose("day", typed, DAYS.into_iter().zip(0u8..));
    typed.split(',').try_fold(0, |days, part| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last) = (day(first)?, day(last)?);
        let count = (last + 7 - first) % 7 + 1;
        Ok((first..first + count).fold(days, |days, day| days | 1 << (day % 7)))
    })
}

fn minute(typed: &str) -> Result<Time, &'static str> {
    Time::strptime("%H:%M", typed).map_err(|_| "write a time from 00:00 to 23:59")
}

fn second(typed: &str) -> Result<Time, &'static str> {
    Time::strptime("%H:%M:%S", typed).or_else(|_| minute(typed))
}

pub fn commands() -> Vec<clap::Command> {
    let all = Arg::new("all").long("all").action(ArgAction::SetTrue);
    let all = all.help("Send it to every sign on this sign's line");
    let commands = [
        StorePage::command().name("store-page"),
        StoreSchedule::command().name("store-schedule"),
        IntervalAlarm::command().name("interval-alarm"),
        Chime::command().name("chime"),
        OnOff::command().name("on-off"),
        LoadGraphic::command().name("load-graphic"),
    ];
    commands.map(|command| command.arg(&all)).into()
}

pub fn plan(
    name: &str,
    args: &ArgMatches,
    host: &dyn Host,
    mut header: Header,
) -> Result<Maintenance, String> {
    let mut warnings = Vec::new();
    let groups = match name {
        "store-page" => {
            let StorePage { file, text, clear } = arguments(args)?;
            header.clear = clear;
            let (frames, shown) = render(&host.content(&text)?);
            warnings.extend(clear.then_some("--clear erases every other file in the sign."));
            warnings.extend(shown.adjusted.then_some("The sign cannot show that text as written."));
            frame::file(file, &frames)
        }
        "store-schedule" => {
            warnings.push("While a sequence is due, the sign shows it in place of live content.");
            sequence(arguments(args)?)
        }
        "interval-alarm" => {
            let IntervalAlarm { times, every } = arguments(args)?;
            frame::interval_alarm(times, every)
        }
        "chime" => frame::hourly_chime(arguments::<Chime>(args)?.state == "on"),
        "on-off" => {
            let OnOff { on, off } = arguments(args)?;
            frame::on_and_off(on, off)
        }
        "load-graphic" => {
            let LoadGraphic { slot, file } = arguments(args)?;
            frame::graphic(slot, &graphic::planes(&host.picture(&file)?)?)
        }
        _ => return Err(no_such_command(name)),
    };
    if args.get_flag("all") {
        header.address = None;
        warnings.push("This reaches every sign on the line.");
    }
    let warning = (!warnings.is_empty()).then(|| warnings.join(" "));
    Ok(Maintenance {
        warning,
        first: Step::Send { frame: header.packet(&groups), wait: Wait::NONE },
    })
}

fn sequence(StoreSchedule { number, files, days, from, to }: StoreSchedule) -> Vec<u8> {
    if (days, from, to) == (None, None, None) {
        return frame::sequence(number, &files);
    }
    let (from, to) = (from.unwrap_or(Time::MIN), to.unwrap_or(time(23, 59, 0, 0)));
    frame::timed_sequence(number, days.unwrap_or(EVERY_DAY), from, to, &files)
}
