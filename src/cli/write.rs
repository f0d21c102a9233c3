//! `signbridge write`: writes to a running gateway as a PLC would, and waits until the sign has it.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::client::{Client, Remote, Target};
use super::{Failure, say, status};
use crate::map::Owner;
use crate::registers::plan::{Commit, ExtraSource};
use crate::registers::setting::{self, Write};
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::{COMMAND, MODE, TEXT1, TRIGGER, VALUES};
use crate::registers::table::input;

/// How long to wait for the sign. It is long enough for a text to scroll past, which a new count
/// waits for.
const TIMEOUT: Duration = Duration::from_secs(30);
/// After this long, the user is told what the command waits for.
const ANNOUNCE_AFTER: Duration = Duration::from_secs(2);

const NAMES: &str = "\
Names:
  text1 … text4                a text (text is text1)
  a value of the map           a number as the sign should show it, or one of its labels
  int, uint, dint, udint, real the number at offset 20, with the mode that shows it
  message                      a stored message's number; 0 for none
  blank, blink, alarm1 … 64    on or off
  effect, colour, font, align, mode, command, and every other single holding register
                               a name or a number; 0 is as the map says
  an offset                    raw registers, such as 400=0x3F06,0x5B4F

Examples:
  signbridge write -m site.toml press \"text1=SHIFT CHANGE\" mode=text colour=green
  signbridge write -m site.toml press good=1234 oee=87.5 mode=0
  signbridge write -m site.toml press command=lamp-test";

#[derive(Debug, clap::Args)]
#[command(after_help = NAMES)]
pub struct Args {
    #[command(flatten)]
    target: Target,
    /// The name of a sign or group in the map
    sign: String,
    /// What to set
    #[arg(required = true, value_name = "NAME=VALUE")]
    settings: Vec<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let mut client = args.target.connect(Some(&args.sign)).await?;
    let sign = client.find(&args.sign)?;
    let settings = args.settings.iter().map(|typed| {
        typed.split_once('=').ok_or_else(|| {
            format!(
                "`{typed}` is not NAME=VALUE; quote a text with spaces, as in \"text1=HELLO WORLD\""
            )
        })
    });
    let settings: Vec<(&str, &str)> = settings.collect::<Result<_, _>>()?;
    // This fails if the device is not this sign's block, before anything is written to it.
    client.inputs(&sign).await?;
    let current = client.holding(&sign, VALUES.range().end).await?;
    let (mut registers, mut coils) = (Words::new(), Vec::new());
    for write in setting::parse_all(sign.plan(), settings, &current)? {
        match write {
            Write::Registers(offset, words) => registers.extend((offset..).zip(words)),
            Write::Coil(offset, on) => coils.push((offset, on)),
        }
    }
    let command = registers.remove(&COMMAND.offset);
    let has_content = !registers.is_empty() || !coils.is_empty();
    let sets_text = registers.contains_key(&TEXT1.offset) && !registers.contains_key(&MODE.offset);
    // Coils that are switched on go first, so that the count does not show between two alarms.
    coils.sort_by_key(|&(_, on)| !on);
    write_registers(&mut client, &sign, registers, &current).await?;
    for (offset, on) in coils {
        client.write_coil(&sign, offset, on).await?;
    }
    if let Some(command) = command {
        // A command runs only when the register changes.
        client.write(&sign, COMMAND.offset, &[0]).await?;
        client.write(&sign, COMMAND.offset, &[command]).await?;
    }
    let result = report(&mut client, &sign, has_content, command).await;
    if command.is_some() {
        client.write(&sign, COMMAND.offset, &[0]).await?;
    }
    if sets_text && !shows_text(&mut client, &sign).await? {
        say("note: text 1 is not part of what this sign shows; add mode=text to see it");
    }
    result
}

/// Words by their offset.
type Words = BTreeMap<usize, u16>;

/// Writes what belongs together in one request, so that the sign shows no mix of old and new.
/// `current` is what the registers up to the last value's hold.
async fn write_registers(
    client: &mut Client,
    sign: &Remote,
    mut registers: Words,
    current: &[u16],
) -> Result<(), Failure> {
    let trigger = registers.remove(&TRIGGER.offset).or_else(|| {
        let is_needed = sign.plan().commit == Commit::Trigger && !registers.is_empty();
        is_needed.then(|| current[TRIGGER.offset].wrapping_add(1))
    });
    // A new mode reads the number as another type, so one request must span both. Otherwise the
    // registers between are left alone, since a PLC may be writing them.
    let changes_mode =
        registers.get(&MODE.offset).is_some_and(|&mode| mode != current[MODE.offset]);
    if let Some((&last, _)) = registers.range(VALUES.range()).next_back().filter(|_| changes_mode) {
        for (offset, &word) in current.iter().enumerate().take(last).skip(MODE.offset) {
            registers.entry(offset).or_insert(word);
        }
    }
    // From the highest offset down: a text is in place before the mode that shows it.
    for (offset, words) in runs(&registers).iter().rev() {
        client.write(sign, *offset, words).await?;
    }
    match trigger {
        Some(trigger) => client.write(sign, TRIGGER.offset, &[trigger]).await,
        None => Ok(()),
    }
}

/// Joins neighbouring registers into requests. To stay within Modbus's limit, a request ends at
/// each multiple of 120, which no number or text crosses.
fn runs(registers: &Words) -> Vec<(usize, Vec<u16>)> {
    let mut runs: Vec<(usize, Vec<u16>)> = Vec::new();
    for (&offset, &word) in registers {
        match runs.last_mut() {
            Some((first, words)) if *first + words.len() == offset && offset % 120 != 0 => {
                words.push(word)
            }
            _ => runs.push((offset, vec![word])),
        }
    }
    runs
}

/// Whether the mode or any text of the map has a place for text 1.
async fn shows_text(client: &mut Client, sign: &Remote) -> Result<bool, Failure> {
    let plan = sign.plan();
    let stored = plan.messages.values().chain(plan.alarms.values()).map(|message| &message.text);
    let regions = plan.extras.iter().filter_map(|extra| match extra {
        ExtraSource::Line(text) => Some(text),
        _ => None,
    });
    let mode = client.holding(sign, MODE.range().end).await?[MODE.offset];
    let mut texts = stored.chain(regions).chain(plan.shows().filter(|_| mode == 0));
    Ok(mode == 1 || texts.any(|text| text.has_buffer(0)))
}

/// Tells when a sign has what was just written. One whose numbers keep changing, as a clock's do,
/// may never be *delivered*.
#[derive(Default)]
struct Progress {
    was_delivered: bool,
    text_shown: Option<Vec<u16>>,
    new_texts: u32,
}

impl Progress {
    fn on_inputs(&mut self, inputs: &[u16]) {
        let status = Status::from_bits_truncate(inputs[input::STATUS.offset]);
        self.was_delivered |= status.contains(Status::DELIVERED);
        let text = &inputs[input::TEXT_SHOWN.range()];
        let before = self.text_shown.replace(text.to_vec());
        self.new_texts += u32::from(before.is_some_and(|before| before != text));
    }

    /// The first new text may have been on its way before the write. The second was made after it.
    fn has_arrived(&self) -> bool {
        self.was_delivered || self.new_texts >= 2
    }
}

/// The members of a group, if a master can reach them all.
fn members_to_watch(sign: &Remote) -> Vec<(Remote, Progress)> {
    let Owner::Group(group) = &sign.owner else { return Vec::new() };
    let members = group.members.iter().map(|member| Remote::of(Owner::Sign(member.clone())));
    let watched = members.map(|member| Some((member?, Progress::default())));
    watched.collect::<Option<_>>().unwrap_or_default()
}

/// Waits until the sign has what was written, or until it is clear that it will not soon.
async fn report(
    client: &mut Client,
    sign: &Remote,
    has_content: bool,
    command: Option<u16>,
) -> Result<(), Failure> {
    let start = Instant::now();
    let mut is_announced = false;
    let mut progress = Progress::default();
    let mut members = members_to_watch(sign);
    loop {
        let inputs = client.all_inputs(sign).await?;
        let status = Status::from_bits_truncate(inputs[input::STATUS.offset]);
        progress.on_inputs(&inputs);
        for (member, progress) in members.iter_mut().filter(|(_, it)| !it.has_arrived()) {
            progress.on_inputs(&client.inputs(member).await?);
        }
        let all_members_have_it =
            !members.is_empty() && members.iter().all(|(_, it)| it.has_arrived());
        let is_done = (progress.has_arrived() || all_members_have_it || !has_content)
            && command.is_none_or(|code| code == inputs[input::COMMAND_ECHO.offset]);
        let fault = Fault::from_code(inputs[input::ERROR.offset]);
        let is_stuck = fault.is_some_and(Fault::stops_delivery);
        if is_done || is_stuck || start.elapsed() >= TIMEOUT {
            say(status::summary(&client.map, sign, &inputs));
            if status.contains(Status::ADJUSTED) {
                status::say_values(client, sign, &inputs, status::Values::OnlyUnknown).await?;
            }
            return match (is_done, fault) {
                (true, None) => Ok(()),
                (true, Some(fault)) => Err(format!("the registers are written, but the gateway reports: {fault}").into()),
                (false, _) => Err("the registers are written, but the sign does not have them yet; it gets them as soon as it can".into()),
            };
        }
        if start.elapsed() >= ANNOUNCE_AFTER && !is_announced {
            is_announced = true;
            say("Written. Waiting for the sign's turn…");
        }
        sleep(Duration::from_millis(20)).await;
    }
}
