//! What polling costs, beside a loop on libmodbus, and how soon a change in a PLC is on a line.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::plant::{Change, Server};
use crate::rig::{Process, Result, ensure, eventually, fetch, median, quantile};
use crate::site::{Layout, Site};
use crate::table::Row;
use crate::testbed::{Testbed, cpu_during};

const SOURCES: usize = 100;
const EVERY: Duration = Duration::from_millis(100);
/// Each count goes up this often, and the sources' steps are spread evenly over that time.
const COUNT_EVERY: Duration = Duration::from_secs(1);
/// One sign a source. At 9600 baud the lines could not carry 100 values a sign each second.
const LAYOUT: Layout =
    Layout { signs: SOURCES, lines: 4, line_keys: "baud = 115200", ..Layout::GBOX };

#[derive(Clone, Copy, PartialEq)]
enum Counts {
    Changing,
    AtRest,
}

#[derive(Clone, Copy)]
enum Contender {
    Gateway { values: usize, counts: Counts },
    Libmodbus { values: usize },
}

/// What one round found.
struct Round {
    /// The CPU time a request, in microseconds.
    cpu: f64,
    /// The peak memory, in megabytes.
    peak: f64,
}

pub fn beside_libmodbus(testbed: &Testbed) -> Result<Vec<Row>> {
    let mut contenders = [
        Contender::Gateway { values: 10, counts: Counts::Changing },
        Contender::Libmodbus { values: 10 },
        Contender::Gateway { values: 10, counts: Counts::AtRest },
        Contender::Gateway { values: 100, counts: Counts::Changing },
    ];
    // A poller never rests, so each lives for one round only, and has the core to itself.
    let rounds = testbed.interleave(&mut contenders, |contender, length| match *contender {
        Contender::Gateway { values, counts } => gateway_round(testbed, values, counts, length),
        Contender::Libmodbus { values } => libmodbus_round(testbed, values, length),
    })?;
    let peak = median(rounds[0].iter().map(|round| round.peak));
    let [changing, c, at_rest, tenfold] =
        rounds.map(|rounds| rounds.iter().map(|round| round.cpu).collect::<Vec<_>>());
    let delays = delays(testbed)?;
    let limit = (EVERY.as_millis() + 20) as f64;
    let worst = quantile(delays.iter().copied(), 1.0);
    Ok(vec![
        Row::slower_by("100 sources of 10 values: CPU a poll", &changing, ("libmodbus", &c), 1.5),
        Row::slower_by("… with the values at rest", &at_rest, ("libmodbus", &c), 1.5),
        Row::at_most("… peak memory", peak, 16.0, "MB"),
        Row::slower_by("… with 100 values a source", &tenfold, ("10 values", &changing), 10.0),
        Row {
            beside: format!("median of {}: {:.1} ms", delays.len(), median(delays)),
            ..Row::at_most("… from a change to the first byte, at worst", worst, limit, "ms")
        },
    ])
}

fn start_plant(values: usize) -> Result<Vec<Server>> {
    (0..SOURCES).map(|index| Server::start(index, values)).collect()
}

/// Returns once every sign shows all the values of its source.
fn start_site(testbed: &Testbed, plant: &[Server]) -> Result<Site> {
    let map = |ports: &[&str]| {
        let tables = plant.iter().enumerate().map(|(index, server)| source_and_sign(index, server));
        LAYOUT.map_of([], ports) + &tables.collect::<String>()
    };
    let site = Site::start_on_map(testbed, &testbed.binary, LAYOUT, &[], map)?;
    check_shown(&site, plant).map(|()| site)
}

fn source_and_sign(index: usize, server: &Server) -> String {
    let values = 0..server.lock().registers.len();
    let show = values.clone().map(|value| format!("{{v{value}}}")).collect::<Vec<_>>().join(" ");
    let (line, address) = LAYOUT.place(index);
    let mut tables = format!(
        "[source.p{index}]\nport = 'tcp://{}'\nevery = '{}ms'\n\
         [sign.s{index}]\nline = 'l{line}'\naddress = {address}\nshow = '{show}'\n\
         refresh = 'off'\nread-time = 'off'\n",
        server.address,
        EVERY.as_millis()
    );
    for value in values {
        tables += &format!(
            "values.v{value} = {{ from = 'p{index}', holding = {value}, type = 'u16' }}\n"
        );
    }
    tables
}

fn check_shown(site: &Site, plant: &[Server]) -> Result {
    plant.iter().enumerate().try_for_each(|(sign, server)| {
        server.check_requests()?;
        site.wait_for_text(sign, &server.text())
    })
}

fn gateway_round(
    testbed: &Testbed,
    values: usize,
    counts: Counts,
    length: Duration,
) -> Result<Round> {
    let plant = start_plant(values)?;
    let mut site = start_site(testbed, &plant)?;
    site.wires.iter().for_each(|wire| wire.lock().heard.clear());
    let (cpu, changes) = run_plant(&site.gateway, &plant, counts, length)?;
    check_shown(&site, &plant)?;
    let sent: usize = site.wires.iter().map(|wire| frames(&wire.lock().heard)).sum();
    ensure(sent == changes, || format!("{changes} changes gave {sent} frames"))?;
    let web = site.gateway.address("web page: listening on http://")?;
    ["/", "/api/signs", "/metrics"].into_iter().try_for_each(|path| fetch(web, path))?;
    Ok(Round { cpu, peak: site.gateway.megabytes("VmHWM")? })
}

fn frames(heard: &[(u8, Instant)]) -> usize {
    heard.iter().filter(|&&(byte, _)| byte == b']').count()
}

fn libmodbus_round(testbed: &Testbed, values: usize, length: Duration) -> Result<Round> {
    let plant = start_plant(values)?;
    let ports: Vec<u16> = plant.iter().map(|server| server.address.port()).collect();
    let mut poller = testbed.libmodbus_poller(EVERY, values, &ports)?;
    eventually("libmodbus polls every server", || {
        poller.check_running()?;
        Ok(plant.iter().all(|server| server.lock().requests > 0).then_some(()))
    })?;
    let (cpu, _) = run_plant(&poller, &plant, Counts::Changing, length)?;
    poller.check_running()?;
    Ok(Round { cpu, peak: poller.megabytes("VmHWM")? })
}

/// Returns the poller's CPU time a request in microseconds, and how many counts went up.
fn run_plant(
    poller: &Process,
    plant: &[Server],
    counts: Counts,
    length: Duration,
) -> Result<(f64, usize)> {
    let step = COUNT_EVERY / SOURCES as u32;
    let steps = length.div_duration_f64(step) as usize;
    let changes = if counts == Counts::Changing { steps } else { 0 };
    let (cpu, requests) = cpu_during(poller, || {
        plant.iter().for_each(|server| server.lock().requests = 0);
        let began = Instant::now();
        let sleep_until = |time| sleep((began + time).saturating_duration_since(Instant::now()));
        for change in 0..changes {
            sleep_until(step * change as u32);
            plant[change % SOURCES].lock().count_up();
        }
        sleep_until(length);
        count_requests(plant, began.elapsed())
    })?;
    Ok((cpu * 1e6 / requests as f64, changes))
}

/// Fails unless every server was polled at the full rate. A poll may fall on either end of a round.
fn count_requests(plant: &[Server], length: Duration) -> Result<usize> {
    let due = length.div_duration_f64(EVERY);
    let counted = |server: &Server| {
        server.check_requests()?;
        let made = server.lock().requests;
        let problem = || format!("a server got {made} requests in {length:.2?}, and not {due:.0}");
        ensure((made as f64 - due).abs() < 2.0, problem).map(|()| made)
    };
    plant.iter().map(counted).sum()
}

/// The milliseconds from each change to its frame. All sources are polled, and one changes at a time.
fn delays(testbed: &Testbed) -> Result<Vec<f64>> {
    let plant = start_plant(10)?;
    let site = start_site(testbed, &plant)?;
    let end = Instant::now() + testbed.round * 5 * testbed.rounds as u32;
    // The stride takes even a short run to sources from all over the map.
    let sources = (0..).map(|turn| turn * 37 % SOURCES).take_while(|_| Instant::now() < end);
    let delay = |source| Ok(delay(&site, &plant[source], source)?.as_secs_f64() * 1000.0);
    let delays = sources.map(delay).collect::<Result<_>>()?;
    check_shown(&site, &plant).map(|()| delays)
}

fn delay(site: &Site, server: &Server, sign: usize) -> Result<Duration> {
    let wire = &site.wires[LAYOUT.place(sign).0];
    wire.lock().heard.clear();
    server.lock().change = Change::Wanted;
    let changed = eventually("a poll", || match server.lock().change {
        Change::MadeAt(time) => Ok(Some(time)),
        Change::None | Change::Wanted => Ok(None),
    })?;
    site.wait_for_text(sign, &server.text())?;
    let heard = std::mem::take(&mut wire.lock().heard);
    let frames = frames(&heard);
    ensure(frames == 1, || format!("one change gave {frames} frames"))?;
    Ok(heard[0].1 - changed)
}
