//! Catches what a test logs.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// What is logged while `run` runs.
pub fn logged(run: impl FnOnce()) -> String {
    let (log, writer) = (Log::default(), tracing_subscriber::fmt().without_time().with_ansi(false));
    let copy = log.clone();
    // With a single subscriber, tracing would remember another thread's lack of one as "disabled".
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(writer.with_writer(move || copy.clone()).finish(), run);
    String::from_utf8(log.0.lock().unwrap().clone()).unwrap()
}
