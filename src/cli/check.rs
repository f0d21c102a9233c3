//! `signbridge check`: loads a map, and says what is in it and what its signs cannot show as
//! written.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::host::NoPlc;
use super::{Failure, count, say, suggestions};
use crate::content::template::Template;
use crate::content::{Content, Mark, Style};
use crate::map::{Map, Owner, SignSettings};
use crate::protocols::preview::DryRun;
use crate::protocols::{Job, Outcome};
use crate::registers::BlockAddress;
use crate::registers::plan::Plan;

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
            let block = place(sign.block, &sign.plan);
            say(format_args!("  sign {}: {address}, {block}", sign.name));
        }
    }
    for group in &map.groups {
        let members = group.member_names().join(", ");
        let block = place(group.block, &group.plan);
        say(format_args!("group {}: {block}; signs {members}", group.name));
    }
    for source in &map.sources {
        let (device, protocol) = (source.device(), source.port.protocol());
        say(format_args!("source {}: {device}, {protocol}, every {:?}", source.name, source.every));
    }
    say_adjustments(&map);
    for note in suggestions::all(&map).into_iter().chain(map.note.clone()) {
        say(format_args!("note: {note}"));
    }
    say(format_args!(
        "The map is good: {} on {}.",
        count(map.signs.len(), "sign"),
        count(map.lines.len(), "line")
    ));
    Ok(())
}

/// Where a block's registers are.
fn place(block: Option<BlockAddress>, plan: &Plan) -> String {
    let mut words = block.map_or("no unit".to_owned(), |block| block.to_string());
    if let Some(block) = plan.polled_block() {
        words += &format!(", registers from {}", block.location);
        words.extend(block.status_addresses().map(|status| format!(", status to {status}")));
    }
    words
}

/// Prints a note for each text that its sign can show only nearly, or whose font it may lack.
fn say_adjustments(map: &Map) {
    let mut seen = HashSet::new();
    let mut tried = 0;
    let mut notes = 0;
    for owner in map.owners().filter(|owner| seen.insert(Arc::as_ptr(owner.plan()))) {
        let texts = owner.plan().texts();
        for sign in owner.signs() {
            let subject = match &owner {
                Owner::Sign(_) => format!("sign {}", sign.name),
                Owner::Group(group) => format!("group {} on sign {}", group.name, sign.name),
            };
            let mut fonts_noted = HashSet::new();
            for (name, text, style) in &texts {
                if tried == MOST_TRIED {
                    return say(format_args!(
                        "note: only the first {MOST_TRIED} texts were tried on a sign"
                    ));
                }
                tried += 1;
                let style = style.or(sign.plan.look.style);
                // A sign's own `font` is in all of its texts, and needs only one note.
                let mut of_text = font_notes(sign, text, style);
                of_text.retain(|note| fonts_noted.insert(note.clone()));
                of_text.extend(adjustment(sign, text, style));
                for note in of_text {
                    if notes == MOST_NOTES {
                        return say(format_args!(
                            "note: only the first {MOST_NOTES} notes on texts are shown"
                        ));
                    }
                    notes += 1;
                    say(format_args!("note: {subject}: {name} {note}"));
                }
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
    // Only a group's text can have markup that the sign lacks.
    let has_mark = |mark: &Mark| sign.setup.check(mark).is_ok();
    let removed = content.pages.iter_mut().map(|page| page.remove_marks_except(has_mark));
    let has_lost_markup = removed.filter(|&has_removed| has_removed).count() > 0;
    let Some(shown) = adjusted(&content) else {
        let note = "is shown without a colour, font or sound that this sign lacks";
        return has_lost_markup.then(|| note.to_owned());
    };
    // A second try without the style tells whether the text or the style is at fault.
    for page in &mut content.pages {
        page.style = Style::default();
    }
    Some(match adjusted(&content) {
        Some(_) => format!("cannot be shown as written; it becomes {shown:?}"),
        None => format!("cannot be shown in its style; it becomes {shown:?} in the nearest"),
    })
}
