//! The actions that change what the board keeps without power.

use super::driver::SignDriver;
use super::settings::Settings;
use super::{frame, render};
use crate::content::Content;
use crate::protocols::maintenance::Maintenance;

#[derive(Debug)]
pub enum Action {
    /// From 0 to 99.
    SetId(u8),
    /// Shows content, and keeps it for after a power cut.
    Save(Content),
    /// From 0 to 9.
    SetBrightness(u8),
}

impl Action {
    pub fn start(self, settings: &Settings) -> Maintenance {
        let mut warning = None;
        let frame = match self {
            Self::SetId(id) => frame::set_id(settings.id, id),
            Self::Save(content) => {
                let (data, shown) = render::render(&content, settings);
                if shown.adjusted {
                    let text = shown.text;
                    warning =
                        Some(format!("the board cannot show that as written; it gets {text:?}"));
                }
                frame::save(settings.id, &data)
            }
            Self::SetBrightness(level) => frame::brightness(settings.id, level),
        };
        let mut driver = Box::new(SignDriver::new(*settings));
        Maintenance { warning, first: driver.send(frame), driver }
    }
}
