//! The driver against the manual's bytes and the simulated sign.

mod driver;
mod frame;
mod render;

use super::FAMILY;
use super::sim::Sim;
use crate::content::{Content, Style};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::dry_run;

/// How every packet for the sign under test starts.
const HEADER: &[u8] = b"\x00\xff\xff\x00\x0b\x07\xff";

fn sign() -> DryRun {
    dry_run(&FAMILY, Some(7), "")
}

pub fn sim(sign: &DryRun) -> &Sim {
    sign.state()
}

fn plain(text: &str) -> Content {
    Content::plain(text, Style::default())
}

/// The groups of the last job's only packet, which the sign must have understood.
pub fn groups(sign: &DryRun) -> &[u8] {
    assert_eq!((sign.frames.len(), sim(sign).malformed), (1, 0));
    sign.frames[0].strip_prefix(HEADER).unwrap().strip_suffix(&[0]).unwrap()
}
