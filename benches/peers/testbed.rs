//! The conditions of every measurement: who runs on which core, the peers, and the rounds.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use crate::rig::{Process, Result, ensure, field, run};

const PYMODBUS: &str = "3.16.3";
const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/servers");
const BUILT: &str = env!("CARGO_TARGET_TMPDIR");

pub struct Testbed {
    pub binary: PathBuf,
    pub rounds: usize,
    pub round: Duration,
    server_core: String,
    cores: usize,
    folder: TempDir,
    files: Cell<usize>,
    peers: RefCell<BTreeSet<String>>,
}

impl Testbed {
    /// Keeps this process to one core, and leaves another to the servers.
    pub fn new(binary: PathBuf, rounds: usize, round: Duration) -> Result<Self> {
        let cores = std::thread::available_parallelism()?.get();
        let allowed = field("/proc/self/status", "Cpus_allowed_list")?;
        let ends: Vec<&str> = allowed.split([',', '-']).collect();
        let [first, .., last] = ends[..] else { return Err("this needs two cores".into()) };
        run(Command::new("taskset").args(["-acp", last, &std::process::id().to_string()]))?;
        let (server_core, folder) = (first.to_owned(), TempDir::new()?);
        Ok(Self {
            binary,
            rounds,
            round,
            server_core,
            cores,
            folder,
            files: Cell::default(),
            peers: RefCell::default(),
        })
    }

    /// A path that nothing else has.
    pub fn file(&self, extension: &str) -> PathBuf {
        self.files.set(self.files.get() + 1);
        self.folder.path().join(format!("{}.{extension}", self.files.get()))
    }

    /// Starts a program on the servers' core.
    pub fn start(&self, command_line: &[&OsStr]) -> Result<Process> {
        let mut command = Command::new("taskset");
        Process::start(command.args(["-c", &self.server_core]).args(command_line), self.file("log"))
    }

    /// Each server's results, from rounds in which they take turns at going first.
    pub fn interleave<C, T, const N: usize>(
        &self,
        servers: &mut [C; N],
        mut measure: impl FnMut(&mut C, Duration) -> Result<T>,
    ) -> Result<[Vec<T>; N]> {
        // A short round warms each one up, and is not counted.
        for server in servers.iter_mut() {
            measure(server, self.round.min(Duration::from_millis(500)))?;
        }
        let mut results = std::array::from_fn(|_| Vec::new());
        for round in 0..self.rounds {
            for index in (0..N).map(|turn| (round + turn) % N) {
                results[index].push(measure(&mut servers[index], self.round)?);
            }
        }
        Ok(results)
    }

    pub fn libmodbus(&self) -> Result<Process> {
        self.start(&[self.build_on_libmodbus("libmodbus_server")?.as_ref()])
    }

    /// A loop that reads this many holding registers from each of these ports on loopback.
    pub fn libmodbus_poller(
        &self,
        every: Duration,
        registers: usize,
        ports: &[u16],
    ) -> Result<Process> {
        let mut words = vec![self.build_on_libmodbus("libmodbus_poller")?.into_os_string()];
        words.extend([every.as_millis().to_string().into(), registers.to_string().into()]);
        words.extend(ports.iter().map(|port| port.to_string().into()));
        self.start(&words.iter().map(OsString::as_os_str).collect::<Vec<_>>())
    }

    fn build_on_libmodbus(&self, name: &str) -> Result<PathBuf> {
        let ask = |question: &[&str]| {
            run(Command::new("pkg-config").args(question).arg("libmodbus"))
                .map_err(|error| format!("{error}; install pkg-config and libmodbus-dev"))
        };
        self.peers.borrow_mut().insert(format!("libmodbus {}", ask(&["--modversion"])?));
        let program = Path::new(BUILT).join(name);
        run(Command::new("cc")
            .args(["-O2", "-Wall", "-Wextra", "-Werror", "-o"])
            .args([&program, &Path::new(SOURCES).join(name).with_extension("c")])
            .args(ask(&["--cflags", "--libs"])?.split_whitespace()))?;
        Ok(program)
    }

    pub fn pymodbus(&self) -> Result<Process> {
        let environment = Path::new(BUILT).join("pymodbus");
        let python = environment.join("bin/python");
        if !environment.join("bin/pip").exists() {
            run(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        }
        let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
        run(Command::new(&python).args(install).arg(format!("pymodbus=={PYMODBUS}")))?;
        let version = run(Command::new(&python).arg("--version"))?;
        self.peers.borrow_mut().insert(format!("pymodbus {PYMODBUS} on {version}"));
        self.start(&[python.as_ref(), Path::new(SOURCES).join("pymodbus_server.py").as_ref()])
    }

    /// socat, which opens `port` once it has a connection, and copies that to it.
    pub fn socat(&self, port: &str) -> Result<Process> {
        let about = run(Command::new("socat").arg("-V"))?;
        let version = about.split("socat version ").nth(1).and_then(|it| it.split(' ').next());
        self.peers.borrow_mut().insert(format!("socat {}", version.unwrap_or_default()));
        let (from, to) = ("TCP-LISTEN:0,bind=127.0.0.1,nodelay", format!("OPEN:{port},noctty"));
        self.start(&["socat", "-d", "-d", "-u", from, &to].map(OsStr::new))
    }

    /// The machine, the rounds and the peers' versions.
    pub fn describe(&self) -> Result<String> {
        let processor = field("/proc/cpuinfo", "model name");
        let processor = processor.unwrap_or_else(|_| std::env::consts::ARCH.to_owned());
        let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
        let mut facts = vec![
            format!("{processor}, {} cores", self.cores),
            format!("Linux {}", kernel.trim()),
            format!("{} rounds of {:?}", self.rounds, self.round),
        ];
        facts.extend(self.peers.borrow().iter().cloned());
        Ok(facts.join("; "))
    }
}

/// The seconds of CPU, user and system, that all threads of `server` use during `work`.
pub fn cpu_during<T>(server: &Process, work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let before = nanoseconds_by_thread(server)?;
    let result = work()?;
    let used = |(thread, now): (&OsString, &u64)| now - before.get(thread).unwrap_or(&0);
    Ok((nanoseconds_by_thread(server)?.iter().map(used).sum::<u64>() as f64 / 1e9, result))
}

/// The process's own total is in ticks of 10 ms, too coarse for an idle server.
fn nanoseconds_by_thread(server: &Process) -> Result<BTreeMap<OsString, u64>> {
    let mut threads = BTreeMap::new();
    for thread in fs::read_dir(format!("/proc/{}/task", server.id()))?.flatten() {
        if let Ok(counts) = fs::read_to_string(thread.path().join("schedstat")) {
            let running = counts.split(' ').next().unwrap_or_default();
            threads.insert(thread.file_name(), running.parse()?);
        }
    }
    ensure(threads.values().any(|&time| time > 0), || "the kernel keeps no schedstat".into())?;
    Ok(threads)
}
