//! Measures the release binary beside libmodbus, pymodbus and socat, and prints a Markdown table.
//!
//! docs/performance.md has the method and the current figures.

mod flash;
mod footprint;
mod formulas;
mod latency;
mod load;
mod other_build;
mod plant;
mod plc;
mod requests;
#[path = "../rig/mod.rs"]
mod rig;
mod site;
mod sources;
mod table;
mod testbed;
mod wire;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};

use rig::{Result, ensure};
use testbed::Testbed;

/// Measures signbridge beside its peers. Fails if a reply or frame is wrong, or a target is missed
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench peers --")]
struct Options {
    /// What to measure [default: all]
    measures: Vec<Measure>,
    /// How many rounds each median is taken over
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// The length of a round. Those of `wire`, `idle` and the delay of `sources` are five times as long, and `flash` has 20 s
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u64).range(200..=60_000))]
    millis: u64,
    /// For `flash`: a folder on the disk to measure, which nothing else writes to
    #[arg(long, value_name = "DIR", default_value = env!("CARGO_TARGET_TMPDIR"))]
    disk: PathBuf,
    /// Compare requests and memory with another build, in place of the measures
    #[arg(long, value_name = "PATH", conflicts_with = "measures")]
    beside: Option<PathBuf>,
    #[command(flatten)]
    subject: rig::Subject,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Measure {
    /// Requests a second, beside libmodbus and pymodbus
    Requests,
    /// From a write to the first byte on the line, beside socat
    Latency,
    /// 32 counters on one line: its use, their turns and their age
    Wire,
    /// Modbus with every sign dead, beside all alive
    Dead,
    /// The cost of a request with 2,000 signs, beside 20
    Scale,
    /// Requests and memory with formulas and rules on every sign, beside none
    Formulas,
    /// Polling 100 sources, beside libmodbus: CPU, memory and the time to the line
    Sources,
    /// Peak memory
    Memory,
    /// CPU when idle
    Idle,
    /// The bytes a day that retention writes
    Flash,
}

fn main() -> ExitCode {
    rig::main(measure)
}

fn measure(options: Options) -> Result {
    let round = Duration::from_millis(options.millis);
    let testbed = Testbed::new(options.subject.binary()?, options.rounds.into(), round)?;
    if let Some(other) = &options.beside {
        return report(&testbed, &other_build::compare(&testbed, other)?);
    }
    let is_wanted = |it: &&Measure| options.measures.is_empty() || options.measures.contains(it);
    let mut rows = Vec::new();
    for measure in Measure::value_variants().iter().filter(is_wanted) {
        eprintln!("measuring: {measure:?}");
        rows.extend(match measure {
            Measure::Requests => requests::beside_peers(&testbed)?,
            Measure::Latency => latency::first_byte(&testbed)?,
            Measure::Wire => latency::full_wire(&testbed)?,
            Measure::Dead => requests::with_dead_signs(&testbed)?,
            Measure::Scale => requests::with_many_signs(&testbed)?,
            Measure::Formulas => formulas::beside_none(&testbed)?,
            Measure::Sources => sources::beside_libmodbus(&testbed)?,
            Measure::Memory => footprint::memory(&testbed)?,
            Measure::Idle => footprint::idle(&testbed)?,
            Measure::Flash => flash::bytes_a_day(&testbed, &options.disk)?,
        });
    }
    report(&testbed, &rows)
}

fn report(testbed: &Testbed, rows: &[table::Row]) -> Result {
    println!("\n{}\n{}", table::markdown(rows), testbed.describe()?);
    let missed = rows.iter().filter(|row| !row.is_met).count();
    ensure(missed == 0, || format!("{missed} of {} targets missed", rows.len()))
}
