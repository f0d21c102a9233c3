//! The controller's state, and what each ESC command does to it and answers.

use std::time::Instant;

use super::line::{BLOCK, BYTES, CharacterBuffer, Drawing, Layout, Line};
use super::shapes::{GENERATOR_BYTES, factory_generator};
use crate::protocols::simulated::StoredWrites;
use crate::protocols::simulated_habit::{Habit, Habits};

pub const FULL_PWM: u8 = 0x62;
/// Bits of STATUS.
const LINE1: u8 = 1 << 0;
const COUNT_DOWN: u8 = 1 << 2;
const LITERAL: u8 = 1 << 7;

#[derive(Debug)]
pub struct Controller {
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
    pub stored: StoredWrites,
    /// Restarts by command or by power.
    pub restarts: u32,
    /// Error answers other than refusals, and bytes that came too soon.
    pub malformed: u32,
    pub refusing: bool,
    pub habits: Habits,
    /// Its address on RS-485. On RS-232 it has none.
    pub address: Option<u8>,
    /// Whether the last selection since its restart was of its address.
    selected: bool,
}

/// An answer as a single byte and in words.
#[derive(Debug, Clone, Copy)]
pub struct Message(u8, &'static str);

impl Message {
    const OK: Self = Self(b'O', "OK");
    const DONE: Self = Self(b'D', "DONE");
    const ERROR: Self = Self(b'E', "ERROR");
    const WRONG_VALUE: Self = Self(b'W', "WRONG VALUE");
    pub const TIMEOUT: Self = Self(b'T', "TIMEOUT ERROR");
    const INCORRECT_VALUE: Self = Self(b'U', "INCORRECT VALUE");
    const MISSING: Self = Self(b'P', "PARAMETER MISSING");
    const WRONG_CODE: Self = Self(b'R', "WRONG COMMAND CODE");
    const OUT_OF_RANGE: Self = Self(b'A', "ADDRESS IS OUT OF RANGE");
    const TEST: Self = Self(b't', "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG");
}

fn address(at: u8) -> Result<usize, Message> {
    Some(usize::from(at)).filter(|at| *at < BYTES).ok_or(Message::OUT_OF_RANGE)
}

fn is_write(command: &[u8]) -> bool {
    matches!(command, [b'1'..=b'4' | b'?'..=b'B', _, ..] | [b'<'])
}

impl Controller {
    /// It starts at full brightness, with LINE1 selected and single-byte answers.
    pub fn new(address: Option<u8>) -> Self {
        Self {
            lines: [Line::new(), Line::new()],
            pwm: FULL_PWM,
            status: LINE1,
            saved_pwm: FULL_PWM,
            saved_status: LINE1,
            generator: factory_generator(),
            stored: StoredWrites::default(),
            restarts: 0,
            malformed: 0,
            refusing: false,
            habits: Habits::default(),
            address,
            selected: false,
        }
    }

    /// Whether it takes commands and strings. On RS-232 it always does.
    pub fn listens(&self) -> bool {
        self.selected || self.address.is_none()
    }

    pub fn layout(&self) -> Layout {
        if self.habits.has(Habit::SplitsCharacterBytes) { Layout::Split } else { Layout::Adjacent }
    }

    /// Carries out a command: its code, and as many parameters as came.
    pub fn execute(&mut self, command: &[u8], now: Instant, reply: &mut Vec<u8>) {
        if let [b':', wanted] = *command {
            if self.address != Some(wanted) {
                self.selected = false;
            } else if self.habits.on_frame(now) {
                self.selected = true;
                reply.push(wanted);
            }
        } else if self.listens() && self.habits.on_frame(now) {
            if self.refusing && is_write(command) {
                self.say(Message::ERROR, reply);
            } else if let Err(error) = self.controller_command(command, reply) {
                self.report_error(error, reply);
            }
        }
    }

    /// Shows one byte of a digit or character string.
    pub fn display(&mut self, byte: u8) {
        let Some(line) = self.first_line().filter(|_| !self.refusing) else { return };
        let drawing = Drawing {
            generator: &self.generator,
            layout: self.layout(),
            backwards: self.counts_down(),
        };
        self.lines[line].display(byte, drawing);
    }

    pub fn restart(&mut self, reply: &mut Vec<u8>) {
        self.pwm = self.saved_pwm;
        self.status = self.saved_status;
        let backwards = self.counts_down();
        self.lines.iter_mut().for_each(|line| line.reset(backwards));
        self.selected = false;
        self.restarts = self.restarts.wrapping_add(1);
        if self.address.is_none() {
            reply.extend(b"MCA2X16-RS232C");
        }
    }

    fn counts_down(&self) -> bool {
        self.status & COUNT_DOWN != 0
    }

    pub fn report_error(&mut self, error: Message, reply: &mut Vec<u8>) {
        self.malformed = self.malformed.wrapping_add(1);
        self.say(error, reply);
    }

    fn say(&self, Message(letter, words): Message, reply: &mut Vec<u8>) {
        if self.status & LITERAL == 0 { reply.push(letter) } else { reply.extend(words.bytes()) }
    }

    fn first_line(&self) -> Option<usize> {
        (0..2).find(|line| self.status & (1 << line) != 0)
    }

    fn selected_lines(&mut self) -> impl Iterator<Item = &mut Line> {
        let status = self.status;
        self.lines.iter_mut().zip([1, 2]).filter(move |(_, bit)| status & bit != 0).map(|it| it.0)
    }

    fn controller_command(&mut self, command: &[u8], reply: &mut Vec<u8>) -> Result<(), Message> {
        match *command {
            [b'0'] => self.say(Message::TEST, reply),
            [b'1'] => reply.push(self.pwm),
            [b'1', pwm @ 0..=FULL_PWM] => {
                self.pwm = pwm;
                reply.push(pwm);
            }
            [b'1', _] => return Err(Message::WRONG_VALUE),
            [b'2', fill] => {
                self.selected_lines().for_each(|line| line.buffer.fill(fill));
                self.say(Message::DONE, reply);
            }
            [b'3', at, byte] => {
                self.write(address(at)?, &[byte]);
                reply.extend(self.first_line().map(|_| byte));
            }
            [b'4', at, ref block @ ..] => {
                self.write(address(at)?, block);
                self.say(Message::OK, reply);
            }
            [b'7' | b'8'] => {}
            [b'9'] => reply.push(self.status),
            [b'9', status] => {
                self.status = status;
                reply.push(status);
            }
            [b'<'] => {
                self.saved_pwm = self.pwm;
                self.saved_status = self.status;
                self.stored.settings += 1;
                self.say(Message::DONE, reply);
            }
            [b'='] => self.restart(reply),
            [b'>'] => reply.extend(&self.generator),
            [b'?', ref block @ ..] if block.len() == GENERATOR_BYTES => {
                self.generator = block.to_vec();
                self.lines.iter_mut().for_each(|line| line.buffer.fill(0));
                self.stored.settings += 1;
                self.say(Message::DONE, reply);
            }
            [b'?', ..] => return Err(Message::INCORRECT_VALUE),
            [b'2'..=b'4' | b':', ..] => return Err(Message::MISSING),
            // These act on one line only, which is LINE1 if both are selected.
            [b'5' | b'6' | b'@'..=b'B', ..] => {
                if let Some(line) = self.first_line() {
                    self.line_command(line, command, reply)?;
                }
            }
            _ => return Err(Message::WRONG_CODE),
        }
        Ok(())
    }

    fn line_command(
        &mut self,
        index: usize,
        command: &[u8],
        reply: &mut Vec<u8>,
    ) -> Result<(), Message> {
        let pointer_origin = self.pointer_origin(index);
        let line = &mut self.lines[index];
        match *command {
            [b'5', at] => reply.extend(self.read(index, address(at)?, 1)),
            [b'6', at, count] => reply.extend(self.read(index, address(at)?, count)),
            [b'@'] => reply.push(line.digit_pointer),
            [b'@', at] if usize::from(at) < BYTES && !line.holds_characters(at) => {
                line.digit_pointer = at;
                reply.push(at);
            }
            [b'@', _] => return Err(Message::OUT_OF_RANGE),
            [b'A'] => reply.extend(self.character_setting(index)),
            [b'A', 0] => self.define(index, None, reply),
            [b'A', place, mode] => self.define(index, character_buffer(place, mode)?, reply),
            [b'B'] => reply.push(pointer_origin + line.character_pointer),
            [b'B', pointer] => {
                let indicators = line.characters.map_or(0, |buffer| buffer.indicators);
                let indicator = pointer.checked_sub(pointer_origin).filter(|n| *n < indicators);
                line.character_pointer = indicator.ok_or(Message::WRONG_VALUE)?;
                reply.push(pointer);
            }
            _ => return Err(Message::MISSING),
        }
        Ok(())
    }

    /// The value of the character pointer that means a line's first indicator.
    fn pointer_origin(&self, line: usize) -> u8 {
        match self.lines[line].characters {
            Some(buffer) if self.habits.has(Habit::AbsoluteCharacterPointer) => buffer.start,
            _ => 0,
        }
    }

    fn character_setting(&self, line: usize) -> [u8; 3] {
        let none = if self.habits.has(Habit::AnswersFfWithoutCharacters) { 0xFF } else { 0 };
        self.lines[line].character_setting().unwrap_or([none; 3])
    }

    fn define(&mut self, line: usize, characters: Option<CharacterBuffer>, reply: &mut Vec<u8>) {
        self.lines[line].characters = characters;
        self.stored.settings += 1;
        reply.extend(self.character_setting(line));
        self.restart(reply);
    }

    /// It stops at the end of the buffer.
    fn read(&self, line: usize, at: usize, count: u8) -> impl Iterator<Item = u8> {
        let inversion = if self.habits.has(Habit::ReadsBackInverted) { 0xFF } else { 0 };
        self.lines[line].buffer[at..].iter().take(count.into()).map(move |byte| byte ^ inversion)
    }

    /// Whatever does not fit the buffer is dropped.
    fn write(&mut self, at: usize, block: &[u8]) {
        for line in self.selected_lines() {
            line.buffer[at..].iter_mut().zip(block).for_each(|(cell, byte)| *cell = *byte);
        }
    }
}

/// `place` holds the start in tens of bytes, and the number of blocks of ten indicators.
fn character_buffer(place: u8, mode: u8) -> Result<Option<CharacterBuffer>, Message> {
    let start = (place >> 4) * 10;
    let indicators = (place & 0x0F) * BLOCK;
    if indicators == 0 {
        Ok(None)
    } else if !(1..=3).contains(&mode) {
        Err(Message::WRONG_VALUE)
    } else if usize::from(start) + 2 * usize::from(indicators) > BYTES {
        Err(Message::OUT_OF_RANGE)
    } else {
        Ok(Some(CharacterBuffer { start, indicators, mode }))
    }
}
