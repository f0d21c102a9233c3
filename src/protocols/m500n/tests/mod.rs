//! The driver against the manual's bytes and the simulated sign.

mod commands;
mod content;
mod examples;

use super::FAMILY;
use super::sim::Sim;
use crate::content::{Content, Style};
use crate::protocols::rehearsal::Rehearsal;
use crate::protocols::testing::rehearsal;

/// How every packet for the sign under test starts.
const HEADER: &[u8] = b"\x00\xff\xff\x00\x0b\x07\xff";

fn sign() -> Rehearsal {
    rehearsal(&FAMILY, Some(7), "")
}

fn sim(sign: &Rehearsal) -> &Sim {
    sign.state()
}

fn plain(text: &str) -> Content {
    Content::plain(text, Style::default())
}

/// The groups of the last job's only packet, which the sign must have understood.
fn groups(sign: &Rehearsal) -> &[u8] {
    assert_eq!((sign.frames.len(), sim(sign).malformed), (1, 0));
    sign.frames[0].strip_prefix(HEADER).unwrap().strip_suffix(&[0]).unwrap()
}
