//! `signbridge check`

use std::path::PathBuf;

use super::{Failure, count, say};
use crate::map::Map;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The map file
    map: PathBuf,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let map = Map::load(&args.map)?;
    for line in &map.lines {
        say(format_args!(
            "line {}: {} on {} at {}",
            line.name, line.family.name, line.port, line.serial
        ));
        for sign in map.signs_on(line) {
            let address = sign
                .address
                .map_or("no address".to_owned(), |address| format!("address {address}"));
            say(format_args!(
                "  sign {}: {address}, unit {}, base {}",
                sign.name, sign.block.unit, sign.block.base
            ));
        }
    }
    if let Some(note) = &map.note {
        say(format_args!("note: {note}"));
    }
    say(format_args!(
        "The map is good: {} on {}.",
        count(map.signs.len(), "sign"),
        count(map.lines.len(), "line")
    ));
    Ok(())
}
