//! The PLC's commands as exchanges.

use std::time::Duration;

use super::frame;
use super::script::Script;
use crate::protocols::driver::{Command, Outcome};

/// The job itself puts the lamps out again, since a row of eights must not stay as a count.
const LAMP_TEST: Duration = Duration::from_secs(2);

/// Adds a command to `script`, for a sign that uses `lines`. Returns its outcome if all goes well.
pub fn plan(command: Command, lines: u8, script: &mut Script) -> Outcome {
    match command {
        Command::Beep | Command::SetClock(_) => return Outcome::Unsupported,
        Command::Save => {
            script.on(lines).push(frame::save());
            return Outcome::Finished;
        }
        Command::LampTest => {
            script.on(lines).push(frame::fill(0xFF));
            script.push(frame::pause(LAMP_TEST));
            script.push(frame::fill(0));
        }
        Command::Erase => script.on(0b11).push(frame::fill(0)),
        // On RS-232 the test is the only proof that anything is there.
        Command::Restart => {
            script.push(frame::test());
            script.push(frame::restart());
        }
    }
    Outcome::Disturbed(Duration::ZERO)
}
