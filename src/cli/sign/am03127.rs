//! The actions of `signbridge sign` that only am03127 signs have.

use std::path::PathBuf;

use clap::{ArgMatches, FromArgMatches, Subcommand, value_parser};
use jiff::civil::{DateTime, Time};

use super::family::FamilyActions;
use crate::cli::host::Host;
use crate::cli::output::Failure;
use crate::content::{Font, Named};
use crate::protocols::am03127::FAMILY;
use crate::protocols::am03127::maintenance::{self, Action, Graphic, MOST_SCHEDULED_PAGES, Moment};
use crate::protocols::am03127::settings::Settings;
use crate::protocols::maintenance::Maintenance;

#[derive(Subcommand)]
enum Arguments {
    /// Give a new ID to every am03127 sign on the line
    ///
    /// The command has no address, so connect one sign at a time. Afterwards, write the new ID
    /// as the sign's `address` in the map file.
    SetId {
        /// The new ID, from 1 to 255
        #[arg(value_parser = value_parser!(u8).range(1..))]
        id: u8,
    },

    /// Store a text as one of the sign's pages
    ///
    /// Live content overwrites page A, and the next ones if it has several pages, so count down
    /// from Z. A stored page shows through `run-page` or `store-schedule`.
    StorePage {
        /// The page, from A to Z
        #[arg(value_parser = page_name)]
        page: char,
        /// The text, with the map file's markup. Each {page} goes on with the next letter
        text: String,
    },

    /// Store a schedule: pages that show in turn between two times
    ///
    /// While it runs, it hides the run page and so the PLC's content. Without --from and --to it
    /// always runs. Set the sign's clock first, with `set-clock`.
    StoreSchedule {
        /// The schedule, from A to E. The service uses E
        #[arg(value_parser = schedule_name)]
        schedule: char,
        /// Up to 31 page letters in the order of showing, such as XYXZ
        #[arg(value_parser = page_names)]
        pages: String,
        /// The start: 08:00 for every day, or 2027-03-01T08:00
        #[arg(long, value_name = "TIME", value_parser = moment, requires = "to")]
        from: Option<Moment>,
        /// The end, in the same form
        #[arg(long, value_name = "TIME", value_parser = moment, requires = "from")]
        to: Option<Moment>,
    },

    /// Choose the page that shows while no schedule runs
    ///
    /// The service sets it back to A when it sends live content.
    RunPage {
        /// The page, from A to Z
        #[arg(value_parser = page_name)]
        page: char,
    },

    /// Store a PNG file as graphic blocks, for {graphic=A1} in a text
    ///
    /// A block is 32 dots wide and 8 high, and a wider picture goes on in the next blocks. Each
    /// dot becomes red, green, amber or dark.
    LoadGraphic {
        /// The first block, from A1 to P8
        #[arg(value_parser = graphic_name)]
        block: Graphic,
        /// The picture, at most 8 dots high
        png: PathBuf,
    },

    /// Replace the shapes of the characters U40 to U7F with those in a PNG file
    ///
    /// The picture is a row of squares of 8 by 8 dots, each with a bright character at its top
    /// left. Show one with {symbol=U40}. The letters from À to ÿ live in these cells, and lose
    /// their shapes until `reset-glyphs`.
    LoadGlyphs {
        /// The picture, at most 8 dots high
        png: PathBuf,
        /// The first cell to replace, from U40 to U7F
        #[arg(long, value_name = "CELL", default_value = "U40", value_parser = custom_place)]
        first: u8,
        /// The font to change: normal (5 by 7 dots), bold (6 by 7) or narrow (4 by 7)
        #[arg(long, default_value = "normal", value_parser = custom_font)]
        font: char,
    },

    /// Bring back the factory's shapes of the characters U40 to U7F
    ResetGlyphs,

    /// Delete a page, or one line of it
    DeletePage {
        /// The page, from A to Z
        #[arg(value_parser = page_name)]
        page: char,
        /// Only this line, from 1 to 8
        #[arg(long, value_parser = value_parser!(u8).range(1..=8))]
        line: Option<u8>,
    },

    /// Delete a schedule
    DeleteSchedule {
        /// The schedule, from A to E
        #[arg(value_parser = schedule_name)]
        schedule: char,
    },

    /// Light a sign that another program has left dark in the middle of an update
    ///
    /// It sends <BF>, with which other programs end an update. The manual does not list it.
    #[allow(rustdoc::invalid_html_tags, reason = "this comment is the action's help")]
    EndUpdate,
}

impl FamilyActions for Settings {
    fn declare(&self, command: clap::Command) -> clap::Command {
        Arguments::augment_subcommands(command)
    }

    fn start(&self, matches: &ArgMatches, host: &dyn Host) -> Result<Maintenance, Failure> {
        let action = match Arguments::from_arg_matches(matches)? {
            Arguments::SetId { id } => Action::SetId(id),
            Arguments::StorePage { page, text } => {
                Action::StorePages { first: page, pages: host.content(&text)?.pages }
            }
            Arguments::StoreSchedule { schedule, pages, from, to } => {
                Action::StoreSchedule { schedule, pages, period: from.zip(to) }
            }
            Arguments::RunPage { page } => Action::RunPage(page),
            Arguments::LoadGraphic { block, png } => {
                Action::LoadGraphic { first: block, picture: host.picture(&png)? }
            }
            Arguments::LoadGlyphs { png, first, font } => {
                Action::LoadGlyphs { first, font, picture: host.picture(&png)? }
            }
            Arguments::EndUpdate => Action::EndUpdate,
            Arguments::ResetGlyphs => Action::ResetGlyphs,
            Arguments::DeletePage { page, line } => Action::DeletePage { page, line },
            Arguments::DeleteSchedule { schedule } => Action::DeleteSchedule(schedule),
        };
        Ok(action.start(self)?)
    }
}

fn letter_up_to(last: char, typed: &str) -> Option<char> {
    typed.to_ascii_uppercase().parse().ok().filter(|c| ('A'..=last).contains(c))
}

fn page_name(typed: &str) -> Result<char, &'static str> {
    letter_up_to('Z', typed).ok_or("write a letter from A to Z")
}

fn schedule_name(typed: &str) -> Result<char, &'static str> {
    letter_up_to('E', typed).ok_or("write a letter from A to E")
}

fn page_names(typed: &str) -> Result<String, Failure> {
    let is_letters = typed.bytes().all(|byte| byte.is_ascii_alphabetic());
    if !is_letters || !(1..=MOST_SCHEDULED_PAGES).contains(&typed.len()) {
        let fix = format!("write 1 to {MOST_SCHEDULED_PAGES} letters with nothing between them");
        return Err(fix.into());
    }
    Ok(typed.to_ascii_uppercase())
}

fn moment(typed: &str) -> Result<Moment, &'static str> {
    if let Ok(time) = Time::strptime("%H:%M", typed) {
        return Ok(Moment::Daily(time));
    }
    match DateTime::strptime("%Y-%m-%dT%H:%M", typed.replace(' ', "T")) {
        Ok(moment) if (2000..=2099).contains(&moment.year()) => Ok(Moment::Dated(moment)),
        _ => Err("write 08:00, or 2027-03-01T08:00 with a year from 2000 to 2099"),
    }
}

fn graphic_name(typed: &str) -> Result<Graphic, &'static str> {
    Graphic::named(typed).ok_or("write a letter from A to P and a block from 1 to 8, such as A1")
}

fn custom_place(typed: &str) -> Result<u8, &'static str> {
    maintenance::glyph_place(typed).ok_or("write a cell from U40 to U7F")
}

fn custom_font(typed: &str) -> Result<char, &'static str> {
    let font = Font::parse(typed, &FAMILY.vocabulary).ok();
    font.and_then(maintenance::glyph_font).ok_or("write normal, bold or narrow")
}
