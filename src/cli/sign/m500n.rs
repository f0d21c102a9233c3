//! The actions of `signbridge sign` that only m500n signs have.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, FromArgMatches, Subcommand, value_parser};
use jiff::civil::Time;

use super::family::FamilyActions;
use crate::cli::host::Host;
use crate::cli::output::Failure;
use crate::content::names::{self, Mistake};
use crate::protocols::m500n::maintenance::{Action, Audience, Sequence};
use crate::protocols::m500n::settings::Settings;
use crate::protocols::maintenance::Maintenance;

/// In the order of their bits.
const DAYS: [&str; 7] = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

#[derive(Subcommand)]
enum Arguments {
    /// Store a text as a file, which the sign then shows
    StorePage {
        /// The file's number, 1 to 99. The service overwrites file 1 with live content
        #[arg(value_parser = value_parser!(u8).range(1..=99))]
        file: u8,
        /// The text, with the map file's markup
        text: String,
        /// Erase every other file first
        #[arg(long)]
        clear: bool,
    },

    /// Store a sequence of files that the sign shows in turn by itself
    StoreSchedule {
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
    },

    /// Make the sign beep at intervals
    IntervalAlarm {
        /// How many times, up to 255; 0 stops it
        times: u8,
        /// The minutes between two beeps, up to 255
        #[arg(long, default_value_t = 1, value_name = "MINUTES")]
        every: u8,
    },

    /// Switch the chime on the hour on or off
    Chime {
        /// Whether the sign chimes
        #[arg(value_parser = ["on", "off"])]
        state: String,
    },

    /// Set the times of day at which the display goes on and off
    OnOff {
        /// When it goes on, as HH:MM or HH:MM:SS
        #[arg(value_parser = second)]
        on: Time,
        /// When it goes off, as HH:MM or HH:MM:SS
        #[arg(value_parser = second)]
        off: Time,
    },

    /// Store a picture, which a text then shows with {graphic=SLOT}
    LoadGraphic {
        /// 0 to 7
        #[arg(value_parser = value_parser!(u8).range(0..=7))]
        slot: u8,
        /// A PNG file of at most 80 by 7 dots. Its red and green each give off, dim or bright
        file: PathBuf,
    },
}

impl FamilyActions for Settings {
    fn declare(&self, command: clap::Command) -> clap::Command {
        let all = Arg::new("all").long("all").action(ArgAction::SetTrue);
        let all = all.help("Send it to every sign on this sign's line");
        Arguments::augment_subcommands(command).mut_subcommands(|action| {
            if Arguments::has_subcommand(action.get_name()) { action.arg(&all) } else { action }
        })
    }

    fn start(&self, matches: &ArgMatches, host: &dyn Host) -> Result<Maintenance, Failure> {
        let action = match Arguments::from_arg_matches(matches)? {
            Arguments::StorePage { file, text, clear } => {
                Action::StoreFile { file, content: host.content(&text)?, clear }
            }
            Arguments::StoreSchedule { number, files, days, from, to } => {
                Action::StoreSequence(Sequence { number, files, days, from, to })
            }
            Arguments::IntervalAlarm { times, every } => {
                Action::IntervalAlarm { times, minutes: every }
            }
            Arguments::Chime { state } => Action::HourlyChime(state == "on"),
            Arguments::OnOff { on, off } => Action::OnOff { on, off },
            Arguments::LoadGraphic { slot, file } => {
                Action::LoadGraphic { slot, picture: host.picture(&file)? }
            }
        };
        let is_for_all = matches.subcommand().is_some_and(|(_, given)| given.get_flag("all"));
        let audience = if is_for_all { Audience::EverySign } else { Audience::ThisSign };
        Ok(action.start(self, audience)?)
    }
}

/// Reads days and ranges of days, which may run over the weekend, into their bits.
fn days(typed: &str) -> Result<u8, Mistake> {
    let day = |typed| names::choose("day", typed, DAYS.into_iter().zip(0u8..));
    let mut bits = 0;
    for part in typed.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let first = day(first)?;
        let count = (day(last)? + 7 - first) % 7 + 1;
        for day in first..first + count {
            bits |= 1 << (day % 7);
        }
    }
    Ok(bits)
}

fn minute(typed: &str) -> Result<Time, &'static str> {
    Time::strptime("%H:%M", typed).map_err(|_| "write a time from 00:00 to 23:59")
}

fn second(typed: &str) -> Result<Time, &'static str> {
    Time::strptime("%H:%M:%S", typed).or_else(|_| minute(typed))
}
