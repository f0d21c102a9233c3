//! A site's registers for other tools: a tag list, a wiring sheet and IEC 61131-3 declarations.

mod csv;
mod identifiers;
mod markdown;
mod st;
mod tags;
mod words;

use crate::map::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A tag list for HMI tools and spreadsheets
    Csv,
    /// A wiring and register sheet for the cabinet door
    Markdown,
    /// IEC 61131-3 constants for a PLC program
    St,
}

pub fn render(map: &Map, format: Format) -> String {
    match format {
        Format::Csv => csv::render(map),
        Format::Markdown => markdown::render(map),
        Format::St => st::render(map),
    }
}
