//! Each family's own actions, from the words on the command line to a simulated sign.

mod am03127;
mod gbox;
mod m500n;
mod mca2x16;

use std::collections::HashMap;
use std::io;
use std::ops::{Deref, DerefMut};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::action::family_actions;
use crate::cli::host::{Host, HostError};
use crate::cli::output::Failure;
use crate::content::{Content, Style};
use crate::protocols::maintenance::{Maintenance, Picture};
use crate::protocols::preview::DryRun;
use crate::protocols::testing::configure;
use crate::protocols::{Family, Outcome, Setup};

/// A simulated sign that takes actions.
struct TestSign {
    setup: Arc<dyn Setup>,
    dry_run: DryRun,
}

impl TestSign {
    fn new(family: &Family, address: u8, keys: &str) -> Self {
        let (setup, problems) = configure(family, Some(address), keys);
        assert_eq!(problems, [""; 0]);
        Self { dry_run: DryRun::new(&*setup, Instant::now()), setup }
    }

    fn command_line(&self) -> clap::Command {
        let command = clap::Command::new("sign").no_binary_name(true);
        family_actions(&*self.setup).unwrap().declare(command)
    }

    fn start(&self, words: &[&str], host: &TestHost) -> Result<Maintenance, Failure> {
        let matches = self.command_line().try_get_matches_from(words)?;
        family_actions(&*self.setup).unwrap().start(&matches, host)
    }

    /// Runs `signbridge sign MAP NAME` with these further words. An error is what the user reads.
    fn maintain(&mut self, words: &[&str], host: &TestHost) -> Result<Outcome, String> {
        let maintenance = self.start(words, host).map_err(|error| error.to_string())?;
        self.dry_run.driver = maintenance.driver;
        Ok(self.dry_run.play(maintenance.first))
    }
}

impl Deref for TestSign {
    type Target = DryRun;

    fn deref(&self) -> &DryRun {
        &self.dry_run
    }
}

impl DerefMut for TestSign {
    fn deref_mut(&mut self) -> &mut DryRun {
        &mut self.dry_run
    }
}

/// Files by name.
#[derive(Default)]
struct TestHost {
    files: HashMap<&'static str, Vec<u8>>,
    pictures: HashMap<&'static str, Picture>,
}

fn find<T: Clone>(among: &HashMap<&'static str, T>, path: &Path) -> Result<T, HostError> {
    let missing = || HostError::Unreadable(path.to_owned(), io::ErrorKind::NotFound.into());
    among.get(&*path.to_string_lossy()).cloned().ok_or_else(missing)
}

impl Host for TestHost {
    fn read(&self, path: &Path) -> Result<Vec<u8>, HostError> {
        find(&self.files, path)
    }

    fn picture(&self, path: &Path) -> Result<Picture, HostError> {
        find(&self.pictures, path)
    }

    /// The only markup that it knows is `{page}`.
    fn content(&self, text: &str) -> Result<Content, HostError> {
        let pages =
            text.split("{page}").flat_map(|page| Content::plain(page, Style::default()).pages);
        Ok(Content { pages: pages.collect(), ..Content::default() })
    }
}
