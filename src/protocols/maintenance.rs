//! What the families' `signbridge sign` subcommands need from the command line, and give back.

use std::path::{Path, PathBuf};

use jiff::civil::DateTime;

use super::Step;
use crate::content::Content;

/// The files, clock and map that a maintenance command may use. Errors are in words for the user.
pub trait Host {
    /// The gateway's local time.
    fn now(&self) -> DateTime;
    fn read(&self, path: &Path) -> Result<Vec<u8>, String>;
    /// Decodes a PNG file. Transparent dots are black.
    fn picture(&self, path: &Path) -> Result<Picture, String>;
    /// Reads a text with the map file's markup, in the sign's style, and checks it for this sign.
    fn content(&self, text: &str) -> Result<Content, String>;
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    /// Red, green and blue, row by row from the top left.
    pub dots: Vec<[u8; 3]>,
}

impl Picture {
    /// The dot at column `x` of row `y`; black outside the picture.
    pub fn dot(&self, x: usize, y: usize) -> [u8; 3] {
        let inside = (x < self.width).then(|| self.dots.get(y * self.width + x)).flatten();
        inside.copied().unwrap_or_default()
    }
}

/// A maintenance command that is ready to go.
#[derive(Debug)]
pub struct Maintenance {
    /// What the user must agree to before anything is sent.
    pub warning: Option<String>,
    pub first: Step,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    Text(String),
    File { path: PathBuf, bytes: Vec<u8> },
}

/// A subcommand's arguments as the type that declared them.
pub fn arguments<T: clap::FromArgMatches>(args: &clap::ArgMatches) -> Result<T, String> {
    T::from_arg_matches(args).map_err(|error| error.to_string())
}

/// The error for a subcommand that is another family's.
pub fn no_such_command(name: &str) -> String {
    format!("this sign has no command `{name}`")
}
