//! How fresh a value is on the wire: on an idle line, and on a full one.

use std::io::{Read, Write};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::plc::{self, Plc, WRITE_REPLY};
use crate::rig::{Result, ensure, median, quantile};
use crate::site::{Layout, Site, start_gateway};
use crate::table::Row;
use crate::testbed::Testbed;
use crate::wire::{self, Frame, Terminal};

/// Longer than a frame and its gap, so that each write finds the line idle.
const PAUSE: Duration = Duration::from_millis(30);
/// 9600 baud, with a start and a stop bit.
const BYTES_A_SECOND: f64 = 960.0;
const SCAN: Duration = Duration::from_millis(5);
/// Six digits, so that all frames are equally long.
const FIRST_COUNT: u32 = 100_000;

pub fn first_byte(testbed: &Testbed) -> Result<Vec<Row>> {
    let mut terminal = Terminal::open()?;
    // socat goes first, since the gateway lets nobody open its port after it.
    let mut socat = testbed.socat(&terminal.path)?;
    let copier = Plc(plc::connect(socat.address("listening on AF=2 ")?)?);
    socat.logged("starting data transfer loop")?;
    let layout = Layout { sign_keys: "refresh = 'off'", ..Layout::GBOX };
    let (_gateway, address) =
        start_gateway(testbed, &testbed.binary, &layout.map(&[&terminal.path]), 1, &[])?;
    let mut servers = [(Plc(plc::connect(address)?), true), (copier, false)];
    let mut count = FIRST_COUNT;
    let [ours, theirs] = testbed.interleave(&mut servers, |(plc, is_gateway), length| {
        let mut times = Vec::new();
        for _ in 0..length.div_duration_f64(PAUSE) as usize {
            sleep(PAUSE);
            count += 1;
            times.push(time_write(plc, *is_gateway, &mut terminal, count)?.as_secs_f64() * 1e6);
        }
        Ok(median(times))
    })?;
    Ok(vec![Row::slower_by("From a write to the first byte", &ours, ("socat", &theirs), 1.5)])
}

fn time_write(
    plc: &mut Plc,
    is_gateway: bool,
    line: &mut Terminal,
    count: u32,
) -> Result<Duration> {
    let (request, mut buffer) = (plc::write_request(0, 0, count), [0; 64]);
    let began = Instant::now();
    plc.0.write_all(&request)?;
    line.master.read_exact(&mut buffer[..1])?;
    let arrived = Instant::now();
    let mut length = 1;
    while if is_gateway { buffer[length - 1] != b']' } else { length < request.len() } {
        ensure(length < buffer.len(), || "a frame does not end".into())?;
        length += line.master.read(&mut buffer[length..])?;
    }
    let bytes = &buffer[..length];
    let is_right = if is_gateway {
        plc.reply::<WRITE_REPLY>(&request)?;
        let heard: Vec<_> = bytes.iter().map(|&byte| (byte, arrived)).collect();
        matches!(wire::frames(&heard)?[..], [Frame { sign: 0, count: it, .. }] if it == count)
    } else {
        bytes == request
    };
    ensure(is_right, || format!("wrote {count}, and the line carried {bytes:02X?}"))?;
    Ok(arrived - began)
}

/// What one round on a full line found.
struct Usage {
    percent: f64,
    /// The most turns that a sign had, less the fewest.
    unfairness: usize,
    /// The 99th percentile of a value's age at the end of its frame, in milliseconds.
    p99_age: f64,
}

pub fn full_wire(testbed: &Testbed) -> Result<Vec<Row>> {
    let round = |_| fill_wire(testbed, testbed.round * 5);
    let rounds = (0..testbed.rounds).map(round).collect::<Result<Vec<_>>>()?;
    // Timing the first and last frame is no more exact than this.
    let percent = (median(rounds.iter().map(|round| round.percent)) * 10.0).round() / 10.0;
    let unfairness = rounds.iter().map(|round| round.unfairness).max().unwrap_or_default();
    let age = median(rounds.iter().map(|round| round.p99_age));
    Ok(vec![
        Row {
            beside: format!("{BYTES_A_SECOND} bytes a second"),
            target: "95 to 100 %".to_owned(),
            is_met: (95.0..=100.0).contains(&percent),
            ..Row::at_most("32 counters on a line: use of the wire", percent, 100.0, "%")
        },
        Row {
            ours: format!("{unfairness} turn"),
            ..Row::at_most("… most turns less fewest", unfairness as f64, 1.0, "turn")
        },
        Row::at_most("… age of a value at its frame's end, p99", age, 50.0, "ms"),
    ])
}

fn fill_wire(testbed: &Testbed, length: Duration) -> Result<Usage> {
    let site = Site::start(testbed, Layout { line_keys: "gap = '0ms'", ..Layout::GBOX })?;
    let (mut plc, began, mut written) = (site.plc()?, Instant::now(), Vec::new());
    for scan in 0..length.div_duration_f64(SCAN) as u32 {
        sleep((began + SCAN * scan).saturating_duration_since(Instant::now()));
        for sign in 0..site.signs {
            written.push(Instant::now());
            plc.write(sign, FIRST_COUNT + written.len() as u32 - 1)?;
        }
    }
    let frames = wire::frames(&site.wires[0].lock().heard)?;
    site.check_shown(site.signs, FIRST_COUNT + written.len() as u32 - 1)?;
    usage(&frames, &written, site.signs)
}

/// A pseudo-terminal has no baud rate, so this queues the frames as a real port would.
fn usage(frames: &[Frame], written: &[Instant], signs: usize) -> Result<Usage> {
    let [first, .., last] = frames else { return Err("fewer than two frames".into()) };
    let (mut wire_end, mut turns, mut ages) = (first.arrived, vec![0; signs], Vec::new());
    for frame in frames {
        let index = frame.count.wrapping_sub(FIRST_COUNT) as usize;
        let when = written.get(index).filter(|_| index % signs == frame.sign);
        let when = when.ok_or_else(|| format!("nobody wrote {} to that sign", frame.count))?;
        let wire_time = Duration::from_secs_f64(frame.length as f64 / BYTES_A_SECOND);
        wire_end = wire_end.max(frame.arrived) + wire_time;
        ages.push((wire_end - *when).as_secs_f64() * 1000.0);
        turns[frame.sign] += 1;
    }
    let bytes = frames.iter().map(|frame| frame.length).sum::<usize>() - last.length;
    let seconds = (last.arrived - first.arrived).as_secs_f64();
    turns.sort_unstable();
    Ok(Usage {
        percent: bytes as f64 / seconds / BYTES_A_SECOND * 100.0,
        unfairness: turns[signs - 1] - turns[0],
        p99_age: quantile(ages, 0.99),
    })
}
