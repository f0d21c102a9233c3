//! `signbridge check`: loads a map, and says what is in it and what its signs cannot show as
//! written.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::host::NoPlc;
use super::{Failure, count, say};
use crate::content::template::Template;
use crate::content::{Content, Mark, Style};
use crate::map::{Map, SignSettings};
use crate::protocols::preview::DryRun;
use crate::protocols::{Job, Outcome};

/// The most notes on texts that are printed. Thousands of signs may inherit a text that needs one.
const MOST_NOTES: usize = 200;
/// The most texts that are tried on a simulated sign. `like` can make millions of them from a small
/// file.
const MOST_TRIED: usize = 120_000;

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
    say_adjustments(&map);
    suggest_unwritten(&map);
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

/// Points out the signs on which a value that the PLC never writes would show as 0.
fn suggest_unwritten(map: &Map) {
    let can_show_a_false_zero = |sign: &&Arc<SignSettings>| {
        let (plan, rules) = (&sign.plan, sign.plan.rules());
        plan.unwritten.is_none()
            && plan.values.iter().any(|value| value.at != plan.values[0].at)
            && plan.values.iter().any(|value| rules.stale_after_of(value).is_none())
    };
    let mut signs = map.signs.iter().filter(can_show_a_false_zero);
    let Some(first) = signs.next() else { return };
    let others = match signs.count() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    say(format_args!(
        "note: sign {}{others}: once one value is written, the others show as 0 until they are \
         written too; set `unwritten = \"dashes\"`, or \"zero\" if the master never writes a 0",
        first.name
    ));
}

/// Prints a note for each text that its sign can show only nearly, or whose font it may lack.
fn say_adjustments(map: &Map) {
    let mut seen = HashSet::new();
    let mut tried = 0;
    let mut notes = 0;
    for sign in map.signs.iter().filter(|sign| seen.insert(Arc::as_ptr(&sign.plan))) {
        let mut fonts_noted = HashSet::new();
        for (name, text, style) in sign.plan.texts() {
            if tried == MOST_TRIED {
                say(format_args!("note: only the first {MOST_TRIED} texts were tried on a sign"));
                return;
            }
            tried += 1;
            // A sign's own `font` is in all of its texts, and needs only one note.
            let mut of_text = font_notes(sign, text, style);
            of_text.retain(|note| fonts_noted.insert(note.clone()));
            of_text.extend(adjustment(sign, text, style));
            for note in of_text {
                if notes == MOST_NOTES {
                    say(format_args!("note: only the first {MOST_NOTES} notes on texts are shown"));
                    return;
                }
                notes += 1;
                say(format_args!("note: sign {}: {name} {note}", sign.name));
            }
        }
    }
}

/// What the sign's family has to say about the fonts in a text.
fn font_notes(sign: &SignSettings, text: &Template, style: Style) -> Vec<String> {
    let in_markup = text.marks().filter_map(|mark| match mark {
        Mark::Font(font) => Some(*font),
        _ => None,
    });
    style.font.into_iter().chain(in_markup).filter_map(|font| sign.setup.font_note(font)).collect()
}

/// What becomes of a text that the sign can show only nearly, found on a simulated one.
fn adjustment(sign: &SignSettings, text: &Template, style: Style) -> Option<String> {
    let adjusted = |content: &Content| match DryRun::new(&*sign.setup, Instant::now())
        .run(Job::Show { content, again: false })
    {
        Outcome::Shown(shown) if shown.adjusted => Some(shown.text),
        _ => None,
    };
    let mut content = Content { pages: text.fill(style, &mut NoPlc), ..Content::default() };
    let shown = adjusted(&content)?;
    // A second try without the style tells whether the text or the style is at fault.
    for page in &mut content.pages {
        page.style = Style::default();
    }
    Some(match adjusted(&content) {
        Some(_) => format!("cannot be shown as written; it becomes {shown:?}"),
        None => format!("cannot be shown in its style; it becomes {shown:?} in the nearest"),
    })
}
