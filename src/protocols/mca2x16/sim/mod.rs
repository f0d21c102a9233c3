//! A simulated MCA2X16 controller: how it frames what it hears by count and by silence.

mod commands;
mod line;
#[cfg(test)]
mod tests;
mod wiring;

use std::time::{Duration, Instant};

use self::commands::Message;
pub use self::line::Line;
pub use self::wiring::{Kind, Wired};
use crate::protocols::face::Face;
use crate::protocols::simulated_habit::Habits;
use crate::protocols::{Habit, SimulatedSign, StoredWrites};

const ESC: u8 = 0x1B;
const FULL_PWM: u8 = 0x62;
const GENERATOR_BYTES: usize = 1024;

/// Just over 50 ms, which ends a string, a block or a list of parameters.
const SILENCE: Duration = Duration::from_micros(50_001);
/// Just over the 500 ms that may pass between ESC and its code.
const CODE_TIMEOUT: Duration = Duration::from_micros(500_001);
const MEASURING: Duration = Duration::from_millis(270);

#[derive(Debug)]
pub struct Sim {
    /// LINE1 and LINE2.
    pub lines: [Line; 2],
    pub pwm: u8,
    pub status: u8,
    /// What `pwm` is after a restart.
    pub saved_pwm: u8,
    /// What `status` is after a restart.
    pub saved_status: u8,
    /// The character generator, of 1024 bytes.
    pub generator: Vec<u8>,
    /// Whether it listens. On RS-232 it always does.
    pub selected: bool,
    pub stored: StoredWrites,
    /// Restarts by command or by power.
    pub restarts: u32,
    /// Error answers other than refusals, and bytes that came too soon.
    pub malformed: u32,
    address: Option<u8>,
    wiring: Vec<Wired>,
    light: u8,
    light_is_bcd: bool,
    refusing: bool,
    habits: Habits,
    /// What it is in the middle of, and when that ends if no byte comes.
    pending: Option<(Pending, Instant)>,
}

#[derive(Debug)]
enum Pending {
    Code,
    /// A command's code and what has followed it.
    Command(Vec<u8>),
    String,
    Measurement,
}

/// Whether a command's code and parameters are all there. Blocks end with silence alone.
fn is_whole(command: &[u8]) -> bool {
    match *command {
        [b'4', at] => usize::from(at) >= line::BYTES,
        [b'4' | b'?', ..] => false,
        [b'3' | b'6' | b'A', ..] => command.len() == 3,
        [b'1' | b'2' | b'5' | b'9' | b':' | b'@' | b'B', ..] => command.len() == 2,
        _ => true,
    }
}

impl Sim {
    /// A controller on RS-485 at `address`, or on RS-232 without one, with displays wired to it.
    /// It starts at full brightness, with LINE1 selected and single-byte answers.
    pub fn new(address: Option<u8>, wiring: Vec<Wired>, light_is_bcd: bool) -> Self {
        Self {
            lines: [Line::new(), Line::new()],
            pwm: FULL_PWM,
            status: 1,
            saved_pwm: FULL_PWM,
            saved_status: 1,
            generator: wiring::factory_generator(),
            selected: address.is_none(),
            stored: StoredWrites::default(),
            restarts: 0,
            malformed: 0,
            address,
            wiring,
            light: 50,
            light_is_bcd,
            refusing: false,
            habits: Habits::default(),
            pending: None,
        }
    }

    /// Takes one byte. An unselected controller follows the framing too, so that the data of
    /// another's command cannot select it.
    fn take(&mut self, byte: u8, now: Instant, reply: &mut Vec<u8>) {
        let mut command = match self.pending.take() {
            Some((Pending::Code, _)) => Vec::new(),
            Some((Pending::Command(command), _)) => command,
            busy @ Some((Pending::Measurement, _)) => {
                self.malformed = self.malformed.wrapping_add(1);
                self.pending = busy;
                return;
            }
            None if byte == ESC => {
                self.pending = Some((Pending::Code, now + CODE_TIMEOUT));
                return;
            }
            None if !self.selected => return,
            None | Some((Pending::String, _)) => {
                self.malformed = self.malformed.wrapping_add((byte == ESC).into());
                self.display(byte);
                self.pending = Some((Pending::String, now + SILENCE));
                return;
            }
        };
        // The code and one byte too many are enough to judge the longest block.
        if command.len() < GENERATOR_BYTES + 2 {
            command.push(byte);
        }
        if self.selected && command == b";" {
            if !self.habits.on_frame(now) {
                return;
            }
            self.pending = Some((Pending::Measurement, now + MEASURING));
        } else if is_whole(&command) {
            self.execute(&command, now, reply);
        } else {
            self.pending = Some((Pending::Command(command), now + SILENCE));
        }
    }

    /// 0 in full light to 1023 in the dark, high byte first.
    fn light_reading(&self) -> [u8; 2] {
        let reading = (u32::from(100 - self.light) * 1023 / 100) as u16;
        let bcd = |pair: u16| (pair / 10 * 16 + pair % 10) as u8;
        if self.light_is_bcd {
            [reading / 100, reading % 100].map(bcd)
        } else {
            reading.to_be_bytes()
        }
    }

    fn restart(&mut self, reply: &mut Vec<u8>) {
        (self.pwm, self.status) = (self.saved_pwm, self.saved_status);
        let backwards = self.counts_down();
        self.lines.iter_mut().for_each(|line| line.reset(backwards));
        self.selected = self.address.is_none();
        self.pending = None;
        self.restarts = self.restarts.wrapping_add(1);
        if self.address.is_none() {
            reply.extend(b"MCA2X16-RS232C");
        }
    }
}

impl SimulatedSign for Sim {
    fn hear(&mut self, bytes: &[u8], now: Instant, reply: &mut Vec<u8>) {
        self.tick(now, reply);
        for &byte in bytes {
            self.take(byte, now, reply);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        self.pending.as_ref().map(|(_, end)| *end)
    }

    fn tick(&mut self, now: Instant, reply: &mut Vec<u8>) {
        match self.pending.take_if(|(_, end)| *end <= now) {
            Some((Pending::Code, _)) if self.selected => self.complain(Message::TIMEOUT, reply),
            Some((Pending::Command(command), _)) => self.execute(&command, now, reply),
            Some((Pending::Measurement, _)) => reply.extend(self.light_reading()),
            _ => {}
        }
    }

    fn power_up(&mut self, _now: Instant, reply: &mut Vec<u8>) {
        self.restart(reply);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }

    fn set_light(&mut self, level: u8) {
        self.light = level.min(100);
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        self.habits.add(habit, &[])
    }

    fn stored_writes(&self) -> StoredWrites {
        self.stored
    }

    fn face(&self) -> Face {
        let brightness = (u16::from(self.pwm) * 100 + 49) / u16::from(FULL_PWM);
        let panels = self.wiring.iter().map(|wired| wired.panel(&self.lines)).collect();
        Face { brightness: brightness as u8, panels }
    }
}
