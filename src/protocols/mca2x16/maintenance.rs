//! The actions that read and change the controller's buffers, settings and glyphs.

use std::ops::Range;
use std::path::PathBuf;

use super::driver::SignDriver;
use super::frame::{self, BUFFER_BYTES, ESC, FULL_PWM, GLYPH_BYTES, LOAD_GLYPHS, Setting};
use super::report::Report;
use super::script::{Purpose, Script};
use super::settings::Settings;
use crate::content::Percent;
use crate::protocols::maintenance::Maintenance;

const GLYPHS_WARNING: &str = "This replaces the shape of every character in the controller. \
                              dump-glyphs keeps a copy of the present ones.";

/// A `line` is 1 or 2, and `at` is an address in that line's LED buffer.
#[derive(Debug)]
pub enum Action {
    ReadSettings,
    /// Without a count, up to the end of the line.
    ReadBuffer {
        line: u8,
        at: u8,
        count: Option<u8>,
    },
    WriteBuffer {
        line: u8,
        at: u8,
        bytes: Vec<u8>,
    },
    /// Without a line, both.
    Fill {
        byte: u8,
        line: Option<u8>,
    },
    /// Stores the brightness and the STATUS byte with which the controller starts.
    Save {
        brightness: Option<Percent>,
    },
    /// Reads the character generator, for the file with this path.
    DumpGlyphs(PathBuf),
    /// Holds a character generator, which may have the command that loads it in front.
    LoadGlyphs(Vec<u8>),
}

#[derive(Debug, thiserror::Error)]
pub enum ActionError {
    #[error("{count} bytes from address {at} go past the line's last, 159")]
    BeyondBuffer { at: usize, count: usize },
    #[error("the file has {0} bytes, and a character generator has {GLYPH_BYTES}")]
    GlyphsLength(usize),
}

impl Action {
    pub fn start(self, settings: &Settings) -> Result<Maintenance, ActionError> {
        let mut script = Script::new(settings);
        let mut warning = None;
        match self {
            Self::ReadSettings => ask_settings(&mut script),
            Self::ReadBuffer { line, at, count } => {
                let count = count.map_or(BUFFER_BYTES.saturating_sub(at.into()), usize::from);
                let read = frame::read(&addresses(at, count)?);
                script.on(line).ask(read, Purpose::Report(Report::Buffer(at)));
            }
            Self::WriteBuffer { line, at, bytes } => {
                addresses(at, bytes.len())?;
                script.on(line).write(at, &bytes);
            }
            Self::Fill { byte, line } => script.on(line.unwrap_or(0b11)).push(frame::fill(byte)),
            Self::Save { brightness } => {
                script.on(settings.lines());
                if let Some(percent) = brightness {
                    script.push(frame::set(Setting::Pwm, percent.spread(1, FULL_PWM)));
                }
                script.push(frame::save());
            }
            Self::DumpGlyphs(path) => {
                script.ask(frame::dump_glyphs(), Purpose::Report(Report::Glyphs(path)));
            }
            Self::LoadGlyphs(file) => {
                script.on(settings.lines()).push(frame::load_glyphs(glyphs(&file)?));
                warning = Some(GLYPHS_WARNING.to_owned());
            }
        }
        let mut driver = Box::new(SignDriver::new(settings.clone()));
        Ok(Maintenance { warning, first: driver.play(script), driver })
    }
}

fn addresses(at: u8, count: usize) -> Result<Range<usize>, ActionError> {
    let at = usize::from(at);
    if at + count > BUFFER_BYTES {
        return Err(ActionError::BeyondBuffer { at, count });
    }
    Ok(at..at + count)
}

fn ask_settings(script: &mut Script) {
    let ask = |script: &mut Script, setting, line| {
        script.ask(frame::ask(setting), Purpose::Report(Report::Setting { setting, line }));
    };
    ask(script, Setting::Status, 0);
    ask(script, Setting::Pwm, 0);
    for line in [1, 2] {
        ask(script.on(line), Setting::DigitPointer, line);
        ask(script, Setting::CharacterBuffer, line);
    }
}

fn glyphs(file: &[u8]) -> Result<&[u8], ActionError> {
    match file {
        _ if file.len() == GLYPH_BYTES => Ok(file),
        [ESC, LOAD_GLYPHS, glyphs @ ..] if glyphs.len() == GLYPH_BYTES => Ok(glyphs),
        _ => Err(ActionError::GlyphsLength(file.len())),
    }
}
