//! `signbridge status`

use super::client::Target;
use super::{Failure, say};
use crate::line::{hex, printable};
use crate::map::SignSettings;
use crate::registers::status::{Fault, REPLIES, Status};
use crate::registers::table::{self, Register, holding, input};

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
