//! Requests and memory beside another build of signbridge, in rounds that alternate.

use std::path::Path;

use crate::footprint::peak;
use crate::load::Load;
use crate::requests::{each, summary};
use crate::rig::{Result, median};
use crate::site::{Layout, Site};
use crate::table::{Ratio, Row};
use crate::testbed::Testbed;

/// Rounds vary too much to tell a smaller difference.
const MARGIN: f64 = 0.03;

pub fn compare(testbed: &Testbed, other: &Path) -> Result<Vec<Row>> {
    let mut binaries = [&*testbed.binary, other];
    let mut rows = requests(testbed, binaries)?;
    let [ours, theirs] =
        testbed.interleave(&mut binaries, |it, _| peak(testbed, it, Layout::AM03127))?;
    let ratio = Ratio::of(&ours, &theirs);
    rows.push(Row {
        measure: "Peak memory, 32 signs".to_owned(),
        ours: format!("{:.2} MB", median(ours)),
        beside: format!("{:.2} MB", median(theirs)),
        target: format!("at most {}×", 1.0 + MARGIN),
        outcome: ratio.to_string(),
        is_met: ratio.median <= 1.0 + MARGIN,
    });
    Ok(rows)
}

fn requests(testbed: &Testbed, binaries: [&Path; 2]) -> Result<Vec<Row>> {
    let [ours, theirs] =
        binaries.map(|binary| Site::start_with(testbed, binary, Layout::GBOX, &[]));
    let sites = [ours?, theirs?];
    let mut loads = sites.each_ref().map(|site| Load::new(&site.gateway, site.address, 1));
    let mut rows = Vec::new();
    for (name, connections) in [("1 connection", 1), ("32 connections", 32)] {
        let [ours, theirs] =
            testbed.interleave(&mut loads, |load, length| load.round(connections, length))?;
        let ratio = Ratio::of(&each(&ours, |it| it.per_second), &each(&theirs, |it| it.per_second));
        rows.push(Row {
            measure: format!("Requests a second, {name}"),
            ours: summary(&ours),
            beside: summary(&theirs),
            target: format!("at least {}×", 1.0 - MARGIN),
            outcome: ratio.to_string(),
            is_met: ratio.median >= 1.0 - MARGIN,
        });
    }
    Ok(rows)
}
