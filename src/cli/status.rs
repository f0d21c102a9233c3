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

fn details(sign: &SignSettings, inputs: &[u16]) -> String {
    let word = |register: Register| inputs[register.offset];
    let (line, block) = (&sign.line, sign.block);
    let mut rows = vec![
        (
            "where",
            format!(
                "unit {}, base {}; {} on line {}",
                block.unit, block.base, line.family.name, line.name
            ),
        ),
        (
            "echoes",
            format!("trigger {}, command {}", word(input::TRIGGER_ECHO), word(input::COMMAND_ECHO)),
        ),
    ];
    let [frames, good, refused, timeouts] =
        [input::FRAMES, input::GOOD_REPLIES, input::REFUSALS, input::TIMEOUTS].map(word);
    rows.push((
        "counters",
        format!("{frames} frames, {good} good replies, {refused} refusals, {timeouts} timeouts"),
    ));
    if let Some(reply) =
        REPLIES.get(usize::from(word(input::LAST_REPLY))).filter(|_| word(input::LAST_REPLY) != 0)
    {
        let (ago, trip) = (word(input::SINCE_REPLY), word(input::ROUND_TRIP));
        rows.push(("last reply", format!("{reply}, {ago} s ago, after {trip} ms")));
    }
    let raw = inputs[input::RAW_REPLY.range()].iter().flat_map(|word| word.to_be_bytes());
    let raw: Vec<u8> = raw.take(word(input::RAW_LENGTH).into()).collect();
    if !raw.is_empty() {
        rows.push(("raw reply", format!("{}  |{}|", hex(&raw), printable(&raw))));
    }
    if word(input::BRIGHTNESS) != 0 {
        rows.push(("brightness", format!("{} %", word(input::BRIGHTNESS))));
    }
    if Status::from_bits_truncate(word(input::STATUS)).contains(Status::LIGHT_VALID) {
        rows.push((
            "light",
            format!("{} of 100 (raw {})", word(input::LIGHT), word(input::LIGHT_RAW)),
        ));
    }
    rows.iter().map(|(label, text)| format!("  {label:10}  {text}")).collect::<Vec<_>>().join("\n")
}
