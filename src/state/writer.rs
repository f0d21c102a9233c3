//! The task that saves the signs' registers. The disk is used on another thread, so that no request
//! ever waits for it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::clock::Clock;
use super::file::StateFile;
use super::load::Loaded;
use super::records::{Records, SignsToSave};
use super::saved::Saved;
use crate::mutex::lock;

/// How often to check for a change, once the last save is longer ago than the interval.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// The handle of the task that saves.
pub struct StateWriter {
    shared: Arc<Shared>,
    /// A message asks for a save at once. Closing the channel asks for a last save.
    requests: mpsc::Sender<()>,
}

struct Shared {
    records: Mutex<Records>,
    clock: Arc<dyn Clock>,
}

impl StateWriter {
    /// Returns the handle and the task, which the caller must run. The task saves at most once in
    /// each `interval`, except for reloads and the stop.
    pub fn new(
        loaded: &Loaded,
        interval: Duration,
        clock: Arc<dyn Clock>,
    ) -> (Self, impl Future<Output = ()> + Send + use<>) {
        let records = Mutex::new(Records::new(&loaded.signs, loaded.is_up_to_date));
        let shared = Arc::new(Shared { records, clock });
        let (requests, inbox) = mpsc::channel(1);
        let file = StateFile::new(loaded.disk.clone(), loaded.format1_files.clone());
        (Self { shared: shared.clone(), requests }, run(shared, file, inbox, interval))
    }

    /// Takes the signs of a new map, and saves at once: a start after a power cut must find the
    /// places of the map just before.
    pub fn set_signs(&self, to_save: SignsToSave) {
        lock(&self.shared.records).set_signs(to_save);
        self.requests.try_send(()).ok();
    }

    /// Records the signs as they are now. The task saves that, and ends.
    pub fn stop(self) {
        let mut records = lock(&self.shared.records);
        records.update(Saved::AtStop(self.shared.clock.now()), Instant::now().into_std());
        records.forget_signs();
    }
}

async fn run(
    shared: Arc<Shared>,
    mut file: StateFile,
    mut requests: mpsc::Receiver<()>,
    interval: Duration,
) {
    let mut next = Instant::now() + interval;
    loop {
        let is_last = timeout_at(next, requests.recv()).await == Ok(None);
        let now = Instant::now();
        let unsaved = {
            let mut records = lock(&shared.records);
            records.update(Saved::WhileRunning(shared.clock.now()), now.into_std());
            records.take_unsaved()
        };
        next = now + if unsaved.is_some() { interval } else { interval.min(CHECK_INTERVAL) };
        if let Some(contents) = unsaved {
            let saving = tokio::task::spawn_blocking(move || (file.save(contents), file));
            let Ok((is_saved, returned)) = saving.await else { return };
            file = returned;
            if !is_saved {
                lock(&shared.records).failed();
            }
        }
        if is_last {
            return;
        }
    }
}
