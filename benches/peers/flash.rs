//! What retention writes to the disk while counts keep changing.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::rig::{Result, ensure, field, run};
use crate::site::{Layout, Site};
use crate::table::Row;
use crate::testbed::Testbed;

/// Twice the default `--state-interval`, so that each round holds the same number of saves.
const ROUND: Duration = Duration::from_secs(20);
const SCAN: Duration = Duration::from_millis(500);
const DAY: f64 = 86_400.0;
const MOST_GIGABYTES: f64 = 0.2;
/// The kernel counts in sectors of this many bytes, whatever size the disk's own have.
const SECTOR: f64 = 512.0;

pub fn bytes_a_day(testbed: &Testbed, disk: &Path) -> Result<Vec<Row>> {
    let state = TempDir::new_in(disk)?;
    let layout = Layout { sign_keys: "watchdog = { after = '10s' }", ..Layout::AM03127 };
    let site = Site::start_with(
        testbed,
        &testbed.binary,
        layout,
        &["--state-dir".as_ref(), state.path().as_ref()],
    )?;
    let (mut plc, mut count) = (site.plc()?, 0);
    let mut count_for = |length: Duration| -> Result {
        let end = Instant::now() + length;
        while Instant::now() < end {
            for _ in 0..site.signs {
                count += 1;
                plc.write(count as usize % site.signs, count)?;
            }
            std::thread::sleep(SCAN);
        }
        Ok(())
    };
    // Both readings include what is waiting to be written.
    let written = || -> Result<[f64; 2]> {
        run(Command::new("sync").arg("--file-system").arg(disk))?;
        let by_process = field(&format!("/proc/{}/io", site.gateway.id()), "write_bytes")?;
        Ok([written_to_device(disk)?, by_process.parse()?])
    };
    count_for(ROUND)?;
    let (before, began) = (written()?, Instant::now());
    count_for(ROUND * testbed.rounds as u32)?;
    let (after, seconds) = (written()?, began.elapsed().as_secs_f64());
    site.check_shown(site.signs, count)?;
    let [device, process] = [0, 1].map(|it| (after[it] - before[it]) / seconds * DAY / 1e9);
    ensure(process > 0.0, || "the gateway has saved nothing".into())?;
    let measure = "Written to the disk in a day, 32 changing counts";
    Ok(vec![Row {
        ours: format!("{device:.3} GB ({process:.3} GB by the process itself)"),
        ..Row::at_most(measure, device.max(process), MOST_GIGABYTES, "GB")
    }])
}

/// The bytes written so far to the device that holds `folder`, its file system's journal included.
fn written_to_device(folder: &Path) -> Result<f64> {
    let device = fs::metadata(folder)?.dev();
    let (major, minor) = (rustix::fs::major(device), rustix::fs::minor(device));
    let counts = fs::read_to_string(format!("/sys/dev/block/{major}:{minor}/stat"))
        .map_err(|_| format!("{} is on no block device; give --disk", folder.display()))?;
    let sectors = counts.split_whitespace().nth(6).ok_or("the kernel counts no sectors")?;
    Ok(sectors.parse::<f64>()? * SECTOR)
}
