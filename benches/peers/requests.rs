//! What a Modbus request costs: beside other servers, with dead signs, and with many signs.

use std::time::Instant;

use crate::load::{Load, Round};
use crate::rig::{Result, ensure, median};
use crate::site::{Layout, Site};
use crate::table::{Ratio, Row};
use crate::testbed::Testbed;
use crate::wire;

/// The error of a sign that does not answer.
const NO_REPLY: u8 = 2;
/// Signs that take updates as fast as their line carries them.
const UNPACED: Layout = Layout { sign_keys: "min-interval = '0s'", ..Layout::AM03127 };

pub fn beside_peers(testbed: &Testbed) -> Result<Vec<Row>> {
    let (mut libmodbus, mut pymodbus) = (testbed.libmodbus()?, testbed.pymodbus()?);
    let peers = [libmodbus.address("listening on ")?, pymodbus.address("listening on ")?];
    let site = Site::start(testbed, Layout::GBOX)?;
    let mut loads = [
        (Load::new(&site.gateway, site.address, 1), Some(&site)),
        (Load::new(&libmodbus, peers[0], 1), None),
        (Load::new(&pymodbus, peers[1], 1), None),
    ];
    let mut rows = Vec::new();
    for (name, connections, target) in [("1 connection", 1, 1.1), ("32 connections", 32, 1.5)] {
        let [ours, c, python] = testbed.interleave(&mut loads, |(load, site), length| {
            let (began, first) = (Instant::now(), load.newest + 1);
            let round = load.round(connections, length)?;
            site.map(|site| check_driven(site, began, first..=load.newest)).transpose()?;
            Ok(round)
        })?;
        let ratio = Ratio::of(&each(&ours, |it| it.per_second), &each(&c, |it| it.per_second));
        rows.push(Row {
            measure: format!("Requests a second, {name}"),
            ours: summary(&ours),
            beside: format!("libmodbus: {}<br>pymodbus: {}", summary(&c), summary(&python)),
            target: format!("at least {target}× libmodbus"),
            outcome: ratio.to_string(),
            is_met: ratio.median >= target,
        });
    }
    let (load, _) = &mut loads[0];
    site.plc()?.write(0, load.newest + 1)?;
    site.check_shown(1, load.newest + 1)?;
    Ok(rows)
}

/// The sign must have been kept busy with this round's counts, or the gateway had it too easy.
fn check_driven(site: &Site, began: Instant, counts: std::ops::RangeInclusive<u32>) -> Result {
    let frames = wire::frames(&site.wires[0].lock().heard)?;
    let is_wrong = |frame: &wire::Frame| frame.sign != 0 || frame.count > *counts.end();
    ensure(!frames.iter().any(is_wrong), || "a frame has a count that nobody wrote".into())?;
    let fresh = frames.iter().filter(|frame| counts.contains(&frame.count));
    let used = fresh.map(|frame| frame.length).sum::<usize>() as f64 / 960.0;
    let length = began.elapsed().as_secs_f64();
    ensure(used > length / 3.0, || format!("the line was driven for {used:.2} of {length:.2} s"))
}

pub fn with_dead_signs(testbed: &Testbed) -> Result<Vec<Row>> {
    let layout = Layout { lines: 4, line_keys: "timeout = '100ms'", ..UNPACED };
    let (dead, alive) = (Site::start(testbed, layout)?, Site::start(testbed, layout)?);
    dead.switch_signs_off();
    let mut loads = [&dead, &alive].map(|site| Load::new(&site.gateway, site.address, site.signs));
    loads[0].round(1, testbed.round)?;
    dead.check_errors(NO_REPLY)?;
    let [slow, usual] =
        testbed.interleave(&mut loads, |load, length| Ok(load.round(1, length)?.p99))?;
    dead.check_errors(NO_REPLY)?;
    alive.check_shown(alive.signs, loads[1].newest)?;
    alive.check_errors(0)?;
    Ok(vec![Row::slower_by("Modbus p99, every sign dead", &slow, ("all alive", &usual), 1.2)])
}

pub fn with_many_signs(testbed: &Testbed) -> Result<Vec<Row>> {
    let start = |signs| Site::start(testbed, Layout { signs, lines: 16, ..UNPACED });
    let sites = [start(2000)?, start(20)?];
    let mut loads = sites.each_ref().map(|it| (Load::new(&it.gateway, it.address, it.signs), it));
    let [many, few] = testbed.interleave(&mut loads, |(load, site), length| {
        let round = load.round(32, length)?;
        // This also keeps one gateway's backlog out of the other's round.
        site.check_shown(site.signs, load.newest).map(|()| round.cpu)
    })?;
    Ok(vec![Row::slower_by("CPU a request, 2,000 signs", &many, ("20 signs", &few), 1.2)])
}

pub fn each(rounds: &[Round], figure: fn(&Round) -> f64) -> Vec<f64> {
    rounds.iter().map(figure).collect()
}

pub fn summary(rounds: &[Round]) -> String {
    format!(
        "{:.1}k ({:.1} µs CPU each, {:.0} % busy)",
        median(each(rounds, |it| it.per_second)) / 1000.0,
        median(each(rounds, |it| it.cpu)),
        median(each(rounds, |it| it.busy)) * 100.0
    )
}
