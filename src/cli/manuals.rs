//! `signbridge manuals`: man pages and shell completions, made from the commands' own help.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use super::Failure;

/// What the first page says beyond the help.
const APPENDIX: &str = "\
.SH FILES
.TP
/etc/signbridge/map.toml
The service's map file.
.TP
/var/lib/signbridge
The holding registers that the service retains.
.TP
/usr/share/doc/signbridge
The manual, example maps and PLC programs.
.SH EXIT STATUS
0 for success, 2 for wrong arguments, 78 for a map that cannot be used, and 1 for any other failure.
";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Where to write them, laid out like /usr/share
    folder: PathBuf,
}

/// Writes the manuals of `command_line`, which is the whole program's.
pub fn run(args: &Args, command_line: &Command) -> Result<(), Failure> {
    write_all(&args.folder, command_line)
        .map_err(|error| format!("cannot write to {}: {error}", args.folder.display()).into())
}

fn write_all(folder: &Path, command_line: &Command) -> io::Result<()> {
    for (shell, path) in [
        (Shell::Bash, "bash-completion/completions/signbridge"),
        (Shell::Zsh, "zsh/vendor-completions/_signbridge"),
        (Shell::Fish, "fish/vendor_completions.d/signbridge.fish"),
    ] {
        let mut script = Vec::new();
        clap_complete::generate(
            shell,
            &mut public_commands(command_line),
            "signbridge",
            &mut script,
        );
        write(&folder.join(path), &script)?;
    }
    let mut top = public_commands(command_line).disable_help_subcommand(true);
    top.build();
    let pages = top.get_subcommands().map(|command| (command, "")).chain([(&top, APPENDIX)]);
    for (command, appendix) in pages {
        let (name, page) = man_page(command)?;
        write(&folder.join("man/man1").join(name), (page + appendix).as_bytes())?;
    }
    Ok(())
}

/// The command line without this command, which completions would offer even though it is hidden.
fn public_commands(all: &Command) -> Command {
    Command::new("signbridge")
        .version(env!("CARGO_PKG_VERSION"))
        .about(all.get_about().cloned().unwrap_or_default())
        .subcommand_required(true)
        .args(all.get_arguments())
        .subcommands(all.get_subcommands().filter(|command| !command.is_hide_set()))
}

/// The file's name and its content.
fn man_page(command: &Command) -> io::Result<(String, String)> {
    let man = Man::new(command.clone()).source(concat!("signbridge ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    let page = String::from_utf8_lossy(&page);
    // What follows the options is laid out in columns, which man would run together.
    Ok((man.get_filename(), page.replace(".SH EXTRA\n", ".SH NOTES\n.nf\n")))
}

fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, content)
}
