//! Runs the release binary under load, churn, reloads and faults, and fails unless its memory and
//! descriptors stay flat and every sign ends on its newest content.

#[path = "../../tests/common/mod.rs"]
mod common;
mod faults;
mod masters;
#[path = "../rig/mod.rs"]
mod rig;
mod site;

use std::net::SocketAddr;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio::time::sleep;
use tokio_modbus::prelude::{rtu, tcp};
use tokio_serial::{SerialPort, SerialStream};

use faults::Lines;
use masters::{Counts, churning, steady};
use rig::{Process, Result, TIMEOUT, ensure, fetch, median};
use site::{FAMILIES, MASTERS, sign_name};

/// How far memory may rise, in megabytes, from the second quarter of the run to the last.
const MOST_GROWTH: f64 = 0.25;
/// Faults go on for this long after the last write, so that no write can be what repairs a sign.
const FAULTS_AFTER_LAST_WRITE: Duration = Duration::from_secs(5);

/// Soaks signbridge: all five families, TCP and RTU masters, churn, reloads and line faults
#[derive(clap::Parser)]
#[command(bin_name = "cargo bench --bench soak --")]
struct Options {
    /// How long the load lasts
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u64).range(20..=86_400))]
    seconds: u64,
    /// Chooses the faults and their order
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    subject: rig::Subject,
}

struct Sample {
    /// The size of the heap and the stacks. The rest of the resident memory is the program's own
    /// file.
    megabytes: f64,
    descriptors: usize,
}

fn main() -> ExitCode {
    rig::main(|options| {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(soak(options))
    })
}

async fn soak(options: Options) -> Result {
    let (binary, folder) = (options.subject.binary()?, tempfile::TempDir::new()?);
    let mut lines = Lines::new(folder.path())?;
    let (bus, bus_end) = SerialStream::pair()?;
    std::os::unix::fs::symlink(bus_end.name().unwrap_or_default(), folder.path().join("rtu"))?;
    let log = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("soak.log");
    eprintln!("soaking for {} s; the gateway logs to {}", options.seconds, log.display());
    let mut command = Command::new(binary);
    command.current_dir(&folder).args(["run", "map.toml", "--state-dir", "state"]);
    // The systemd unit sets this too.
    command.env("MALLOC_ARENA_MAX", "1");
    let mut gateway = Process::start(&mut command, log)?;
    let address = gateway.address("Modbus TCP: listening on ")?;
    let tunnel = gateway.address("Modbus RTU over TCP: listening on ")?;
    let web = gateway.address("web page: listening on http://")?;
    gateway.logged("Modbus RTU: listening")?;
    for (family, _) in FAMILIES {
        gateway.logged(&format!("line {family}: open"))?;
    }

    // From its first save on, the gateway also holds its state folder open, as a lock.
    let at_rest = sample(&gateway)?.descriptors + 1;
    let end = Instant::now() + Duration::from_secs(options.seconds);
    let (mut over_tcp, mut on_bus) = (tcp::connect(address).await?, rtu::attach(bus));
    let mut in_tunnel = rtu::attach(TcpStream::connect(tunnel).await?);
    let outcome = tokio::try_join!(
        steady(0, &mut over_tcp, end),
        steady(1, &mut on_bus, end),
        steady(2, &mut in_tunnel, end),
        churning(3, address, end),
        watch(&gateway, web, end),
        lines.inject_faults(gateway.id(), options.seed, end + FAULTS_AFTER_LAST_WRITE),
    );
    drop((over_tcp, in_tunnel));
    gateway.check_running()?;
    let (first, second, third, fourth, samples, ()) = outcome?;
    let masters = [first, second, third, fourth];
    report(&masters, &lines.counts);
    let verdicts = [
        check_signs(&lines, &masters).await,
        check_reloads(&gateway, &lines.counts),
        check_memory(&gateway, &samples),
        check_descriptors(&gateway, at_rest, &samples).await,
    ];
    let failures: Vec<String> =
        verdicts.into_iter().filter_map(Result::err).map(|error| error.to_string()).collect();
    ensure(failures.is_empty(), || failures.join("\n"))?;
    println!("The soak passed.");
    Ok(())
}

fn sample(gateway: &Process) -> Result<Sample> {
    let descriptors = std::fs::read_dir(format!("/proc/{}/fd", gateway.id()))?.count();
    Ok(Sample { megabytes: gateway.megabytes("RssAnon")?, descriptors })
}

/// Takes a sample every second, and asks the web server what a monitoring system would.
async fn watch(gateway: &Process, web: SocketAddr, end: Instant) -> Result<Vec<Sample>> {
    let mut samples = Vec::new();
    while Instant::now() < end {
        samples.push(sample(gateway)?);
        spawn_blocking(move || fetch(web, "/api/signs").and_then(|()| fetch(web, "/metrics")))
            .await??;
        sleep(Duration::from_secs(1)).await;
    }
    Ok(samples)
}

fn report(masters: &[Counts], faults: &faults::FaultCounts) {
    let total = |figure: fn(&Counts) -> u64| masters.iter().map(figure).sum::<u64>();
    let (requests, connections) = (total(|it| it.requests), total(|it| it.connections));
    println!("{requests} requests, all answered rightly, and {connections} connections.");
    let faults::FaultCounts { sign_faults, pulled_cables, reloads, bad_maps } = faults;
    println!(
        "{sign_faults} faults of signs, {pulled_cables} pulled cables, {reloads} reloads and \
         {bad_maps} bad maps."
    );
}

/// Waits until `problems` has none, and returns how long that took.
async fn until_no_problems(mut problems: impl FnMut() -> Result<Vec<String>>) -> Result<Duration> {
    let began = Instant::now();
    loop {
        let problems = problems()?;
        if problems.is_empty() {
            return Ok(began.elapsed());
        }
        ensure(began.elapsed() < TIMEOUT, || problems.join("\n"))?;
        sleep(Duration::from_millis(20)).await;
    }
}

async fn check_signs(lines: &Lines, masters: &[Counts; MASTERS]) -> Result {
    let signs = || (0..FAMILIES.len()).flat_map(|line| (0..MASTERS).map(move |it| (line, it)));
    let problem = |(line, master): (usize, usize)| {
        let (name, newest) = (sign_name(line, master), masters[master].newest[line]);
        let shown = lines.signs[line].shows(&name);
        (shown != newest.to_string()).then(|| format!("{name} shows {shown:?}, not {newest}"))
    };
    let time = until_no_problems(|| Ok(signs().filter_map(problem).collect())).await?;
    println!(
        "All {} signs showed their newest count {time:.1?} after the faults.",
        signs().count()
    );
    Ok(())
}

fn check_reloads(gateway: &Process, sent: &faults::FaultCounts) -> Result {
    let log = gateway.log()?;
    let logged = (log.matches("reloaded: ").count(), log.matches("is not reloaded").count());
    ensure(logged == (sent.reloads as usize, sent.bad_maps as usize), || {
        format!("the log has {} reloads and {} bad maps", logged.0, logged.1)
    })
}

/// The first quarter is for buffers to reach their size.
fn check_memory(gateway: &Process, samples: &[Sample]) -> Result {
    let quarters = quarters(samples, |sample| sample.megabytes);
    let peak = gateway.megabytes("VmHWM")?;
    println!("Heap and stacks by quarter: {quarters:.2?} MB. Peak memory: {peak:.1} MB.");
    let growth = quarters[3] - quarters[1];
    ensure(growth <= MOST_GROWTH, || format!("memory grew by {growth:.2} MB"))
}

/// Once the masters have gone and the lines are back, not one more may be open than at rest.
async fn check_descriptors(gateway: &Process, at_rest: usize, samples: &[Sample]) -> Result {
    let quarters = quarters(samples, |sample| sample.descriptors as f64);
    let problems = || {
        let open = sample(gateway)?.descriptors;
        Ok(Vec::from_iter((open > at_rest).then(|| format!("{open} descriptors, not {at_rest}"))))
    };
    let settled = until_no_problems(problems).await;
    let after = sample(gateway)?.descriptors;
    println!("Descriptors: {at_rest} at rest, {quarters:.0?} by quarter, {after} after.");
    settled.map(drop)
}

/// The median of each quarter of the run.
fn quarters(samples: &[Sample], figure: fn(&Sample) -> f64) -> [f64; 4] {
    let edge = |quarter| samples.len() * quarter / 4;
    std::array::from_fn(|at| median(samples[edge(at)..edge(at + 1)].iter().map(figure)))
}
