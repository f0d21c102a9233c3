//! `signbridge scan`

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Failure, count, say};
use crate::content::names;
use crate::line::DirectLine;
use crate::map::{LineSettings, Map};
use crate::protocols::{self, Job, Outcome, Setup};

const NO_REPLY: Outcome = Outcome::Failed(protocols::Failure::NoReply);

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
    let mut prober = Prober {
        line: DirectLine::open(line.clone()).await?,
        usual_timeout: map.line(&args.line)?.timeout,
        late_replies_until: Instant::now(),
    };
    let mut found = 0;
    let mut may_have_no_address = family.addresses.optional;
    for (index, &address) in addresses.iter().enumerate() {
        progress(index, addresses.len(), address);
        let mapped = map.signs_on(&line).find(|sign| sign.address == Some(address));
        let outcome = prober.probe(&*setup(address), index == 0 || mapped.is_some()).await?;
        // A sign that was selected before would answer a probe without an address too. The
        // selection of an address that is not there has just ended that.
        if outcome == NO_REPLY && std::mem::take(&mut may_have_no_address) {
            let unaddressed = family.default_setup(None, None);
            if prober.probe(&*unaddressed, false).await? == Outcome::Finished {
                report_sign_without_address(&map, &line);
                found += 1;
                break;
            }
        }
        let known =
            mapped.map_or("not in the map".to_owned(), |sign| format!("sign {}", sign.name));
        let answer = match outcome {
            Outcome::Failed(protocols::Failure::NoReply) if mapped.is_none() => continue,
            Outcome::Failed(failure) => failure.to_string(),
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
            "no sign answers on line `{}`: check the power, wires A and B, and {}; a slow sign \
             needs a longer --timeout",
            line.name, line.serial
        )
        .into());
    }
    say(format_args!("Found {} on line {}.", count(found, "sign"), line.name));
    Ok(())
}

/// Asks signs whether they are there, with a timeout that a slow one may miss.
struct Prober {
    line: DirectLine,
    /// The map's timeout, within which a reply that has missed the scan's may still come.
    usual_timeout: Duration,
    late_replies_until: Instant,
}

impl Prober {
    /// An answer counts only if it comes again once no late one can, since those look the same.
    async fn probe(&mut self, sign: &dyn Setup, wakes_it_first: bool) -> Result<Outcome, Failure> {
        // A sign may sleep through the first frame after a long rest.
        if wakes_it_first {
            self.ask(sign).await?;
        }
        if self.ask(sign).await? == NO_REPLY {
            return Ok(NO_REPLY);
        }
        self.line.stay_quiet_until(self.late_replies_until);
        self.ask(sign).await
    }

    async fn ask(&mut self, sign: &dyn Setup) -> Result<Outcome, Failure> {
        let mut driver = sign.driver();
        let first = driver.begin(Job::Probe);
        let outcome = self.line.play(&mut *driver, first, &mut Vec::new()).await?;
        if outcome == NO_REPLY {
            self.late_replies_until = Instant::now() + self.usual_timeout;
        }
        Ok(outcome)
    }
}

/// Such a sign takes every frame, so it is the only one on its line.
fn report_sign_without_address(map: &Map, line: &Arc<LineSettings>) {
    let known = match map.signs_on(line).next() {
        None => "not in the map".to_owned(),
        Some(sign) if sign.address.is_none() => format!("sign {}", sign.name),
        Some(sign) => format!("remove `address` from sign {}", sign.name),
    };
    clear_progress();
    say(format_args!("no address, as on RS-232: answers ({known})"));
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
