//! What ten formulas and five rules on each of 32 signs cost in requests and in memory.

use crate::footprint::peak_within;
use crate::load::Load;
use crate::requests::{each, summary};
use crate::rig::Result;
use crate::site::{Layout, Site};
use crate::table::{Ratio, Row};
use crate::testbed::Testbed;

/// Every formula depends on the count, which each write changes. The last rule holds once the load
/// has begun, and gives the count by way of other formulas, so that a wrong result is noticed.
const KEYS: &str = "
values.target.is = 'count + 500'
values.ahead.is = 'count - target'
values.percent.is = '100 * count / target'
values.boxes.is = 'floor(count / 12)'
values.loose.is = 'count % 12'
values.weight.is = 'round(count * 0.375)'
values.gap.is = 'min(abs(ahead), 999)'
values.down.is = 'idle(count)'
values.slow.is = 'held(percent < 90)'
values.total.is = 'if(target > 0, 12 * boxes + loose, 0)'
rules = [
  { when = 'down > 3600', show = 'DOWN {down:mm:ss}' },
  { when = 'slow > 3600 and gap > 10', show = 'SLOW' },
  { when = 'percent > 100', show = '{ahead:+}' },
  { when = 'weight < 0 or not target', blink = true },
  { when = 'boxes >= 0', show = '{total}' },
]";
const LEAST_SHARE: f64 = 0.9;

pub fn beside_none(testbed: &Testbed) -> Result<Vec<Row>> {
    let with_formulas = |layout| Layout { sign_keys: KEYS, ..layout };
    let sites =
        [Site::start(testbed, with_formulas(Layout::GBOX))?, Site::start(testbed, Layout::GBOX)?];
    let mut loads = sites.each_ref().map(|it| (Load::new(&it.gateway, it.address, it.signs), it));
    let mut rows = Vec::new();
    for (name, connections) in
        [("32 signs with formulas: requests, 1 connection", 1), ("… 32 connections", 32)]
    {
        let [with, without] = testbed.interleave(&mut loads, |(load, site), length| {
            let round = load.round(connections, length)?;
            site.check_shown(site.signs, load.newest).map(|()| round)
        })?;
        let ratio =
            Ratio::of(&each(&with, |it| it.per_second), &each(&without, |it| it.per_second));
        rows.push(Row {
            measure: name.to_owned(),
            ours: summary(&with),
            beside: format!("no formulas: {}", summary(&without)),
            target: format!("at least {LEAST_SHARE}×"),
            outcome: ratio.to_string(),
            is_met: ratio.median >= LEAST_SHARE,
        });
    }
    rows.push(peak_within(testbed, "… peak memory", with_formulas(Layout::AM03127), 8.0)?);
    Ok(rows)
}
