//! What the gateway takes of its machine: memory at its peak, and CPU when nothing happens.

use std::path::Path;

use crate::load::Load;
use crate::rig::{Result, fetch, median};
use crate::site::{Layout, Site};
use crate::table::Row;
use crate::testbed::{Testbed, cpu_during};

/// A peak hardly varies, and each round starts a gateway and fills every sign.
const MOST_STARTS: usize = 3;

pub fn memory(testbed: &Testbed) -> Result<Vec<Row>> {
    let row = |measure, signs, lines, limit| {
        peak_within(testbed, measure, Layout { signs, lines, ..Layout::AM03127 }, limit)
    };
    [row("Peak memory, 32 signs", 32, 1, 8.0), row("… 2,000 signs on 16 lines", 2000, 16, 32.0)]
        .into_iter()
        .collect()
}

/// `limit` is in megabytes.
pub fn peak_within(testbed: &Testbed, measure: &str, layout: Layout, limit: f64) -> Result<Row> {
    let peak = |_| peak(testbed, &testbed.binary, layout);
    let peaks = (0..testbed.rounds.min(MOST_STARTS)).map(peak).collect::<Result<Vec<_>>>()?;
    Ok(Row::at_most(measure, median(peaks), limit, "MB"))
}

/// The peak memory of a gateway under load, in megabytes.
pub fn peak(testbed: &Testbed, binary: &Path, layout: Layout) -> Result<f64> {
    let mut site = Site::start_with(testbed, binary, layout, &[])?;
    let web = site.gateway.address("web page: listening on http://")?;
    let mut load = Load::new(&site.gateway, site.address, site.signs);
    load.round(32, testbed.round)?;
    site.check_shown(site.signs, load.newest)?;
    ["/", "/api/signs", "/metrics"].into_iter().try_for_each(|path| fetch(web, path))?;
    site.gateway.megabytes("VmHWM")
}

pub fn idle(testbed: &Testbed) -> Result<Vec<Row>> {
    let site = Site::start(testbed, Layout::AM03127)?;
    let mut plc = site.plc()?;
    (1..=site.signs).try_for_each(|count| plc.write(count % site.signs, count as u32))?;
    site.check_shown(site.signs, site.signs as u32)?;
    let length = testbed.round * 5;
    let round = |_| {
        let rest = || -> Result {
            std::thread::sleep(length);
            Ok(())
        };
        Ok(cpu_during(&site.gateway, rest)?.0 / length.as_secs_f64() * 100.0)
    };
    let percent = median((0..testbed.rounds).map(round).collect::<Result<Vec<_>>>()?);
    site.check_errors(0)?;
    Ok(vec![Row {
        ours: format!("{percent:.3} % of a core"),
        target: "under 0.1 %".to_owned(),
        is_met: percent < 0.1,
        ..Row::at_most("CPU when idle, 32 signs", percent, 0.1, "%")
    }])
}
