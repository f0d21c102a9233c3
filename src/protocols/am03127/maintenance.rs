//! The actions that fill and empty the sign's own memory.

use jiff::civil::{DateTime, Time};

use super::driver::{LIVE_SCHEDULE, SignDriver};
pub use super::frame::Graphic;
use super::settings::Settings;
use super::{charset, frame, render, style};
use crate::content::{Font, Page};
use crate::protocols::maintenance::{Maintenance, Picture};

pub const MOST_SCHEDULED_PAGES: usize = 31;
/// The width and height of a character's square in a picture of glyphs.
const CELL: usize = 8;
/// How many characters have a shape that can be replaced.
const GLYPH_PLACES: u8 = 0x40;

/// Pages and schedules are named by their capital letters.
#[derive(Debug)]
pub enum Action {
    /// Gives this ID to every sign on the line.
    SetId(u8),
    StorePages {
        first: char,
        pages: Vec<Page>,
    },
    /// Without a period, the schedule always runs.
    StoreSchedule {
        schedule: char,
        pages: String,
        period: Option<(Moment, Moment)>,
    },
    RunPage(char),
    LoadGraphic {
        first: Graphic,
        picture: Picture,
    },
    /// `first` comes from [`glyph_place`], and `font` from [`glyph_font`].
    LoadGlyphs {
        first: u8,
        font: char,
        picture: Picture,
    },
    ResetGlyphs,
    /// Without a line, every line of the page.
    DeletePage {
        page: char,
        line: Option<u8>,
    },
    DeleteSchedule(char),
    /// Ends an update that another program has left open.
    EndUpdate,
}

/// The start or the end of a schedule.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Moment {
    Daily(Time),
    Dated(DateTime),
}

#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error("the text is empty: use `delete-page` to empty a page")]
    NoPages,
    #[error("{count} pages from {first} would go beyond page Z")]
    TooManyPages { first: char, count: usize },
    #[error("give a date with both --from and --to, or with neither")]
    OneDate,
    #[error("--to is before --from; for a night shift, store two schedules")]
    EndsBeforeStart,
    #[error("the picture is {width} by {height} dots, and there is room for {columns} by 8")]
    PictureTooLarge { width: usize, height: usize, columns: usize },
}

type Packets = Vec<Vec<u8>>;

impl Action {
    pub fn start(self, settings: &Settings) -> Result<Maintenance, ActionError> {
        let mut driver = Box::new(SignDriver::new(*settings));
        let mut warning = None;
        let packets = match self {
            Self::SetId(id) => {
                let warning = format!(
                    "every am03127 sign on this line will take the ID {id}: disconnect all but one first"
                );
                return Ok(Maintenance {
                    warning: Some(warning),
                    first: driver.set_id(id),
                    driver,
                });
            }
            Self::StorePages { first, pages } => {
                store_pages(first, &pages, settings, &mut warning)?
            }
            Self::StoreSchedule { schedule, pages, period } => {
                warning = schedule_warning(schedule, settings);
                vec![store_schedule(schedule, &pages, period)?.into()]
            }
            Self::RunPage(page) => vec![frame::run_page(page).into()],
            Self::LoadGraphic { first, picture } => graphics(first, &picture)?,
            Self::LoadGlyphs { first, font, picture } => glyphs(first, font, &picture)?,
            Self::EndUpdate => vec![frame::END_UPDATE.into()],
            Self::ResetGlyphs => vec![frame::RESET_GLYPHS.into()],
            Self::DeletePage { page, line } => {
                let lines = line.map_or(1..=settings.lines, |line| line..=line);
                lines.map(|line| frame::delete_line(line, page).into()).collect()
            }
            Self::DeleteSchedule(schedule) => vec![frame::delete_schedule(schedule).into()],
        };
        Ok(Maintenance { warning, first: driver.send_packets(&packets), driver })
    }
}

impl Moment {
    /// As YYMMDDHHmm. A schedule that runs every day has the date 000000.
    fn digits(self) -> String {
        match self {
            Self::Daily(time) => format!("000000{}", time.strftime("%H%M")),
            Self::Dated(time) => {
                format!("{:02}{}", time.year().rem_euclid(100), time.strftime("%m%d%H%M"))
            }
        }
    }
}

/// The place of the cell with this name among those whose shapes can be replaced, U40 to U7F.
pub fn glyph_place(name: &str) -> Option<u8> {
    charset::named(name)?.checked_sub(charset::FIRST_CUSTOM)
}

/// The letter of a font, if its shapes can be replaced.
pub fn glyph_font(font: Font) -> Option<char> {
    Some(style::font(font)).filter(|letter| *letter < style::LARGE_FONT)
}

fn store_pages(
    first: char,
    pages: &[Page],
    settings: &Settings,
    warning: &mut Option<String>,
) -> Result<Packets, ActionError> {
    if pages.is_empty() {
        return Err(ActionError::NoPages);
    }
    if pages.len() > (first..='Z').count() {
        return Err(ActionError::TooManyPages { first, count: pages.len() });
    }
    let mut packets = Vec::new();
    for (name, page) in (first..='Z').zip(pages) {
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

fn store_schedule(
    schedule: char,
    pages: &str,
    period: Option<(Moment, Moment)>,
) -> Result<String, ActionError> {
    match period {
        None => Ok(frame::schedule(schedule, frame::ALWAYS, pages)),
        Some((Moment::Daily(_), Moment::Dated(_)) | (Moment::Dated(_), Moment::Daily(_))) => {
            Err(ActionError::OneDate)
        }
        Some((from, to)) if from > to => Err(ActionError::EndsBeforeStart),
        Some((from, to)) => Ok(frame::schedule(schedule, [&from.digits(), &to.digits()], pages)),
    }
}

/// Refuses a picture that is more than one line high, or more than `columns` wide.
fn check_size(picture: &Picture, columns: usize) -> Result<(), ActionError> {
    let Picture { width, height, .. } = *picture;
    if width > columns || height > Graphic::ROWS {
        return Err(ActionError::PictureTooLarge { width, height, columns });
    }
    Ok(())
}

fn is_lit(channel: u8) -> bool {
    channel >= 128
}

fn graphics(first: Graphic, picture: &Picture) -> Result<Packets, ActionError> {
    let blocks = first.block..=Graphic::LAST_BLOCK;
    check_size(picture, blocks.len() * Graphic::COLUMNS)?;
    let mut packets = Vec::new();
    for (block, left) in blocks.zip((0..picture.width).step_by(Graphic::COLUMNS)) {
        packets.push(Graphic { block, ..first }.packet(|x, y| {
            let [red, green, _] = picture.dot(left + x, y);
            u8::from(is_lit(red)) << 1 | u8::from(is_lit(green))
        }));
    }
    Ok(packets)
}

fn glyphs(first: u8, font: char, picture: &Picture) -> Result<Packets, ActionError> {
    let places = first..GLYPH_PLACES;
    check_size(picture, places.len() * CELL)?;
    let mut packets = Vec::new();
    for (place, left) in places.zip((0..picture.width).step_by(CELL)) {
        let row = |y| picture.eight_dots(left, y, |dot| dot.into_iter().any(is_lit));
        packets.push(frame::glyph(font, place, std::array::from_fn(row)));
    }
    Ok(packets)
}
