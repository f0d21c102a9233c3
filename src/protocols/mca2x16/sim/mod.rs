//! A simulated MCA2X16 controller: how it frames what it hears by count and by silence.

mod controller;
mod line;
mod shapes;
#[cfg(test)]
mod tests;
mod wiring;

use std::time::{Duration, Instant};

use self::controller::{Controller, FULL_PWM, Message};
use self::shapes::GENERATOR_BYTES;
pub use self::wiring::{Kind, Wired};
use crate::protocols::face::Face;
use crate::protocols::simulated::{SimulatedSign, StoredWrites};
use crate::protocols::simulated_habit::Habit;

const ESC: u8 = 0x1B;
const HABITS: &[Habit] = &[
    Habit::SplitsCharacterBytes,
    Habit::AbsoluteCharacterPointer,
    Habit::AnswersFfWithoutCharacters,
    Habit::ReadsBackInverted,
    Habit::OnRs232,
    Habit::WeakLightSensor,
];

const DARK_READING: u32 = 1023;
/// The highest reading that the manual gives for direct sun.
const WEAK_SUN_READING: u32 = 451;

/// Just over 50 ms, which ends a string, a block or a list of parameters.
const SILENCE: Duration = Duration::from_micros(50_001);
/// Just over the 500 ms that may pass between ESC and its code.
const CODE_TIMEOUT: Duration = Duration::from_micros(500_001);
const MEASURING: Duration = Duration::from_millis(270);

#[derive(Debug)]
pub struct Sim {
    pub controller: Controller,
    wiring: Vec<Wired>,
    /// 0 dark to 100 bright.
    light: u8,
    light_is_bcd: bool,
    /// What it is in the middle of, and when that ends if no byte comes.
    pending: Option<(Pending, Instant)>,
}

#[derive(Debug)]
enum Pending {
    /// ESC has come, and its code not yet.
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
    pub fn new(address: Option<u8>, wiring: Vec<Wired>, light_is_bcd: bool) -> Self {
        Self {
            controller: Controller::new(address),
            wiring,
            light: 50,
            light_is_bcd,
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
                self.controller.malformed = self.controller.malformed.wrapping_add(1);
                self.pending = busy;
                return;
            }
            None if byte == ESC => {
                self.pending = Some((Pending::Code, now + CODE_TIMEOUT));
                return;
            }
            None if !self.controller.listens() => return,
            None | Some((Pending::String, _)) => {
                self.controller.malformed =
                    self.controller.malformed.wrapping_add((byte == ESC).into());
                self.controller.display(byte);
                self.pending = Some((Pending::String, now + SILENCE));
                return;
            }
        };
        // The code and one byte too many are enough to judge the longest block.
        if command.len() < GENERATOR_BYTES + 2 {
            command.push(byte);
        }
        if self.controller.listens() && command == b";" {
            if !self.controller.habits.on_frame(now) {
                return;
            }
            self.pending = Some((Pending::Measurement, now + MEASURING));
        } else if is_whole(&command) {
            self.controller.execute(&command, now, reply);
        } else {
            self.pending = Some((Pending::Command(command), now + SILENCE));
        }
    }

    /// Low in full light and 1023 in the dark, with the high byte first.
    fn light_reading(&self) -> [u8; 2] {
        let is_weak = self.controller.habits.has(Habit::WeakLightSensor);
        let in_sun = if is_weak { WEAK_SUN_READING } else { 0 };
        let reading = (in_sun + (DARK_READING - in_sun) * u32::from(100 - self.light) / 100) as u16;
        let bcd = |pair: u16| (pair / 10 * 16 + pair % 10) as u8;
        if self.light_is_bcd {
            [reading / 100, reading % 100].map(bcd)
        } else {
            reading.to_be_bytes()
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
            Some((Pending::Code, _)) if self.controller.listens() => {
                self.controller.report_error(Message::TIMEOUT, reply)
            }
            Some((Pending::Command(command), _)) => self.controller.execute(&command, now, reply),
            Some((Pending::Measurement, _)) => reply.extend(self.light_reading()),
            _ => {}
        }
    }

    fn power_up(&mut self, _now: Instant, reply: &mut Vec<u8>) {
        self.pending = None;
        self.controller.restart(reply);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.controller.refusing = refusing;
    }

    fn set_light(&mut self, level: u8) {
        self.light = level.min(100);
    }

    fn set_habit(&mut self, habit: Habit) -> bool {
        if habit == Habit::OnRs232 {
            self.controller.address = None;
        }
        self.controller.habits.add(habit, HABITS)
    }

    fn stored_writes(&self) -> StoredWrites {
        self.controller.stored
    }

    fn face(&self) -> Face {
        let brightness = (u16::from(self.controller.pwm) * 100 + 49) / u16::from(FULL_PWM);
        let lines = &self.controller.lines;
        let layout = self.controller.layout();
        let panels = self.wiring.iter().map(|wired| wired.panel(lines, layout)).collect();
        Face { brightness: brightness as u8, panels }
    }
}
