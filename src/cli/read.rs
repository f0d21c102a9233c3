//! `signbridge read`: polls one source with no gateway running, and shows each value under each byte
//! order, so that the right one can be seen. It writes nothing.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Failure, count, say};
use crate::content::number::float_in_words;
use crate::content::template::Reading;
use crate::map::source::SourceSettings;
use crate::map::{Map, Owner};
use crate::modbus_codec::Addresses;
use crate::registers::ByteOrder;
use crate::registers::plan::Plan;
use crate::registers::polled::{Polled, Shape};
use crate::registers::table::Register;
use crate::registers::table::holding::{self, TEXTS, VALUES};
use crate::registers::text::TextLayout;
use crate::source::{Assigned, Poller, Problem, SharedSources, State, Wanted};
use crate::values::PolledNumber;
use crate::values::number::NumberOrder;

/// Many devices lose the first request of a connection, so one poll that fails proves little.
const MOST_POLLS: usize = 4;
const BETWEEN_POLLS: Duration = Duration::from_millis(100);

#[derive(Debug, clap::Args)]
#[command(after_help = "A serial port must be free: stop the gateway first.")]
pub struct Args {
    /// The map file
    map: PathBuf,
    /// The name of a source in the map
    source: String,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let map = Map::load(&args.map)?;
    let source = map.source(&args.source)?;
    let owners: Vec<Owner> = map.owners().collect();
    let wanted = Wanted::of(source, owners.iter().map(|owner| &**owner.plan()));
    let blocks = wanted.blocks.iter().map(|&(addresses, _)| addresses);
    let all: Vec<Addresses> = wanted.values.iter().copied().chain(blocks).collect();
    let name = &source.name;
    if all.is_empty() {
        let example = format!("values.good = {{ from = {name:?}, holding = 100, type = \"u16\" }}");
        return Err(format!("nothing is read from `{name}`; give a sign {example}").into());
    }
    say(format_args!("{name}: {}, {}", source.device(), source.port.protocol()));
    let polled = poll(source, wanted, &all).await?;
    if let Some(heartbeat) = source.heartbeat {
        let number = |words: &[u16]| vec![words[0].to_string()];
        say_registers(&polled, "heartbeat", heartbeat.addresses, number);
    }
    let mut seen: Vec<&Polled> = Vec::new();
    for owner in &owners {
        for value in owner.plan().polled.iter().filter(|it| it.location.source == *name) {
            if !seen.contains(&value) {
                seen.push(value);
                let title = format!("{} ({})", value.name, value.type_name());
                say_registers(&polled, &title, value.location.addresses, |it| of_value(value, it));
            }
        }
        if let Some(block) = owner.plan().polled_block().filter(|it| it.location.source == *name) {
            let title = format!("the block of {} {}", owner.kind(), owner.name());
            say_registers(&polled, &title, block.location.addresses, |it| {
                of_block(owner.plan(), it)
            });
        }
    }
    match all.iter().filter(|&&it| !matches!(polled.registers_at(it), Some(Ok(_)))).count() {
        0 => Ok(()),
        missing => Err(format!("{} could not be read", count(missing, "value")).into()),
    }
}

/// Polls until each of `all` has been read, or has failed for good.
async fn poll(
    source: &SourceSettings,
    wanted: Wanted,
    all: &[Addresses],
) -> Result<SharedSources, Failure> {
    let settings = Arc::new(SourceSettings { every: BETWEEN_POLLS, ..source.clone() });
    let polled = SharedSources::default();
    polled.assign(vec![Assigned { settings, wanted, blocks: Vec::new() }], Instant::now());
    let mut poller = Poller::new(polled.clone()).ok_or("the source has no port")?;
    let outcomes = || all.iter().map(|&addresses| polled.registers_at(addresses));
    for polls in 1..=MOST_POLLS {
        poller.poll().await;
        let report = polled.reports(Instant::now()).remove(0);
        let has_given_up = report.counters.requests == 0 || polls == MOST_POLLS;
        if report.state == State::Offline && report.since_reply.is_none() {
            if let Some(Problem { what, fix }) = report.problems.first().filter(|_| has_given_up) {
                return Err(format!("{what}: {fix}").into());
            }
        } else if outcomes().all(|outcome| outcome.is_some()) {
            break;
        }
    }
    Ok(polled)
}

/// `readings` gives what the registers come to, and then any further rows.
fn say_registers(
    polled: &SharedSources,
    title: &str,
    addresses: Addresses,
    readings: impl FnOnce(&[u16]) -> Vec<String>,
) {
    let reference = addresses.table.reference(addresses.first.into());
    let rows = match polled.registers_at(addresses) {
        Some(Ok(words)) => readings(&words),
        Some(Err(Problem { what, fix })) => vec![what, fix],
        None => vec!["not read".to_owned()],
    };
    say(format_args!("\n{title} in {addresses} ({reference}): {}", rows.join("\n    ")));
}

fn of_value(value: &Polled, words: &[u16]) -> Vec<String> {
    let mut rows = match &value.shape {
        Shape::Number(number) => of_number(number, words),
        Shape::Text(layout) => of_text(*layout, words),
    };
    if !value.location.addresses.table.has_bits() {
        let hex: Vec<String> = words.iter().map(|word| format!("{word:04X}")).collect();
        rows.push(format!("{:21}  {}", "registers, in hex", hex.join(" ")));
    }
    rows
}

/// The reading in use, and then that of each order if the order matters.
fn of_number(number: &PolledNumber, words: &[u16]) -> Vec<String> {
    let in_order = |order| {
        let sample = PolledNumber { order, ..number.clone() }.sample(words);
        match (number.reading(&sample), sample.unknown()) {
            (Reading::Number(Some(shown)), _) if number.value.kind.is_float() => {
                float_in_words(shown)
            }
            (Reading::Number(Some(shown)), _) => shown.to_string(),
            (Reading::Label(label), _) => format!("{label:?}"),
            (_, reason) => format!("--- ({})", reason.map_or("", |reason| reason.name())),
        }
    };
    let orders = NumberOrder::NAMES.into_iter().filter(|_| words.len() > 1);
    let others = orders.map(|(name, order)| {
        alternative("number-order", name, &in_order(order), order == number.order)
    });
    [in_order(number.order)].into_iter().chain(others).collect()
}

fn of_text(layout: TextLayout, words: &[u16]) -> Vec<String> {
    let in_order = |order| format!("{:?}", TextLayout { order, ..layout }.decode(words));
    let others = ByteOrder::NAMES.map(|(name, order)| {
        alternative("text-order", name, &in_order(order), order == layout.order)
    });
    [in_order(layout.order)].into_iter().chain(others).collect()
}

fn alternative(key: &str, name: &str, reading: &str, is_in_use: bool) -> String {
    let mark = if is_in_use { "  (in use)" } else { "" };
    format!("{:21}  {reading}{mark}", format!("{key} = \"{name}\""))
}

/// Its settings that are not 0, its values, and its texts that are not empty.
fn of_block(plan: &Plan, words: &[u16]) -> Vec<String> {
    let mut all = [0; holding::STORED];
    all[..words.len()].copy_from_slice(words);
    let mut rows = vec![count(words.len(), "register")];
    let mut add = |name: &str, offset: usize, readings: Vec<String>| {
        rows.push(format!("{name} at offset {offset}: {}", readings.join("\n        ")));
    };
    let is_set = |register: &&Register| all[register.range()].iter().any(|&word| word != 0);
    for register in holding::ALL.iter().filter(|it| it.offset < VALUES.offset).filter(is_set) {
        let numbers: Vec<String> = all[register.range()].iter().map(u16::to_string).collect();
        add(register.name, register.offset, vec![numbers.join(" ")]);
    }
    for value in plan.values.iter() {
        let number = PolledNumber::plain(value, plan.number_order);
        add(&value.name, value.at, of_number(&number, &all[value.range()]));
    }
    for text in TEXTS.iter().filter(is_set) {
        add(text.name, text.offset, of_text(plan.text, &all[text.range()]));
    }
    rows
}
