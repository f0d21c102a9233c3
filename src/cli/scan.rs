//! `signbridge scan`

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Failure, count, say};
use crate::content::names;
use crate::line::DirectLine;
use crate::map::{LineSettings, Map};
use crate::protocols::{self, Job, Outcome};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The map file
    map: PathBuf,
    /// The line's name in the map
    line: String,
    /// The first address to try [default: the family's lowest]
    #[arg(long)]
    first: Option<u8>,
    /// The last address to try [default: the family's highest]
    #[arg(long)]
    last: Option<u8>,
    /// How long to wait for each address
    #[arg(long, default_value = "200ms", value_parser = names::duration)]
    timeout: Duration,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let map = Map::load(&args.map)?;
    let line = Arc::new(LineSettings {
        timeout: args.timeout,
        ..LineSettings::clone(map.line(&args.line)?)
    });
    let (family, all) = (line.family, &line.family.addresses.range);
    let setup = |address| family.default_setup(Some(address), None);
    if !setup(*all.end()).can_probe() {
        let advice = "try an address with `signbridge sign MAP NAME show TEXT`";
        return Err(format!(
            "{} signs cannot be asked whether they are there; {advice}",
            family.name
        )
        .into());
    }
    let wanted = args.first.unwrap_or(0)..=args.last.unwrap_or(u8::MAX);
    let addresses: Vec<u8> = all
        .clone()
        .filter(|&address| wanted.contains(&address) && setup(address).can_probe())
        .collect();
    if addresses.is_empty() {
        let known = format!("{} addresses run from {} to {}", family.name, all.start(), all.end());
        return Err(format!("no address lies from --first to --last; {known}").into());
    }
    let mut direct = DirectLine::open(line.clone()).await?;
    let mut found = 0;
    for (index, &address) in addresses.iter().enumerate() {
        progress(index, addresses.len(), address);
        let mut driver = setup(address).driver();
        let mut outcomes = Vec::new();
        // A sign may sleep through the first frame after a long idle. And an answer counts only
        // if it comes twice, since a late one for the address before looks the same.
        for attempt in 0..2 + usize::from(index == 0) {
            let first = driver.begin(Job::Probe);
            outcomes.push(direct.play(&mut *driver, first, &mut Vec::new()).await?);
            if outcomes.last() == Some(&Outcome::Failed(protocols::Failure::NoReply))
                && (index > 0 || attempt > 0)
            {
                break;
            }
        }
        let mapped = map.signs_on(&line).find(|sign| sign.address == Some(address));
        let known =
            mapped.map_or("not in the map".to_owned(), |sign| format!("sign {}", sign.name));
        let answer = match outcomes.last() {
            Some(Outcome::Failed(protocols::Failure::NoReply)) if mapped.is_none() => continue,
            Some(Outcome::Failed(failure)) => failure.to_string(),
            _ => {
                found += 1;
                "answers".to_owned()
            }
        };
        clear_progress();
        say(format_args!("address {address}: {answer} ({known})"));
    }
    clear_progress();
    if found == 0 {
        return Err(format!(
            "no sign answers on line `{}`: check the power, wires A and B, and {}",
            line.name, line.serial
        )
        .into());
    }
    say(format_args!("Found {} on line {}.", count(found, "sign"), line.name));
    Ok(())
}

/// On a terminal one line that rewrites itself; in a file a line now and then.
fn progress(index: usize, total: usize, address: u8) {
    let (mut stderr, text) =
        (std::io::stderr(), format!("trying address {address} ({} of {total})", index + 1));
    if stderr.is_terminal() {
        write!(stderr, "\r{text}").ok();
    } else if index.is_multiple_of(32) {
        writeln!(stderr, "{text}").ok();
    }
}

fn clear_progress() {
    if std::io::stderr().is_terminal() {
        write!(std::io::stderr(), "\r\x1B[K").ok();
    }
}
