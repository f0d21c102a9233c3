//! The files and the map that the actions of `signbridge sign` use.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::content::names::Mistake;
use crate::content::template::{Reading, Scope, Source};
use crate::content::{Brightness, Content};
use crate::map::SignSettings;
use crate::map::texts::{Displays, Texts};
use crate::protocols::maintenance::Picture;

/// Far beyond any sign's graphics or glyphs.
const LARGEST_FILE: u64 = 1 << 20;
const LARGEST_PICTURE: u32 = 2048;

/// Turns the arguments of an action into what they stand for.
pub trait Host {
    fn read(&self, path: &Path) -> Result<Vec<u8>, HostError>;

    /// Decodes a PNG file. Transparent dots are black.
    fn picture(&self, path: &Path) -> Result<Picture, HostError>;

    /// Reads a text with the map file's markup, in the sign's style, and checks it for this sign.
    fn content(&self, text: &str) -> Result<Content, HostError>;
}

#[derive(Debug, thiserror::Error)]
pub enum HostError {
    #[error("cannot read {0}: {1}")]
    Unreadable(PathBuf, io::Error),
    #[error("{0} is larger than 1 MB, which no sign holds")]
    TooLarge(PathBuf),
    #[error("{0} is no PNG that a sign can use: {1}")]
    BadPicture(PathBuf, PngError),
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    BadText(Vec<Mistake>),
}

#[derive(Debug, thiserror::Error)]
pub enum PngError {
    #[error(transparent)]
    Damaged(#[from] png::DecodingError),
    #[error("it has {width} by {height} dots")]
    TooLarge { width: u32, height: u32 },
}

/// The real files, and the texts of one sign of the map.
pub struct SignHost<'a>(pub &'a SignSettings);

impl Host for SignHost<'_> {
    fn read(&self, path: &Path) -> Result<Vec<u8>, HostError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
            .map_err(|error| HostError::Unreadable(path.to_owned(), error))?;
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(HostError::TooLarge(path.to_owned()));
        }
        Ok(bytes)
    }

    fn picture(&self, path: &Path) -> Result<Picture, HostError> {
        decode_png(&self.read(path)?).map_err(|error| HostError::BadPicture(path.to_owned(), error))
    }

    fn content(&self, text: &str) -> Result<Content, HostError> {
        let plan = &self.0.plan;
        let texts = Texts {
            scope: Scope { values: &[], vocabulary: plan.vocabulary },
            displays: Displays::Sign(&*self.0.setup),
        };
        let template = texts.parse(text).map_err(HostError::BadText)?;
        let brightness = match plan.look.brightness {
            Some(Brightness::Fixed(percent)) => Some(percent),
            Some(Brightness::Auto) | None => None,
        };
        Ok(Content {
            pages: template.fill(plan.look.style, &mut NoPlc),
            brightness,
            extras: Vec::new(),
        })
    }
}

/// Fills numbers with dashes, and texts with nothing.
pub struct NoPlc;

impl Source for NoPlc {
    fn value(&mut self, _: usize) -> Reading<'_> {
        Reading::Number(None)
    }

    fn text(&mut self, _: usize) -> String {
        String::new()
    }
}

fn decode_png(bytes: &[u8]) -> Result<Picture, PngError> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    let length = reader.output_buffer_size().filter(|_| width.max(height) <= LARGEST_PICTURE);
    let mut samples = vec![0; length.ok_or(PngError::TooLarge { width, height })?];
    let frame = reader.next_frame(&mut samples)?;
    let dot = |samples: &[u8]| match *samples {
        [_, 0..128] | [_, _, _, 0..128] => [0; 3],
        [red, green, blue, ..] => [red, green, blue],
        [grey, ..] => [grey; 3],
        [] => [0; 3],
    };
    let dots = samples[..frame.buffer_size()].chunks(frame.color_type.samples()).map(dot).collect();
    Ok(Picture { width: frame.width as usize, height: frame.height as usize, dots })
}
