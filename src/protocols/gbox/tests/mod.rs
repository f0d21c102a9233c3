//! The driver against the manual and the simulated board.

mod driver;
mod render;

use std::time::Duration;

use proptest::prelude::*;

use super::{FAMILY, frame};
use crate::content::{Colour, Content, Cursor, Font, Mark, Percent, Span};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::{
    any_text, configure, dry_run, mark, number, one_line, seeded, style, text,
};
use crate::protocols::{Command, Event, Job, Outcome, Step};

fn board(keys: &str) -> DryRun {
    dry_run(&FAMILY, Some(1), keys)
}

fn styled(text: &str, settings: &str) -> Content {
    Content::plain(text, style(&FAMILY, settings))
}

/// The frames of the last job as the manual prints them, with `XX` for the check.
pub fn printed(board: &DryRun) -> Vec<String> {
    board.sent().iter().map(|frame| format!("{}XX]", &frame[..frame.len() - 3])).collect()
}

/// The data of the one frame for `content`, and whether it was adjusted.
fn data(keys: &str, content: &Content) -> (String, bool) {
    let mut board = board(keys);
    let adjusted = board.show(content).adjusted;
    let [frame] = &board.sent()[..] else { panic!("{:?}", board.sent()) };
    (frame["[01T".len()..frame.len() - 3].to_owned(), adjusted)
}

fn line(keys: &str, spans: impl Into<Vec<Span>>, settings: &str) -> (String, bool) {
    data(keys, &one_line(spans, style(&FAMILY, settings)))
}
