//! `signbridge status`: reads the signs' input registers from a running gateway, and puts them into
//! words.

use super::client::{Client, Target};
use super::{Failure, say};
use crate::line::{hex, printable};
use crate::map::SignSettings;
use crate::registers::plan::Commit;
use crate::registers::status::{Fault, REPLIES, Status};
use crate::registers::table::{self, Register, holding, input};
use crate::values::Unknown;
use crate::values::number::{NumberType, Value};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// The sign's name in the map [default: every sign]
    sign: Option<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let mut client = args.target.connect(args.sign.as_deref()).await?;
    let signs = match &args.sign {
        Some(name) => vec![client.sign(name)?],
        None => client.map.signs.clone(),
    };
    for sign in signs {
        let inputs = client.inputs(&sign).await?;
        say(summary(&sign, &inputs));
        say_unknown_values(&mut client, &sign).await?;
        say(details(&sign, &inputs));
    }
    Ok(())
}

/// The state, the text and the error, in words.
pub fn summary(sign: &SignSettings, inputs: &[u16]) -> String {
    let word = |register: Register| inputs[register.offset];
    let status = Status::from_bits_truncate(word(input::STATUS));
    let mut words = status.words();
    if !status.contains(Status::ONLINE) {
        words.insert(0, "offline".to_owned());
    }
    let text = sign.plan.text.decode(&inputs[input::TEXT_SHOWN.range()]);
    let mut summary = format!("{}: {}", sign.name, words.join(", "));
    if status.contains(Status::DELIVERED) || !text.is_empty() {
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
    if let Some(fault) = Fault::from_code(word(input::ERROR)) {
        let offset = usize::from(word(input::ERROR_OFFSET));
        let register = table::find(holding::ALL, offset).filter(|_| fault == Fault::BadValue);
        let place =
            register.map(|it| format!(" at offset {offset} ({})", it.name)).unwrap_or_default();
        summary += &format!("\n  error {}     {fault}{place}: {}", fault as u16, fault.advice());
    }
    summary
}

/// Names each value that is unknown, and says why.
pub async fn say_unknown_values(client: &mut Client, sign: &SignSettings) -> Result<(), Failure> {
    let qualities = client.qualities(sign).await?;
    let mode = client.holding(sign, holding::MODE.range().end).await?[holding::MODE.offset];
    let of_mode = NumberType::of_mode(mode).map(Value::of_mode);
    for value in sign.plan.values.iter().chain(&of_mode) {
        let code = qualities.get(value.at - holding::VALUES.offset).copied();
        // Two values may share registers, of which only one can go stale.
        let applies = |&reason: &Unknown| {
            reason != Unknown::Stale || sign.plan.rules().stale_after_of(value).is_some()
        };
        if let Some(reason) = code.and_then(Unknown::from_code).filter(applies) {
            let (name, at) = (&value.name, value.at);
            let needs_trigger = sign.plan.commit == Commit::Trigger;
            let hint =
                if needs_trigger { "; a new number counts once the trigger changes" } else { "" };
            say(format_args!(
                "  unknown     {name} at offset {at}: {}{hint}",
                reason.explanation()
            ));
        }
    }
    Ok(())
}

/// Where the sign is, its echoes and counters, and whichever readings it has.
fn details(sign: &SignSettings, inputs: &[u16]) -> String {
    let word = |register: Register| inputs[register.offset];
    let mut rows = Vec::new();
    let mut add = |label: &str, text: String| rows.push(format!("  {label:10}  {text}"));

    let (unit, base) = (sign.block.unit, sign.block.base);
    let (family, line) = (sign.line.family.name, &sign.line.name);
    add("where", format!("unit {unit}, base {base}; {family} on line {line}"));
    let (trigger, command) = (word(input::TRIGGER_ECHO), word(input::COMMAND_ECHO));
    add("echoes", format!("trigger {trigger}, command {command}"));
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
