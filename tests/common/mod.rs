//! Runs the real binary, and stands in for its PLC and its signs.
#![allow(dead_code, reason = "each test file uses its own part of this")]
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]

mod service;
mod signs;
pub mod site;
pub mod status;

use std::process::{Command, Output};
use std::time::{Duration, Instant};

#[allow(unused_imports, reason = "each test file uses its own part of this")]
pub use {service::Service, signs::Cable, signs::Signs};

pub const BINARY: &str = env!("CARGO_BIN_EXE_signbridge");
/// Only a test that fails waits this long.
pub const TIMEOUT: Duration = Duration::from_secs(60);

/// Waits until `look` finds something.
pub async fn eventually<T>(what: &str, mut look: impl AsyncFnMut() -> Option<T>) -> T {
    let end = Instant::now() + TIMEOUT;
    loop {
        if let Some(found) = look().await {
            return found;
        }
        assert!(Instant::now() < end, "never happened: {what}");
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

/// Runs a command to its end, and returns its exit code and all that it printed.
pub async fn signbridge(args: &[&str]) -> (i32, String) {
    let mut command = Command::new(BINARY);
    command.args(args);
    let output = tokio::task::spawn_blocking(move || command.output());
    let Output { status, stdout, stderr } = output.await.unwrap().unwrap();
    (status.code().unwrap(), String::from_utf8([stdout, stderr].concat()).unwrap())
}

/// `signbridge check` on a map that ends with `tables`, and has one line, `hall`.
pub async fn check(protocol: &str, tables: &str) -> (i32, String) {
    let folder = tempfile::TempDir::new().unwrap();
    let (port, path) = (folder.path().join("port"), folder.path().join("map.toml"));
    let line = format!("line.hall = {{ port = {port:?}, protocol = '{protocol}' }}");
    std::fs::write(&path, format!("modbus.tcp.listen = '127.0.0.1:0'\n{line}\n{tables}")).unwrap();
    signbridge(&["check", path.to_str().unwrap()]).await
}

/// A text as a PLC packs it, with its terminator.
pub fn packed(text: &str) -> Vec<u16> {
    let bytes = [text.as_bytes(), &[0, 0]].concat();
    bytes.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
}
