//! The driver against the manual, other drivers' frames and the simulated sign.

mod driver;
mod render;

use super::FAMILY;
use super::sim::Sim;
use crate::content::Content;
use crate::protocols::preview::DryRun;
use crate::protocols::testing::{dry_run, style};

fn sign(keys: &str) -> DryRun {
    dry_run(&FAMILY, Some(1), keys)
}

fn styled(text: &str, settings: &str) -> Content {
    Content::plain(text, style(&FAMILY, settings))
}

fn plain(text: &str) -> Content {
    styled(text, "")
}

fn pages(texts: &[&str]) -> Content {
    Content { pages: texts.iter().flat_map(|text| plain(text).pages).collect(), ..plain("") }
}

/// The data packets of the last job, all of which the simulated sign understood.
pub fn packets(sign: &DryRun) -> Vec<String> {
    assert_eq!((sign.state::<Sim>().malformed, sign.state::<Sim>().wrong_checksums), (0, 0));
    sign.sent().iter().map(|frame| frame[6..frame.len() - 5].to_owned()).collect()
}
