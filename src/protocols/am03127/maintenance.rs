//! The subcommands of `signbridge sign` that fill and empty the sign's own memory.

use std::path::{Path, PathBuf};

use clap::{ArgMatches, CommandFactory, Parser, value_parser};
use jiff::civil::{DateTime, Time};

use super::driver::{Exchange, LIVE_SCHEDULE};
use super::frame::{self, Graphic};
use super::reply::Expected;
use super::settings::Settings;
use super::{charset, render, style};
use crate::content::{Font, Named};
use crate::protocols::maintenance::{Host, Picture, arguments, no_such_command};

const MOST_SCHEDULED_PAGES: usize = 31;
/// The width and height of a character's square in a picture of glyphs.
const CELL: usize = 8;

/// Give a new ID to every am03127 sign on the line
///
/// The command has no address, so connect one sign at a time. Afterwards, write the new ID
/// as the sign's `address` in the map file.
#[derive(Parser)]
#[command(name = "set-id")]
struct SetId {
    /// The new ID, from 1 to 255
    #[arg(value_parser = value_parser!(u8).range(1..))]
    id: u8,
}

/// Store a text as one of the sign's pages
///
/// Live content overwrites page A, and the next ones if it has several pages, so count down
/// from Z. A stored page shows through `run-page` or `store-schedule`.
#[derive(Parser)]
#[command(name = "store-page")]
struct StorePage {
    /// The page, from A to Z
    #[arg(value_parser = page_name)]
    page: char,
    /// The text, with the map file's markup. Each {page} goes on with the next letter
    text: String,
}

/// Store a schedule: pages that show in turn between two times
///
/// While it runs, it hides the run page and so the PLC's content. Without --from and --to it
/// always runs. Set the sign's clock first, with `set-clock`.
#[derive(Parser)]
#[command(name = "store-schedule")]
struct StoreSchedule {
    /// The schedule, from A to E. The service uses E
    #[arg(value_parser = schedule_name)]
    schedule: char,
    /// Up to 31 page letters in the order of showing, such as XYXZ
    #[arg(value_parser = page_names)]
    pages: String,
    /// The start: 08:00 for every day, or 2027-03-01T08:00
    #[arg(long, value_name = "TIME", value_parser = moment, requires = "to")]
    from: Option<String>,
    /// The end, in the same form
    #[arg(long, value_name = "TIME", value_parser = moment, requires = "from")]
    to: Option<String>,
}

/// Choose the page that shows while no schedule runs
///
/// The service sets it back to A when it sends live content.
#[derive(Parser)]
#[command(name = "run-page")]
struct RunPage {
    /// The page, from A to Z
    #[arg(value_parser = page_name)]
    page: char,
}

/// Store a PNG file as graphic blocks, for {graphic=A1} in a text
///
/// A block is 32 dots wide and 8 high, and a wider picture goes on in the next blocks. Each
/// dot becomes red, green, amber or dark.
#[derive(Parser)]
#[command(name = "load-graphic")]
struct LoadGraphic {
    /// The first block, from A1 to P8
    #[arg(value_parser = graphic_name)]
    block: Graphic,
    /// The picture, at most 8 dots high
    png: PathBuf,
}

/// Replace the shapes of the characters U40 to U7F with those in a PNG file
///
/// The picture is a row of squares of 8 by 8 dots, each with a bright character at its top
/// left. Show one with {symbol=U40}. The letters from À to ÿ live in these cells, and lose
/// their shapes until `reset-glyphs`.
#[derive(Parser)]
#[command(name = "load-glyphs")]
struct LoadGlyphs {
    /// The picture, at most 8 dots high
    png: PathBuf,
    /// The first cell to replace, from U40 to U7F
    #[arg(long, value_name = "CELL", default_value = "U40", value_parser = custom_place)]
    first: u8,
    /// The font to change: normal (5 by 7 dots), bold (6 by 7) or narrow (4 by 7)
    #[arg(long, default_value = "normal", value_parser = custom_font)]
    font: char,
}

/// Bring back the factory's shapes of the characters U40 to U7F
#[derive(Parser)]
#[command(name = "reset-glyphs")]
struct ResetGlyphs;

/// Delete a page, or one line of it
#[derive(Parser)]
#[command(name = "delete-page")]
struct DeletePage {
    /// The page, from A to Z
    #[arg(value_parser = page_name)]
    page: char,
    /// Only this line, from 1 to 8
    #[arg(long, value_parser = value_parser!(u8).range(1..=8))]
    line: Option<u8>,
}

/// Delete a schedule
#[derive(Parser)]
#[command(name = "delete-schedule")]
struct DeleteSchedule {
    /// The schedule, from A to E
    #[arg(value_parser = schedule_name)]
    schedule: char,
}

pub fn commands() -> Vec<clap::Command> {
    vec![
        SetId::command(),
        StorePage::command(),
        StoreSchedule::command(),
        RunPage::command(),
        LoadGraphic::command(),
        LoadGlyphs::command(),
        ResetGlyphs::command(),
        DeletePage::command(),
        DeleteSchedule::command(),
    ]
}

pub struct Plan {
    pub exchanges: Vec<Exchange>,
    pub warning: Option<String>,
}

pub fn plan(
    name: &str,
    args: &ArgMatches,
    host: &dyn Host,
    settings: &Settings,
) -> Result<Plan, String> {
    let mut warning = None;
    let packets: Vec<Vec<u8>> = match name {
        "set-id" => {
            let SetId { id } = arguments(args)?;
            let exchanges = vec![Exchange::raw(settings, frame::set_id(id), Expected::Id(id))];
            let warning = format!(
                "every am03127 sign on this line will take the ID {id}: disconnect all but one first"
            );
            return Ok(Plan { exchanges, warning: Some(warning) });
        }
        "store-page" => store_pages(arguments(args)?, host, settings, &mut warning)?,
        "store-schedule" => {
            let StoreSchedule { schedule, pages, from, to } = arguments(args)?;
            warning = schedule_warning(schedule, settings);
            let period = period(from.as_deref().zip(to.as_deref()))?;
            vec![frame::schedule(schedule, period, &pages).into()]
        }
        "run-page" => vec![frame::run_page(arguments::<RunPage>(args)?.page).into()],
        "load-graphic" => graphics(arguments(args)?, host)?,
        "load-glyphs" => glyphs(arguments(args)?, host)?,
        "reset-glyphs" => vec![frame::RESET_GLYPHS.into()],
        "delete-page" => {
            let DeletePage { page, line } = arguments(args)?;
            let lines = line.map_or(1..=settings.lines, |line| line..=line);
            lines.map(|line| frame::delete_line(line, page).into()).collect()
        }
        "delete-schedule" => {
            vec![frame::delete_schedule(arguments::<DeleteSchedule>(args)?.schedule).into()]
        }
        _ => return Err(no_such_command(name)),
    };
    let exchanges = packets.iter().map(|packet| Exchange::packet(settings, packet)).collect();
    Ok(Plan { exchanges, warning })
}

fn store_pages(
    StorePage { page: first, text }: StorePage,
    host: &dyn Host,
    settings: &Settings,
    warning: &mut Option<String>,
) -> Result<Vec<Vec<u8>>, String> {
    let pages = host.content(&text)?.pages;
    if pages.is_empty() {
        return Err("the text is empty: use `delete-page` to empty a page".into());
    }
    if pages.len() > (first..='Z').count() {
        return Err(format!("{} pages from {first} would go beyond page Z", pages.len()));
    }
    let mut packets = Vec::new();
    for (name, page) in (first..='Z').zip(&pages) {
        let rendered = render::render(page, name, settings);
        if rendered.adjusted {
            let text = rendered.text;
            *warning =
                Some(format!("the sign cannot show page {name} as written; it gets {text:?}"));
        }
        for (line, packet) in (1..).zip(rendered.packets) {
            packets.push(packet.unwrap_or_else(|| frame::delete_line(line, name)).into());
        }
    }
    Ok(packets)
}

fn schedule_warning(schedule: char, settings: &Settings) -> Option<String> {
    if schedule == LIVE_SCHEDULE {
        Some(format!("the service replaces schedule {schedule} when it sends live content"))
    } else if !settings.keep_schedules {
        Some("the service deletes this schedule unless the sign has `keep-schedules = true`".into())
    } else {
        None
    }
}

/// The date of a schedule that runs every day.
const DAILY: &str = "000000";

fn period<'a>(ends: Option<(&'a str, &'a str)>) -> Result<[&'a str; 2], String> {
    match ends {
        None => Ok(frame::ALWAYS),
        Some((from, to)) if from.starts_with(DAILY) != to.starts_with(DAILY) => {
            Err("give a date with both --from and --to, or with neither".into())
        }
        Some((from, to)) if from > to => {
            Err("--to is before --from; for a night shift, store two schedules".into())
        }
        Some((from, to)) => Ok([from, to]),
    }
}

/// Reads a picture that is one line high and at most `columns` wide.
fn strip(png: &Path, columns: usize, host: &dyn Host) -> Result<Picture, String> {
    let picture = host.picture(png)?;
    if picture.width > columns || picture.height > Graphic::ROWS {
        let (png, width, height) = (png.display(), picture.width, picture.height);
        return Err(format!(
            "{png} is {width} by {height} dots, and there is room for {columns} by 8"
        ));
    }
    Ok(picture)
}

fn is_lit(channel: u8) -> bool {
    channel >= 128
}

fn graphics(
    LoadGraphic { block: first, png }: LoadGraphic,
    host: &dyn Host,
) -> Result<Vec<Vec<u8>>, String> {
    let blocks = first.block..=Graphic::LAST_BLOCK;
    let picture = strip(&png, blocks.len() * Graphic::COLUMNS, host)?;
    let packet = |(block, left): (u8, usize)| {
        Graphic { block, ..first }.packet(|x, y| {
            let [red, green, _] = picture.dot(left + x, y);
            u8::from(is_lit(red)) << 1 | u8::from(is_lit(green))
        })
    };
    Ok(blocks.zip((0..picture.width).step_by(Graphic::COLUMNS)).map(packet).collect())
}

fn glyphs(
    LoadGlyphs { png, first, font }: LoadGlyphs,
    host: &dyn Host,
) -> Result<Vec<Vec<u8>>, String> {
    let places = first..0x40;
    let picture = strip(&png, places.len() * CELL, host)?;
    let packet = |(place, left): (u8, usize)| {
        let lit = |x, y| u8::from(picture.dot(left + x, y).into_iter().any(is_lit));
        let row = |y| (0..CELL).fold(0, |row, x| row << 1 | lit(x, y));
        frame::glyph(font, place, std::array::from_fn(row))
    };
    Ok(places.zip((0..picture.width).step_by(CELL)).map(packet).collect())
}

fn letter_up_to(last: char, typed: &str) -> Result<char, String> {
    let letter = typed.to_ascii_uppercase().parse().ok();
    letter.filter(|c| ('A'..=last).contains(c)).ok_or(format!("write a letter from A to {last}"))
}

fn page_name(typed: &str) -> Result<char, String> {
    letter_up_to('Z', typed)
}

fn schedule_name(typed: &str) -> Result<char, String> {
    letter_up_to('E', typed)
}

fn page_names(typed: &str) -> Result<String, String> {
    let fits = (1..=MOST_SCHEDULED_PAGES).contains(&typed.len())
        && typed.bytes().all(|byte| byte.is_ascii_alphabetic());
    fits.then(|| typed.to_ascii_uppercase())
        .ok_or(format!("write 1 to {MOST_SCHEDULED_PAGES} letters with nothing between them"))
}

/// Reads a time, with or without a date, into YYMMDDHHmm.
fn moment(typed: &str) -> Result<String, String> {
    if let Ok(time) = Time::strptime("%H:%M", typed) {
        return Ok(format!("{DAILY}{}", time.strftime("%H%M")));
    }
    match DateTime::strptime("%Y-%m-%dT%H:%M", typed.replace(' ', "T")) {
        Ok(moment) if (2000..=2099).contains(&moment.year()) => {
            Ok(format!("{:02}{}", moment.year() % 100, moment.strftime("%m%d%H%M")))
        }
        _ => Err("write 08:00, or 2027-03-01T08:00 with a year from 2000 to 2099".into()),
    }
}

fn graphic_name(typed: &str) -> Result<Graphic, &'static str> {
    Graphic::named(typed).ok_or("write a letter from A to P and a block from 1 to 8, such as A1")
}

fn custom_place(typed: &str) -> Result<u8, &'static str> {
    let place = charset::named(typed).and_then(|code| code.checked_sub(charset::FIRST_CUSTOM));
    place.ok_or("write a cell from U40 to U7F")
}

fn custom_font(typed: &str) -> Result<char, &'static str> {
    let font = Font::parse(typed, &style::VOCABULARY).map(style::font).ok();
    font.filter(|font| *font < style::LARGE_FONT).ok_or("write normal, bold or narrow")
}
