//! The actions of `signbridge sign` that only gbox signs have.

use clap::{ArgMatches, FromArgMatches, Subcommand, value_parser};

use super::family::FamilyActions;
use crate::cli::host::Host;
use crate::cli::output::Failure;
use crate::protocols::gbox::maintenance::Action;
use crate::protocols::gbox::settings::Settings;
use crate::protocols::maintenance::Maintenance;

#[derive(Subcommand)]
enum Arguments {
    /// Give the board a new ID
    ///
    /// Every board that has this sign's address takes it, and new boards all have 1: connect them
    /// one at a time. Afterwards, write the new ID as the sign's `address` in the map file.
    SetId {
        /// The new ID, from 0 to 99
        #[arg(value_parser = value_parser!(u8).range(..=99))]
        id: u8,
    },

    /// Show a text, and keep it in the board for after a power cut and for when it is idle
    ///
    /// Choose one that cannot be taken for live data, such as "NO DATA".
    Save {
        /// The text, with the map file's markup
        text: String,
    },

    /// Set the brightness on the board's own scale
    SetBrightness {
        /// From 0 to 9. The brightness register covers 1 to 9
        #[arg(value_parser = value_parser!(u8).range(..=9))]
        level: u8,
    },
}

impl FamilyActions for Settings {
    fn declare(&self, command: clap::Command) -> clap::Command {
        Arguments::augment_subcommands(command)
    }

    fn start(&self, matches: &ArgMatches, host: &dyn Host) -> Result<Maintenance, Failure> {
        let action = match Arguments::from_arg_matches(matches)? {
            Arguments::SetId { id } => Action::SetId(id),
            Arguments::Save { text } => Action::Save(host.content(&text)?),
            Arguments::SetBrightness { level } => Action::SetBrightness(level),
        };
        Ok(action.start(self))
    }
}
