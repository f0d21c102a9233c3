//! The actions of `signbridge sign` that only mca2x16 signs have.

use std::path::PathBuf;

use clap::{ArgMatches, Args, FromArgMatches, Subcommand, value_parser};

use super::family::FamilyActions;
use crate::cli::host::Host;
use crate::cli::output::Failure;
use crate::content::Percent;
use crate::protocols::maintenance::Maintenance;
use crate::protocols::mca2x16::maintenance::Action;
use crate::protocols::mca2x16::settings::Settings;

#[derive(Subcommand)]
enum Arguments {
    /// Print the brightness, STATUS, and each line's pointers and character buffer
    Settings,

    /// Print bytes of a line's LED buffer in hex
    ReadBuffer {
        #[command(flatten)]
        place: Place,
        /// How many bytes [default: up to the end of the line]
        #[arg(long, value_parser = value_parser!(u8).range(1..=160))]
        count: Option<u8>,
    },

    /// Write bytes into a line's LED buffer, to find which bit lights which segment
    WriteBuffer {
        #[command(flatten)]
        place: Place,
        /// The bytes in hex, such as 40 7F
        #[arg(required = true, value_parser = hex_byte)]
        bytes: Vec<u8>,
    },

    /// Fill the LED buffers with one byte
    Fill {
        /// The byte in hex: 00 is dark, FF lights everything
        #[arg(value_parser = hex_byte)]
        byte: u8,
        /// Only this line [default: both]
        #[arg(long, value_parser = value_parser!(u8).range(1..=2))]
        line: Option<u8>,
    },

    /// Store the brightness and STATUS byte with which the controller starts
    Save {
        /// Set this brightness first, 1 to 100 [default: as it is]
        #[arg(long, value_parser = |typed: &str| Percent::parse("brightness", typed))]
        brightness: Option<Percent>,
    },

    /// Copy the shapes of the 14-, 16- and 17-segment characters into a file of 1024 bytes
    DumpGlyphs {
        /// The file to write
        file: PathBuf,
    },

    /// Store new shapes for the 14-, 16- and 17-segment characters
    LoadGlyphs {
        /// 1024 bytes as from dump-glyphs, or the maker's form with 1B 3F before them
        file: PathBuf,
    },
}

// A doc comment here would replace the help of the subcommands that take a place.
#[derive(Debug, Args)]
struct Place {
    /// The controller's line, 1 or 2
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u8).range(1..=2))]
    line: u8,
    /// The first address, 0 to 159
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(0..160))]
    at: u8,
}

impl FamilyActions for Settings {
    fn declare(&self, command: clap::Command) -> clap::Command {
        Arguments::augment_subcommands(command)
    }

    fn start(&self, matches: &ArgMatches, host: &dyn Host) -> Result<Maintenance, Failure> {
        let action = match Arguments::from_arg_matches(matches)? {
            Arguments::Settings => Action::ReadSettings,
            Arguments::ReadBuffer { place: Place { line, at }, count } => {
                Action::ReadBuffer { line, at, count }
            }
            Arguments::WriteBuffer { place: Place { line, at }, bytes } => {
                Action::WriteBuffer { line, at, bytes }
            }
            Arguments::Fill { byte, line } => Action::Fill { byte, line },
            Arguments::Save { brightness } => Action::Save { brightness },
            Arguments::DumpGlyphs { file } => Action::DumpGlyphs(file),
            Arguments::LoadGlyphs { file } => Action::LoadGlyphs(host.read(&file)?),
        };
        Ok(action.start(self)?)
    }
}

fn hex_byte(typed: &str) -> Result<u8, &'static str> {
    u8::from_str_radix(typed.trim_start_matches("0x"), 16).map_err(|_| "write 00 to FF")
}
