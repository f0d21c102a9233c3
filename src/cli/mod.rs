//! The command line: one file for each command.

mod allocator;
mod check;
mod client;
mod demo;
mod export;
mod host;
mod logging;
mod manuals;
mod notify;
mod output;
mod read;
mod resolver;
mod run;
mod scan;
mod sign;
mod status;
mod suggestions;
mod web_status;
mod write;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::map::MapError;
use output::{Failure, count, say};

/// The stack size in bytes of the threads that open ports and look up host names. Each of 256 lines
/// may have such a thread at the same time.
const BLOCKING_STACK: usize = 512 << 10;

/// Drives RS-485 LED signs from Modbus registers
#[derive(Debug, Parser)]
#[command(name = "signbridge", version, max_term_width = 100)]
#[command(after_help = "New here? Try `signbridge demo`.")]
struct Cli {
    /// Log every frame to and from the signs and sources, in hex and as text
    #[arg(long, global = true, display_order = 100)]
    frames: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Try it with no hardware: the gateway, simulated signs and a simulated PLC
    Demo(demo::Args),
    /// Run the gateway
    Run(run::Args),
    /// Check a map file, and name every mistake with its line and its fix
    Check(check::Args),
    /// Set a sign's texts, values or style on a running gateway, as a PLC would
    Write(write::Args),
    /// Read the status of the signs and sources from a running gateway, in words
    Status(status::Args),
    /// Poll a source once, and show each of its values under each byte order
    Read(read::Args),
    /// Print the tag list, wiring sheet or IEC 61131-3 declarations of a map
    Export(export::Args),
    /// Commission one sign straight on its line, while the gateway is stopped
    Sign(sign::Args),
    /// Find the signs that answer on a line, while the gateway is stopped
    Scan(scan::Args),
    /// Write the man pages and shell completions, for a package
    #[command(hide = true)]
    Manuals(manuals::Args),
}

/// Runs the `signbridge` command with this process's arguments.
pub fn main() -> ExitCode {
    resolver::use_built_in_sources();
    let cli = Cli::parse();
    logging::start(cli.frames, matches!(cli.command, Command::Read(_)));
    // A task that dies ends the process, so that the service manager restarts it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    let Err(failure) = execute(cli.command) else { return ExitCode::SUCCESS };
    let is_bad_map = failure.is::<MapError>();
    logging::print_failure(&format!("{}{failure}", if is_bad_map { "" } else { "error: " }));
    // EX_CONFIG of sysexits.h, which tells a service manager that trying again will not help.
    ExitCode::from(if is_bad_map { 78 } else { 1 })
}

fn execute(command: Command) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(BLOCKING_STACK)
        .build()?;
    let result = runtime.block_on(async {
        match command {
            Command::Demo(args) => demo::run(args).await,
            Command::Run(args) => run::run(args).await,
            Command::Check(args) => check::run(&args),
            Command::Write(args) => write::run(args).await,
            Command::Status(args) => status::run(args).await,
            Command::Read(args) => read::run(args).await,
            Command::Export(args) => export::run(&args),
            Command::Sign(args) => sign::run(args, Cli::command()).await,
            Command::Scan(args) => scan::run(args).await,
            Command::Manuals(args) => manuals::run(&args, &Cli::command()),
        }
    });
    // A serial driver that hangs in opening a port must not hold up the exit.
    runtime.shutdown_background();
    result
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_arguments_are_consistent() {
        super::Cli::command().debug_assert();
    }
}
