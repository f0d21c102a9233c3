//! What the command line needs from a family that has actions of its own.

use clap::ArgMatches;

use crate::cli::host::Host;
use crate::cli::output::Failure;
use crate::protocols::maintenance::Maintenance;

/// A family's `Settings` implements it, in the file of the family's name beside this one.
pub trait FamilyActions {
    /// Adds the family's subcommands to `command`.
    fn declare(&self, command: clap::Command) -> clap::Command;

    /// Starts the subcommand that `matches` holds, which is one of the family's.
    fn start(&self, matches: &ArgMatches, host: &dyn Host) -> Result<Maintenance, Failure>;
}
