//! The files, clock and map that the actions of `signbridge sign` use.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use jiff::civil::DateTime;

use crate::content::template::{Reading, Scope, Source};
use crate::content::{Brightness, Content};
use crate::map::SignSettings;
use crate::map::texts::Texts;
use crate::protocols::maintenance::{Host, Picture};

/// Far beyond any sign's graphics or glyphs.
const LARGEST_FILE: u64 = 1 << 20;
const LARGEST_PICTURE: u32 = 2048;

pub struct SignHost<'a>(pub &'a SignSettings);

impl Host for SignHost<'_> {
    fn now(&self) -> DateTime {
        jiff::ZonedDateTime::now().datetime()
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        match File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        {
            Ok(length) if length as u64 <= LARGEST_FILE => Ok(bytes),
            Ok(_) => Err(format!("{} is larger than 1 MB, which no sign holds", path.display())),
            Err(error) => Err(format!("cannot read {}: {error}", path.display())),
        }
    }

    fn picture(&self, path: &Path) -> Result<Picture, String> {
        decode_png(&self.read(path)?)
            .map_err(|error| format!("{} is no PNG that a sign can use: {error}", path.display()))
    }

    fn content(&self, text: &str) -> Result<Content, String> {
        let plan = &self.0.plan;
        let texts = Texts {
            scope: Scope { values: &[], vocabulary: plan.vocabulary },
            setup: &*self.0.setup,
        };
        let template = texts.parse(text).map_err(|mistakes| {
            mistakes.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
        })?;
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

fn decode_png(bytes: &[u8]) -> Result<Picture, super::Failure> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info()?;
    let (width, height) = reader.info().size();
    if width.max(height) > LARGEST_PICTURE {
        return Err(format!("it has {width} by {height} dots").into());
    }
    let mut samples = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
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
