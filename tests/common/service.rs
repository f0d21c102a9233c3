//! A running `signbridge` process.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;
use tokio_modbus::client::Context;
use tokio_modbus::prelude::{Slave, tcp};

use super::{BINARY, eventually};

pub struct Service {
    pub child: Child,
    /// Holds `map.toml`.
    pub folder: TempDir,
    log: Arc<Mutex<String>>,
}

impl Service {
    /// `signbridge run` on this map, once it runs. The map should listen on port 0.
    pub async fn run(map: &str, args: &[&str]) -> Self {
        let service = Self::spawn(map, |command| command.args(["run", "map.toml"]).args(args));
        service.logged("running ").await;
        service
    }

    /// Any command, in a new folder that holds `map` as `map.toml`.
    pub fn spawn(map: &str, configure: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        Self::start(map, Command::new(BINARY), configure)
    }

    /// The command with these arguments, under `ulimit -v kilobytes`.
    pub fn spawn_limited(map: &str, kilobytes: u32, args: &[&str]) -> Self {
        let script = format!("ulimit -v {kilobytes} && exec \"$@\"");
        Self::start(map, Command::new("sh"), |sh| sh.args(["-c", &script, "sh", BINARY]).args(args))
    }

    fn start(
        map: &str,
        mut command: Command,
        configure: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("map.toml"), map).unwrap();
        let (reader, writer) = std::io::pipe().unwrap();
        command.current_dir(&folder).stdin(Stdio::null());
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        let child = configure(&mut command).spawn().unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let collected = log.clone();
        std::thread::spawn(move || {
            for line in BufReader::new(reader).lines().map_while(Result::ok) {
                *collected.lock().unwrap() += &(line + "\n");
            }
        });
        Self { child, folder, log }
    }

    pub fn map_path(&self) -> PathBuf {
        self.folder.path().join("map.toml")
    }

    /// All that it has printed so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Waits until it has printed `words`, and returns the rest of that line.
    pub async fn logged(&self, words: &str) -> String {
        let rest = |log: String| Some(log.split_once(words)?.1.split('\n').next()?.to_owned());
        eventually(words, async || rest(self.log())).await
    }

    pub async fn address(&self) -> SocketAddr {
        self.logged("Modbus TCP: listening on ").await.parse().unwrap()
    }

    /// A Modbus TCP connection to one unit.
    pub async fn plc(&self, unit: u8) -> Context {
        tcp::connect_slave(self.address().await, Slave(unit)).await.unwrap()
    }

    /// Sends a signal such as "HUP".
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Stops it in good order, and waits for the end of its log.
    pub async fn stop(&mut self) {
        self.signal("TERM");
        assert_eq!(self.exit_code().await, Some(0));
        self.logged("INFO stopped").await;
    }

    pub async fn exit_code(&mut self) -> Option<i32> {
        eventually("the process ends", async || self.child.try_wait().unwrap()).await.code()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!("--- signbridge's log ---\n{}", self.log());
        }
    }
}
