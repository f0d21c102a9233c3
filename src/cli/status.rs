//! `signbridge status`: reads the signs' input registers from a running gateway, and puts them into
//! words.

use std::sync::Arc;

use super::client::{Client, Remote, Target, resolve};
use super::web_status::{WebStatus, say_source};
use super::{Failure, say};
use crate::map::{Map, Owner};
use crate::port::{hex, printable};
use crate::registers::computed;
use crate::registers::plan::Commit;
use crate::registers::status::{Fault, REPLIES, Status};
use crate::registers::table::{self, Register, further, holding, input};
use crate::values::Unknown;
use crate::values::number::{NumberType, Value};

const NEEDS_WEB: &str = "this needs the gateway's web page: add [web] with `listen = \
                         \"127.0.0.1:8080\"` to the map, or name it with --web";
const OTHER_MAP: &str = "the gateway has none of this name: is it running this map?";

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// The address of the gateway's web page, which has its sources and its signs without a unit,
    /// if it is not the one in the map
    #[arg(long, value_name = "HOST:PORT")]
    web: Option<String>,
    /// The name of a sign, group or source in the map [default: all of them]
    sign: Option<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let mut client = args.target.connect(args.sign.as_deref()).await?;
    let (owners, sources) = choose(&client.map, args.sign.as_deref())?;
    let web = ask_web(&client, args.web.as_deref(), &owners, !sources.is_empty()).await?;
    for owner in owners {
        let on_web =
            web.as_ref().map_err(String::as_str).and_then(|it| it.of(&owner).ok_or(OTHER_MAP));
        match (Remote::of(owner.clone()).filter(|_| client.has_modbus()), on_web) {
            (Some(sign), on_web) => {
                let inputs = client.all_inputs(&sign).await?;
                say(summary(&client.map, &sign, &inputs));
                say_values(&mut client, &sign, &inputs, Values::AlsoComputed).await?;
                on_web.iter().for_each(|sign| sign.say_polled());
                say(details(&sign, &inputs));
            }
            (None, Ok(sign)) => sign.say_all(owner.plan()),
            (None, Err(why)) if owner.block().is_some() => {
                say(format_args!("{}: {why}", owner.name()))
            }
            (None, Err(why)) => {
                say(format_args!("{}: {}; {why}", owner.name(), client.why_unreachable(&owner)));
            }
        }
    }
    for name in sources {
        match web.as_ref().map(|web| web.sources.iter().find(|source| *source.name == *name)) {
            Ok(Some(source)) => say_source(source),
            Ok(None) => say(format_args!("source {name}: not polled, since no sign reads it")),
            Err(why) => say(format_args!("source {name}: {why}")),
        }
    }
    Ok(())
}

/// What the web page has, or why that cannot be had. It fails if Modbus has nothing to show either.
async fn ask_web(
    client: &Client,
    named: Option<&str>,
    owners: &[Owner],
    has_sources: bool,
) -> Result<Result<WebStatus, String>, Failure> {
    let is_remote = |owner: &Owner| client.has_modbus() && owner.block().is_some();
    let address = match named {
        Some(named) => Some(resolve("--web", named).await?),
        None => client.web,
    };
    let web = match address.filter(|_| has_sources || !owners.iter().all(is_remote)) {
        Some(address) => WebStatus::fetch(address).await,
        None if client.has_modbus() => Err(NEEDS_WEB.to_owned()),
        None => Err(format!("{NEEDS_WEB}; or add [modbus.tcp], for the signs that have a unit")),
    };
    match web {
        Err(why) if !owners.iter().any(is_remote) && (has_sources || !client.has_modbus()) => {
            Err(why.into())
        }
        web => Ok(web),
    }
}

/// The signs and groups that the user means, and the names of their sources or of the one meant.
fn choose(map: &Map, name: Option<&str>) -> Result<(Vec<Owner>, Vec<Arc<str>>), Failure> {
    let all_sources = map.sources.iter().map(|source| source.name.clone());
    let Some(name) = name else { return Ok((map.owners().collect(), all_sources.collect())) };
    match (map.owner(name), map.source(name)) {
        (Err(_), Ok(source)) => Ok((Vec::new(), vec![source.name.clone()])),
        (owner, _) => {
            let owner = owner?;
            let is_read = |name: &Arc<str>| owner.plan().source_names().any(|it| it == name);
            let sources = all_sources.filter(is_read).collect();
            Ok((vec![owner], sources))
        }
    }
}

/// Which values to print.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Values {
    OnlyUnknown,
    AlsoComputed,
}

/// The state, the text and the error, in words.
pub fn summary(map: &Map, sign: &Remote, inputs: &[u16]) -> String {
    let word = |register: Register| inputs[register.offset];
    let status = Status::from_bits_truncate(word(input::STATUS));
    let mut words = status.words();
    if !status.contains(Status::ONLINE) {
        words.insert(0, "offline".to_owned());
    }
    let text = sign.plan().text.decode(&inputs[input::TEXT_SHOWN.range()]);
    let mut summary = format!("{}: {}", sign.owner.name(), words.join(", "));
    if sign.owner.as_sign().is_none() && text.is_empty() {
        summary += &format!("\n  {:10}  no text on any of its signs", "shows");
    } else if status.contains(Status::DELIVERED) || !text.is_empty() {
        let label = if status.contains(Status::DELIVERED) { "shows" } else { "last got" };
        summary += &format!("\n  {label:10}  {text:?}");
    } else {
        summary += &format!("\n  {:10}  nothing yet", "last got");
    }
    for (kind, register) in [("message", input::SHOWING_MESSAGE), ("alarm", input::SHOWING_ALARM)] {
        if word(register) != 0 {
            summary += &format!(" ({kind} {})", word(register));
        }
    }
    let at_position = |register| usize::from(word(register)).checked_sub(1);
    if let Some(group) = at_position(further::SHOWING_GROUP).and_then(|it| map.groups.get(it)) {
        summary += &format!(" (group {})", group.name);
    }
    let rules = &sign.plan().formulas.parsed.rules;
    if let Some(when) = at_position(further::SHOWING_RULE).and_then(|index| rules.get(index)) {
        summary += &format!(" (rule {}: {})", word(further::SHOWING_RULE), when.text);
    }
    if let Some(fault) = Fault::from_code(word(input::ERROR)) {
        let offset = usize::from(word(input::ERROR_OFFSET));
        let register = table::find(holding::ALL, offset).filter(|_| fault == Fault::BadValue);
        let place =
            register.map(|it| format!(" at offset {offset} ({})", it.name)).unwrap_or_default();
        let is_of_a_member = sign.owner.as_sign().is_none() && fault.stops_delivery();
        let place = if is_of_a_member { " on one of its signs".to_owned() } else { place };
        summary += &format!("\n  error {}     {fault}{place}: {}", fault as u16, fault.advice());
    }
    summary
}

/// Names each value that is unknown, and says why.
pub async fn say_values(
    client: &mut Client,
    sign: &Remote,
    inputs: &[u16],
    which: Values,
) -> Result<(), Failure> {
    let (plan, qualities) = (sign.plan(), &inputs[further::QUALITIES.range()]);
    let mode = client.holding(sign, holding::MODE.range().end).await?[holding::MODE.offset];
    let of_mode = NumberType::of_mode(mode).map(Value::of_mode);
    for value in plan.values.iter().chain(&of_mode) {
        let code = qualities.get(value.at - holding::VALUES.offset).copied();
        // Two values may share registers, of which only one can go stale.
        let applies = |&reason: &Unknown| {
            reason != Unknown::Stale || plan.policy().stale_after_of(value).is_some()
        };
        if let Some(reason) = code.and_then(Unknown::from_code).filter(applies) {
            let (name, at) = (&value.name, value.at);
            let needs_trigger = plan.commit == Commit::Trigger;
            let hint =
                if needs_trigger { "; a new number counts once the trigger changes" } else { "" };
            say(format_args!(
                "  unknown     {name} at offset {at}: {}{hint}",
                reason.explanation_if(plan.polled_block().is_some())
            ));
        }
    }
    for (value, &code) in plan.polled.iter().zip(&inputs[further::POLLED.range()]) {
        if let Some(reason) = Unknown::from_code(code) {
            let (name, location) = (&value.name, &value.location);
            say(format_args!(
                "  unknown     {name} in {location}: {}",
                reason.explanation_if(true)
            ));
        }
    }
    for (value, words) in
        plan.computed().iter().zip(inputs[further::COMPUTED.offset..].as_chunks().0)
    {
        match computed::decode(words) {
            Err(reason) => {
                say(format_args!("  unknown     {}: {}", value.name, reason.explanation()))
            }
            Ok(number) if which == Values::AlsoComputed => {
                let label =
                    value.labels.of(number).map(|it| format!(" ({it})")).unwrap_or_default();
                say(format_args!("  computed    {} = {number}{label}", value.name));
            }
            Ok(_) => {}
        }
    }
    Ok(())
}

/// Where the sign is, its echoes and counters, and whichever readings it has.
fn details(sign: &Remote, inputs: &[u16]) -> String {
    let word = |register: Register| inputs[register.offset];
    let mut rows = Vec::new();
    let mut add = |label: &str, text: String| rows.push(format!("  {label:10}  {text}"));

    let (unit, base) = (sign.block.unit, sign.block.base);
    let place = match &sign.owner {
        Owner::Sign(sign) => format!("{} on line {}", sign.line.family.name, sign.line.name),
        Owner::Group(group) => format!("a group of {}", group.member_names().join(", ")),
    };
    add("where", format!("unit {unit}, base {base}; {place}"));
    let (trigger, command) = (word(input::TRIGGER_ECHO), word(input::COMMAND_ECHO));
    add("echoes", format!("trigger {trigger}, command {command}"));
    if sign.owner.as_sign().is_none() {
        return rows.join("\n");
    }
    let [frames, good, refused, timeouts] =
        [input::FRAMES, input::GOOD_REPLIES, input::REFUSALS, input::TIMEOUTS].map(word);
    add(
        "counters",
        format!("{frames} frames, {good} good replies, {refused} refusals, {timeouts} timeouts"),
    );

    let last_reply = usize::from(word(input::LAST_REPLY));
    if last_reply != 0
        && let Some(reply) = REPLIES.get(last_reply)
    {
        let (ago, trip) = (word(input::SINCE_REPLY), word(input::ROUND_TRIP));
        add("last reply", format!("{reply}, {ago} s ago, after {trip} ms"));
    }
    let raw = inputs[input::RAW_REPLY.range()].iter().flat_map(|word| word.to_be_bytes());
    let raw: Vec<u8> = raw.take(word(input::RAW_LENGTH).into()).collect();
    if !raw.is_empty() {
        add("raw reply", format!("{}  |{}|", hex(&raw), printable(&raw)));
    }
    if word(input::BRIGHTNESS) != 0 {
        add("brightness", format!("{} %", word(input::BRIGHTNESS)));
    }
    if Status::from_bits_truncate(word(input::STATUS)).contains(Status::LIGHT_VALID) {
        add("light", format!("{} of 100 (raw {})", word(input::LIGHT), word(input::LIGHT_RAW)));
    }
    rows.join("\n")
}
