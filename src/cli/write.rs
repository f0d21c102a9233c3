//! `signbridge write`

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::client::{Client, Target};
use super::{Failure, say, status};
use crate::map::SignSettings;
use crate::registers::plan::Commit;
use crate::registers::setting::{self, Write};
use crate::registers::status::{Fault, Status};
use crate::registers::table::holding::{COMMAND, TRIGGER};
use crate::registers::table::input;

/// Longer than a sign with the default timeout and retries takes to count as offline.
const PATIENCE: Duration = Duration::from_secs(5);

const NAMES: &str = "\
Names:
  text1 … text4                a text (text is text1)
  a value of the map           a number as the sign should show it, or one of its labels
  int, uint, dint, udint, real the number at offset 20, with the mode that shows it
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
    /// The sign's name in the map
    sign: String,
    /// What to set
    #[arg(required = true, value_name = "NAME=VALUE")]
    settings: Vec<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let mut client = args.target.connect().await?;
    let sign = client.sign(&args.sign)?;
    let mut writes = Vec::new();
    for typed in &args.settings {
        let (name, value) = typed.split_once('=').ok_or_else(|| {
            format!(
                "`{typed}` is not NAME=VALUE; quote a text with spaces, as in \"text1=HELLO WORLD\""
            )
        })?;
        writes.extend(setting::parse(&sign.plan, name.trim(), value)?);
    }
    // Nothing is written to a device that is not this sign's block.
    client.inputs(&sign).await?;
    let sets = |write: &Write, offset| matches!(write, Write::Registers(at, _) if *at == offset);
    let mut command = None;
    for write in &writes {
        match *write {
            Write::Registers(_, ref words) if sets(write, COMMAND.offset) && words.len() == 1 => {
                command = Some(words[0])
            }
            Write::Registers(offset, ref words) => client.write(&sign, offset, words).await?,
            Write::Coil(offset, on) => client.write_coil(&sign, offset, on).await?,
        }
    }
    let has_content = writes.iter().any(|write| !sets(write, COMMAND.offset));
    if sign.plan.commit == Commit::Trigger
        && has_content
        && !writes.iter().any(|write| sets(write, TRIGGER.offset))
    {
        let trigger = client.read(&sign, TRIGGER.offset).await?;
        client.write(&sign, TRIGGER.offset, &[trigger.wrapping_add(1)]).await?;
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
    result
}

/// Waits until the sign has what was written, or until it is clear that it will not soon.
async fn report(
    client: &mut Client,
    sign: &SignSettings,
    has_content: bool,
    command: Option<u16>,
) -> Result<(), Failure> {
    let end = Instant::now() + PATIENCE;
    loop {
        let inputs = client.inputs(sign).await?;
        let is_delivered =
            Status::from_bits_truncate(inputs[input::STATUS.offset]).contains(Status::DELIVERED);
        let is_done = (is_delivered || !has_content)
            && command.is_none_or(|code| code == inputs[input::COMMAND_ECHO.offset]);
        let fault = Fault::from_code(inputs[input::ERROR.offset]);
        let is_stuck =
            fault.is_some_and(|fault| matches!(fault, Fault::PortUnavailable | Fault::NoReply));
        if is_done || is_stuck || Instant::now() >= end {
            say(status::summary(sign, &inputs));
            if !is_done {
                say("  The registers are written. The sign gets them as soon as it can.");
            }
            return Ok(());
        }
        sleep(Duration::from_millis(20)).await;
    }
}
