//! `signbridge export`: prints a map's registers in a form that other tools read.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::Failure;
use crate::export::{self, Format};
use crate::map::Map;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  signbridge export site.toml --format csv > tags.csv")]
pub struct Args {
    /// The map file
    map: PathBuf,
    /// What to print
    #[arg(long, ignore_case = true)]
    format: Format,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let text = export::render(&Map::load(&args.map)?, args.format);
    match std::io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` may have had enough, but a full disk must not pass for success.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the export: {error}").into())
        }
        _ => Ok(()),
    }
}
