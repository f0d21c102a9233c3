//! The subcommands of `signbridge sign` that change what the board keeps without power.

use clap::{ArgMatches, CommandFactory, Parser, value_parser};

use super::settings::Settings;
use super::{frame, render};
use crate::protocols::maintenance::{Host, arguments, no_such_command};

/// Give the board a new ID
///
/// Every board that has this sign's address takes it, and new boards all have 1: connect them
/// one at a time. Afterwards, write the new ID as the sign's `address` in the map file.
#[derive(Parser)]
#[command(name = "set-id")]
struct SetId {
    /// The new ID, from 0 to 99
    #[arg(value_parser = value_parser!(u8).range(..=99))]
    id: u8,
}

/// Show a text, and keep it in the board for after a power cut and for when it is idle
///
/// Choose one that cannot be taken for live data, such as "NO DATA".
#[derive(Parser)]
#[command(name = "save")]
struct Save {
    /// The text, with the map file's markup
    text: String,
}

/// Set the brightness on the board's own scale
#[derive(Parser)]
#[command(name = "set-brightness")]
struct SetBrightness {
    /// From 0 to 9. The brightness register covers 1 to 9
    #[arg(value_parser = value_parser!(u8).range(..=9))]
    level: u8,
}

pub fn commands() -> Vec<clap::Command> {
    vec![SetId::command(), Save::command(), SetBrightness::command()]
}

/// The frame to send, and what the user must agree to first.
pub fn plan(
    name: &str,
    args: &ArgMatches,
    host: &dyn Host,
    settings: &Settings,
) -> Result<(Vec<u8>, Option<String>), String> {
    Ok(match name {
        "set-id" => (frame::set_id(settings.id, arguments::<SetId>(args)?.id), None),
        "save" => {
            let content = host.content(&arguments::<Save>(args)?.text)?;
            let (data, shown) = render::render(&content, settings);
            let warning =
                format!("the board cannot show that as written; it gets {:?}", shown.text);
            (frame::save(settings.id, &data), shown.adjusted.then_some(warning))
        }
        "set-brightness" => {
            (frame::brightness(settings.id, arguments::<SetBrightness>(args)?.level), None)
        }
        _ => return Err(no_such_command(name)),
    })
}
