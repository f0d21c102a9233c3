//! The command register: each change to a command runs it once, and is echoed when it finishes.

use std::collections::VecDeque;
use std::time::Instant;

use jiff::civil::DateTime;

use super::table::holding::{CLOCK, COMMAND};

/// A command that needs a turn on the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlcCommand {
    Resend,
    LampTest,
    /// Sets the sign's clock from the gateway's.
    SetClock,
    /// Sets it to what the PLC's clock read at an instant.
    SetClockTo(DateTime, Instant),
    Beep,
    Erase,
    Save,
    Restart,
}

pub const ZERO_COUNTERS: u16 = 9;

#[derive(Debug, Clone, Default)]
pub struct Commands {
    /// At most one of each code, which bounds the queue. A PLC may pulse a command for a single
    /// scan, so writing 0 takes none back.
    waiting: VecDeque<(u16, PlcCommand)>,
    /// What the register holds.
    current: u16,
    pub echo: u16,
    /// The register whose value made the current command impossible.
    pub bad_offset: Option<usize>,
    pub unsupported: bool,
}

impl Commands {
    /// As after a restart: `current` does not run again, and no ladder is left waiting for it.
    pub fn restore(current: u16) -> Self {
        Self { current, echo: current, ..Self::default() }
    }

    /// The command register has changed.
    pub fn changed(&mut self, holding: &[u16], now: Instant) {
        let code = holding[COMMAND.offset];
        (self.current, self.bad_offset, self.unsupported) = (code, None, false);
        let command = match code {
            0 | ZERO_COUNTERS => return self.echo = code,
            1 => Ok(PlcCommand::Resend),
            2 => Ok(PlcCommand::LampTest),
            3 => Ok(PlcCommand::SetClock),
            4 => plc_time(&holding[CLOCK.range()]).map(|time| PlcCommand::SetClockTo(time, now)),
            5 => Ok(PlcCommand::Beep),
            6 => Ok(PlcCommand::Erase),
            7 => Ok(PlcCommand::Save),
            8 => Ok(PlcCommand::Restart),
            _ => Err(COMMAND.offset),
        };
        self.waiting.retain(|(waiting, _)| *waiting != code);
        match command {
            Ok(command) => self.waiting.push_back((code, command)),
            // It is echoed all the same, so that ladder logic that waits for the echo goes on.
            Err(offset) => (self.bad_offset, self.echo) = (Some(offset), code),
        }
    }

    pub fn next(&self) -> Option<PlcCommand> {
        self.waiting.front().map(|&(_, command)| command)
    }

    pub fn finish(&mut self, command: PlcCommand, supported: bool) {
        let index = self.waiting.iter().position(|&(_, waiting)| waiting == command);
        if let Some((code, _)) = index.and_then(|index| self.waiting.remove(index))
            && code == self.current
        {
            self.echo = code;
            self.unsupported = !supported;
        }
    }
}

/// The time in the clock registers, or the offset of the one at fault. A year may have two digits.
fn plc_time(clock: &[u16]) -> Result<DateTime, usize> {
    let year = if clock[0] < 100 { clock[0] + 2000 } else { clock[0] };
    let parts = [year, clock[1], clock[2], clock[3], clock[4], clock[5]];
    let ranges = [1970..=2099, 1..=12, 1..=31, 0..=23, 0..=59, 0..=59];
    if let Some(bad) = ranges.iter().zip(parts).position(|(range, part)| !range.contains(&part)) {
        return Err(CLOCK.offset + bad);
    }
    let [_, month, day, hour, minute, second] = parts.map(|part| part as i8);
    // All that can still be wrong is a day that the month lacks.
    DateTime::new(year as i16, month, day, hour, minute, second, 0).map_err(|_| CLOCK.offset + 2)
}
