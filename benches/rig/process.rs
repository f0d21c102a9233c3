//! A server that runs for a measurement: its log, and what the kernel has counted for it.

use std::fs::{self, File};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use super::{Result, eventually, field};

/// A child process, which is killed when this is dropped.
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Starts `command` with all that it prints going to the file `log`.
    pub fn start(command: &mut Command, log: PathBuf) -> Result<Self> {
        let file = File::create(&log)?;
        command.env("NO_COLOR", "1").stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
        let child = command.spawn().map_err(|error| format!("cannot run {command:?}: {error}"))?;
        Ok(Self { child, log })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Waits until it has printed `words`, and returns the rest of that line.
    pub fn logged(&mut self, words: &str) -> Result<String> {
        eventually(&format!("{words:?} in the log"), || {
            self.check_running()?;
            let log = self.log()?;
            let rest = log.split_once(words).and_then(|(_, rest)| rest.split_once('\n'));
            Ok(rest.map(|(rest, _)| rest.to_owned()))
        })
    }

    /// The address that follows `words` in the log.
    pub fn address(&mut self, words: &str) -> Result<SocketAddr> {
        Ok(self.logged(words)?.trim_end_matches('/').parse()?)
    }

    pub fn log(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(&self.log)?).into_owned())
    }

    pub fn check_running(&mut self) -> Result {
        let Some(status) = self.child.try_wait()? else { return Ok(()) };
        let log = self.log()?;
        let lines: Vec<&str> = log.lines().collect();
        let last = lines[lines.len().saturating_sub(20)..].join("\n");
        Err(format!("the server ended with {status}:\n{last}").into())
    }

    /// A line of its status in `/proc` that is a size, such as "VmHWM", in megabytes of 10^6 bytes.
    pub fn megabytes(&self, name: &str) -> Result<f64> {
        let size = field(&format!("/proc/{}/status", self.id()), name)?;
        Ok(size.trim_end_matches(" kB").parse::<f64>()? * 1024.0 / 1e6)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
