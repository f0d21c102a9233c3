//! The actions that fill the sign's own memory and set its timers.

use jiff::civil::{Time, time};

use super::driver::SignDriver;
use super::frame::{self, Header};
use super::render::render;
use super::settings::Settings;
use crate::content::Content;
use crate::protocols::driver::Outcome;
use crate::protocols::maintenance::{Maintenance, Picture};

const EVERY_DAY: u8 = 0x7F;
/// A custom graphic has this size, whatever the width of the sign.
const GRAPHIC_COLUMNS: usize = 80;
const GRAPHIC_ROWS: usize = 7;
/// Red 1, red 2, green 1 and green 2: a channel of the picture, and the level from which it lights
/// that plane. A dim dot has the first plane of its colour, and a bright one has both.
const PLANES: [(usize, u8); 4] = [(0, 64), (0, 192), (1, 64), (1, 192)];

#[derive(Debug)]
pub enum Action {
    /// With `clear`, the sign first erases every other file.
    StoreFile {
        file: u8,
        content: Content,
        clear: bool,
    },
    StoreSequence(Sequence),
    IntervalAlarm {
        times: u8,
        minutes: u8,
    },
    HourlyChime(bool),
    OnOff {
        on: Time,
        off: Time,
    },
    LoadGraphic {
        slot: u8,
        picture: Picture,
    },
}

/// Files that the sign shows in turn by itself. Without days and times, it always does.
#[derive(Debug)]
pub struct Sequence {
    pub number: u8,
    pub files: Vec<u8>,
    /// Bit 0 is Sunday.
    pub days: Option<u8>,
    pub from: Option<Time>,
    pub to: Option<Time>,
}

/// Which signs on the line an action is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    ThisSign,
    EverySign,
}

#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error(
        "the picture is {width} by {height}, and a graphic {GRAPHIC_COLUMNS} by {GRAPHIC_ROWS}"
    )]
    PictureTooLarge { width: usize, height: usize },
}

impl Action {
    pub fn start(
        self,
        settings: &Settings,
        audience: Audience,
    ) -> Result<Maintenance, ActionError> {
        let mut header = Header { address: Some(settings.address), clear: false };
        let mut warnings = Vec::new();
        let groups = match self {
            Self::StoreFile { file, content, clear } => {
                header.clear = clear;
                let (frames, shown) = render(&content, settings);
                warnings.extend(clear.then_some("--clear erases every other file in the sign."));
                warnings
                    .extend(shown.adjusted.then_some("The sign cannot show that text as written."));
                frame::file(file, &frames)
            }
            Self::StoreSequence(sequence) => {
                warnings
                    .push("While a sequence is due, the sign shows it in place of live content.");
                sequence.group()
            }
            Self::IntervalAlarm { times, minutes } => frame::interval_alarm(times, minutes),
            Self::HourlyChime(on) => frame::hourly_chime(on),
            Self::OnOff { on, off } => frame::on_and_off(on, off),
            Self::LoadGraphic { slot, picture } => frame::graphic(slot, &planes(&picture)?),
        };
        if audience == Audience::EverySign {
            header.address = None;
            warnings.push("This reaches every sign on the line.");
        }
        let warning = (!warnings.is_empty()).then(|| warnings.join(" "));
        let mut driver = Box::new(SignDriver::new(*settings));
        Ok(Maintenance { warning, first: driver.send(header, &groups, Outcome::Finished), driver })
    }
}

impl Sequence {
    fn group(&self) -> Vec<u8> {
        if self.days.is_none() && self.from.is_none() && self.to.is_none() {
            return frame::sequence(self.number, &self.files);
        }
        let from = self.from.unwrap_or(Time::MIN);
        let to = self.to.unwrap_or(time(23, 59, 0, 0));
        frame::timed_sequence(self.number, self.days.unwrap_or(EVERY_DAY), from, to, &self.files)
    }
}

/// The four planes of a custom graphic, each row by row, with bit 7 of a byte leftmost.
fn planes(picture: &Picture) -> Result<Vec<u8>, ActionError> {
    let Picture { width, height, .. } = *picture;
    if width > GRAPHIC_COLUMNS || height > GRAPHIC_ROWS {
        return Err(ActionError::PictureTooLarge { width, height });
    }
    let mut bytes = Vec::new();
    for (channel, level) in PLANES {
        for y in 0..GRAPHIC_ROWS {
            for left in (0..GRAPHIC_COLUMNS).step_by(8) {
                bytes.push(picture.eight_dots(left, y, |dot| dot[channel] >= level));
            }
        }
    }
    Ok(bytes)
}
