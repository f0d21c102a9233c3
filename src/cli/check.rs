//! `signbridge check`

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::host::NoPlc;
use super::{Failure, count, say};
use crate::content::{Content, Style};
use crate::map::{Map, SignSettings};
use crate::protocols::rehearsal::Rehearsal;
use crate::protocols::{Job, Outcome};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The map file
    map: PathBuf,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let map = Map::load(&args.map)?;
    for line in &map.lines {
        say(format_args!(
            "line {}: {} on {} at {}",
            line.name, line.family.name, line.port, line.serial
        ));
        for sign in map.signs_on(line) {
            let address = sign
                .address
                .map_or("no address".to_owned(), |address| format!("address {address}"));
            say(format_args!(
                "  sign {}: {address}, unit {}, base {}",
                sign.name, sign.block.unit, sign.block.base
            ));
        }
    }
    let mut seen = HashSet::new();
    for sign in map.signs.iter().filter(|sign| seen.insert(Arc::as_ptr(&sign.plan))) {
        adjustments(sign).for_each(|note| say(format_args!("note: sign {}: {note}", sign.name)));
    }
    if let Some(note) = &map.note {
        say(format_args!("note: {note}"));
    }
    say(format_args!(
        "The map is good: {} on {}.",
        count(map.signs.len(), "sign"),
        count(map.lines.len(), "line")
    ));
    Ok(())
}

/// The texts that the sign can show only nearly, found by trying each on a simulated one.
fn adjustments(sign: &SignSettings) -> impl Iterator<Item = String> {
    let adjusted = |content: &Content| match Rehearsal::new(&*sign.setup, Instant::now())
        .run(Job::Show { content, again: false })
    {
        Outcome::Shown(shown) if shown.adjusted => Some(shown.text),
        _ => None,
    };
    sign.plan.texts().into_iter().filter_map(move |(name, text, style)| {
        let mut content = Content { pages: text.fill(style, &mut NoPlc), ..Content::default() };
        let shown = adjusted(&content)?;
        content.pages.iter_mut().for_each(|page| page.style = Style::default());
        Some(match adjusted(&content) {
            Some(_) => format!("{name} cannot be shown as written; it becomes {shown:?}"),
            None => {
                format!("{name} cannot be shown in its style; it becomes {shown:?} in the nearest")
            }
        })
    })
}
