//! What the benchmarks and the soak share: the release binary, and a process under observation.

mod process;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

pub use process::Process;

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Only a run that fails waits this long.
pub const TIMEOUT: Duration = Duration::from_secs(60);

/// The flags that both commands take.
#[derive(clap::Args)]
pub struct Subject {
    /// Run this signbridge binary, and build none
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,
    /// `cargo bench` passes this flag to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Subject {
    /// The binary that `cargo bench` builds has the tests' features, tokio's pausable clock among
    /// them, so this builds the one that users get.
    pub fn binary(&self) -> Result<PathBuf> {
        if let Some(binary) = &self.binary {
            return binary.canonicalize().map_err(|e| format!("{}: {e}", binary.display()).into());
        }
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().ok_or("no target folder")?;
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
        run(cargo.args(["build", "--release", "--target-dir"]).arg(target))?;
        Ok(target.join("release/signbridge"))
    }
}

/// Runs `work` under `cargo bench` only: `cargo test --all-targets` starts these programs too.
pub fn main<Options: clap::Parser>(work: impl FnOnce(Options) -> Result) -> ExitCode {
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let Err(error) = work(Options::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

/// Runs a command to its end, and returns its output. Its errors go to our standard error.
pub fn run(command: &mut Command) -> Result<String> {
    let output = command.stderr(std::process::Stdio::inherit()).output();
    let output = output.map_err(|error| format!("cannot run {command:?}: {error}"))?;
    ensure(output.status.success(), || format!("{command:?} failed"))?;
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub fn ensure(holds: bool, problem: impl FnOnce() -> String) -> Result {
    if holds { Ok(()) } else { Err(problem().into()) }
}

/// Waits until `look` finds something.
pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let end = Instant::now() + TIMEOUT;
    loop {
        if let Some(found) = look()? {
            return Ok(found);
        }
        ensure(Instant::now() < end, || format!("never happened: {what}"))?;
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The value that this share of `values` does not exceed, by nearest rank.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let rank = (values.len() as f64 * share).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// What follows `name` and a colon in a file such as `/proc/cpuinfo`.
pub fn field(path: &str, name: &str) -> Result<String> {
    let text = std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let found = fields.find(|(key, _)| key.trim() == name);
    Ok(found.ok_or_else(|| format!("{path} has no {name}"))?.1.trim().to_owned())
}

/// Fetches a path from the gateway's web server, and fails unless the status is 200.
pub fn fetch(address: std::net::SocketAddr, path: &str) -> Result {
    use std::io::{Read, Write};
    let (mut stream, mut reply) = (std::net::TcpStream::connect(address)?, Vec::new());
    stream.set_read_timeout(Some(TIMEOUT))?;
    let request = format!("GET {path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes())?;
    stream.read_to_end(&mut reply)?;
    ensure(reply.starts_with(b"HTTP/1.1 200"), || format!("the web server refused {path}"))
}
