//! Keeps the holding registers in a folder, so that they survive a restart and a power cut.
//!
//! Each sign has a file of its own, so that a change writes little and damage loses little.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tracing::{info, warn};

use super::site::{Place, View};
use super::state_file;
use crate::line::Member;
use crate::registers::{Retained, SharedBlock};

const EXTENSION: &str = "state";
/// The state of a sign that left the map. Only a sign of the same name gets it back.
const REMOVED: &str = "removed";
/// An empty file whose date tells when the gateway was stopped.
const STOPPED: &str = "stopped";
/// The least time between two writes, which spares a flash disk.
const INTERVAL: Duration = Duration::from_secs(10);
/// How often to look for a change when the last write is longer ago than that.
const LOOK: Duration = Duration::from_secs(1);
/// Several times what a block with no zero in it takes.
const LARGEST: u64 = 1 << 16;

pub struct Store {
    folder: PathBuf,
    /// What each file holds.
    saved: HashMap<PathBuf, Saved>,
    failing: bool,
}

struct Saved {
    block: SharedBlock,
    revision: u64,
    place: Place,
}

impl Store {
    /// Gives each sign the state that was saved under its name, or else at its place under a name
    /// that the map no longer has.
    pub fn open(folder: PathBuf, signs: &[Member]) -> Self {
        let mut store = Self { folder, saved: HashMap::new(), failing: false };
        let result = fs::create_dir_all(&store.folder);
        store.report(result);
        let own: HashSet<PathBuf> = signs.iter().map(|sign| store.path(sign)).collect();
        let files =
            fs::read_dir(&store.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let others = files.filter(|path| {
            path.extension().is_some_and(|it| it == EXTENSION) && !own.contains(path)
        });
        let mut by_place: HashMap<Place, PathBuf> =
            others.filter_map(|path| Some((load(&path)?.0, path))).collect();
        let downtime = store.take_downtime();
        for sign in signs {
            let own = [store.path(sign), store.path(sign).with_extension(REMOVED)]
                .into_iter()
                .find(|path| path.exists());
            let Some(path) = own.or_else(|| by_place.remove(&Place::of(&sign.settings))) else {
                continue;
            };
            if let Some((place, retained)) = load(&path) {
                let mut block = sign.block.lock();
                let revision = block.revision();
                block.restore(retained);
                // Friday's count must not come back on Monday.
                if sign.settings.plan.watchdog.as_ref().is_some_and(|it| downtime > it.after) {
                    block.expire();
                }
                store.saved.insert(path, Saved { block: sign.block.clone(), revision, place });
            }
        }
        for path in by_place.into_values() {
            fs::rename(&path, path.with_extension(REMOVED)).ok();
        }
        info!(
            "registers of {} of {} signs restored from {}",
            store.saved.len(),
            signs.len(),
            store.folder.display()
        );
        store
    }

    /// How long the gateway was stopped; zero after a crash or a power cut, when nobody knows.
    fn take_downtime(&self) -> Duration {
        let path = self.folder.join(STOPPED);
        let stopped = fs::metadata(&path).and_then(|file| file.modified());
        fs::remove_file(path).ok();
        stopped.ok().and_then(|stopped| stopped.elapsed().ok()).unwrap_or_default()
    }

    /// Writes what has changed. Returns whether there was any such thing.
    fn save(&mut self, signs: &[Member]) -> bool {
        let results: Vec<io::Result<()>> =
            signs.iter().filter_map(|sign| self.save_one(sign)).collect();
        if results.is_empty() {
            return false;
        }
        // A rename outlasts a power cut only once the folder is on the disk too.
        let result = results
            .into_iter()
            .collect::<io::Result<()>>()
            .and(File::open(&self.folder).and_then(|it| it.sync_all()));
        if result.is_ok() {
            self.remove_renamed(signs);
        }
        self.report(result);
        true
    }

    fn save_one(&mut self, sign: &Member) -> Option<io::Result<()>> {
        let (path, place) = (self.path(sign), Place::of(&sign.settings));
        let block = sign.block.lock();
        let revision = block.revision();
        let is_saved = match self.saved.get(&path) {
            Some(saved) => {
                saved.block.is(&sign.block) && (saved.revision, &saved.place) == (revision, &place)
            }
            None => revision == 0 && !block.has_started(),
        };
        let retained = (!is_saved).then(|| block.retained())?;
        drop(block);
        let result = self.write(&path, place.clone(), &retained);
        if result.is_ok() {
            self.saved.insert(path, Saved { block: sign.block.clone(), revision, place });
        }
        Some(result)
    }

    fn write(&self, path: &Path, place: Place, retained: &Retained) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let unfinished = path.with_extension("tmp");
        let mut file = File::create(&unfinished)?;
        file.write_all(&state_file::encode(place, retained)?)?;
        file.sync_all()?;
        fs::rename(unfinished, path)
    }

    /// Removes a renamed sign's old file, which would bring old counts back under the old name.
    fn remove_renamed(&mut self, signs: &[Member]) {
        let own: HashSet<PathBuf> = signs.iter().map(|sign| self.path(sign)).collect();
        for (path, saved) in self.saved.extract_if(|path, _| !own.contains(path)) {
            if signs.iter().any(|sign| sign.block.is(&saved.block)) {
                fs::remove_file(path).ok();
            }
        }
    }

    fn report(&mut self, result: io::Result<()>) {
        let folder = self.folder.display();
        match (std::mem::replace(&mut self.failing, result.is_err()), result) {
            (false, Err(error)) => {
                warn!("cannot save the registers in {folder}: {error}; going on without")
            }
            (true, Ok(())) => info!("the registers are being saved in {folder} again"),
            _ => {}
        }
    }

    fn path(&self, sign: &Member) -> PathBuf {
        let escape = |byte: u8| match byte {
            b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'-' | b'_' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let name: String = sign.settings.name.bytes().map(escape).collect();
        self.folder.join(name).with_extension(EXTENSION)
    }
}

/// Reads a file, and sets it aside if it makes no sense.
fn load(path: &Path) -> Option<(Place, Retained)> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes));
    let cause = match read.map(|_| state_file::decode(&bytes)) {
        Ok(Ok(state)) => return Some(state),
        Ok(Err(unreadable)) => unreadable.to_string(),
        Err(error) => error.to_string(),
    };
    let names = (1..=9).map(|number| path.with_extension(format!("damaged{number}")));
    let aside = names
        .into_iter()
        .find(|name| !name.exists())
        .unwrap_or_else(|| path.with_extension("damaged9"));
    match fs::rename(path, &aside) {
        Ok(()) => {
            warn!("cannot use {}: {cause}; it is set aside as {}", path.display(), aside.display())
        }
        Err(error) => warn!("cannot use {}: {cause}; nor set it aside: {error}", path.display()),
    }
    None
}

/// The thread that saves, so that no request ever waits for a disk.
pub struct Keeper {
    running: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

impl Keeper {
    pub fn start(mut store: Store, view: View) -> io::Result<Self> {
        let (running, stopped) = mpsc::channel();
        let keep = move || {
            let mut pause = LOOK;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                pause = if store.save(&view.site().signs) { INTERVAL } else { LOOK };
            }
            let site = view.site();
            store.save(&site.signs);
            if site.signs.iter().any(|sign| sign.settings.plan.watchdog.is_some()) {
                File::create(store.folder.join(STOPPED)).ok();
            }
        };
        Ok(Self { running, thread: thread::Builder::new().name("retention".into()).spawn(keep)? })
    }

    /// Saves once more, and waits for that.
    pub fn stop(self) {
        drop(self.running);
        self.thread.join().ok();
    }
}
