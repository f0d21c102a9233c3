//! The computer that the gateway runs on: a disk that can fail, boots, and a date that jumps.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use tokio::time::Instant;

use super::Ms;
use crate::gateway::{Options, Retention};
use crate::state::memory_disk::MemoryDisk;
use crate::state::{Clock, Moment};

const HOUR: Duration = Duration::from_secs(3600);

pub struct Machine {
    pub disk: Arc<MemoryDisk>,
    boot: Arc<Mutex<Boot>>,
}

struct Boot {
    number: u32,
    began: Instant,
    /// What the date was then, as the clock has it now.
    date: SystemTime,
}

impl Machine {
    pub fn new(seed: u64) -> Self {
        let date = SystemTime::UNIX_EPOCH + 500_000 * HOUR;
        let boot = Boot { number: 0, began: Instant::now(), date };
        Self { disk: Arc::new(MemoryDisk::new(seed)), boot: Arc::new(Mutex::new(boot)) }
    }

    pub fn move_clock(&self, hours: i32) {
        let (date, step) = (&mut self.boot.lock().unwrap().date, HOUR * hours.unsigned_abs());
        *date = if hours < 0 { *date - step } else { *date + step };
    }

    /// It has no clock battery, so the date resumes from when it went `down`.
    pub fn reboot(&self, down: Ms) {
        let date = self.boot.now().date - Duration::from_millis(down);
        let mut boot = self.boot.lock().unwrap();
        *boot = Boot { number: boot.number + 1, began: Instant::now(), date };
    }

    pub fn options(&self, state_interval: Option<Ms>) -> Options {
        let retention = state_interval.map(|time| Retention {
            disk: self.disk.clone(),
            interval: Duration::from_millis(time),
        });
        Options { simulate: false, retention, clock: self.boot.clone() }
    }
}

impl Clock for Mutex<Boot> {
    fn now(&self) -> Moment {
        let boot = self.lock().unwrap();
        let uptime = boot.began.elapsed();
        Moment { boot: Some(boot.number), uptime, date: boot.date + uptime }
    }
}
