//! What each ESC command does and answers.

use std::time::Instant;

use super::line::{BYTES, CharacterBuffer, Line};
use super::{FULL_PWM, GENERATOR_BYTES, Sim};

const COUNT_DOWN: u8 = 1 << 2;
const LITERAL: u8 = 1 << 7;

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

impl Sim {
    /// Carries out a command: its code, and as many parameters as came.
    pub(super) fn execute(&mut self, command: &[u8], now: Instant, reply: &mut Vec<u8>) {
        let is_ours = match *command {
            [b':', wanted] => self.address == Some(wanted),
            _ => self.selected,
        };
        if is_ours && !self.habits.on_frame(now) {
            return;
        }
        if let [b':', wanted] = *command {
            if let Some(address) = self.address {
                self.selected = wanted == address;
                reply.extend(self.selected.then_some(address));
            }
        } else if self.selected {
            if self.refusing && is_write(command) {
                self.say(Message::ERROR, reply);
            } else if let Err(error) = self.controller_command(command, reply) {
                self.complain(error, reply);
            }
        }
    }

    /// Shows one byte of a digit or character string.
    pub(super) fn display(&mut self, byte: u8) {
        let backwards = self.counts_down();
        if let Some(line) = self.first_line().filter(|_| !self.refusing) {
            self.lines[line].display(byte, &self.generator, backwards);
        }
    }

    pub(super) fn counts_down(&self) -> bool {
        self.status & COUNT_DOWN != 0
    }

    pub(super) fn complain(&mut self, error: Message, reply: &mut Vec<u8>) {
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
                (self.saved_pwm, self.saved_status) = (self.pwm, self.status);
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
            [b'5' | b'6' | b'@'..=b'B', ..] => return self.line_command(command, reply),
            _ => return Err(Message::WRONG_CODE),
        }
        Ok(())
    }

    /// The commands that act on one line only: LINE1 if both are selected.
    fn line_command(&mut self, command: &[u8], reply: &mut Vec<u8>) -> Result<(), Message> {
        let Some(line) = self.first_line() else { return Ok(()) };
        let line = &mut self.lines[line];
        match *command {
            [b'5', at] => reply.push(line.buffer[address(at)?]),
            [b'6', at, count] => {
                reply.extend(line.buffer[address(at)?..].iter().take(count.into()))
            }
            [b'@'] => reply.push(line.digit_pointer),
            [b'@', at] if usize::from(at) < BYTES && !line.holds_characters(at) => {
                line.digit_pointer = at;
                reply.push(at);
            }
            [b'@', _] => return Err(Message::OUT_OF_RANGE),
            [b'A'] => reply.extend(line.character_setting()),
            [b'A', 0] => self.define(None, reply),
            [b'A', place, mode] => self.define(character_buffer(place, mode)?, reply),
            [b'B'] => reply.push(line.character_pointer),
            [b'B', n] if line.characters.is_some_and(|buffer| n < buffer.indicators) => {
                line.character_pointer = n;
                reply.push(n);
            }
            [b'B', _] => return Err(Message::WRONG_VALUE),
            _ => return Err(Message::MISSING),
        }
        Ok(())
    }

    fn define(&mut self, characters: Option<CharacterBuffer>, reply: &mut Vec<u8>) {
        if let Some(line) = self.selected_lines().next() {
            line.characters = characters;
            reply.extend(line.character_setting());
        }
        self.stored.settings += 1;
        self.restart(reply);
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
    let (start, indicators) = ((place >> 4) * 10, (place & 0x0F) * 10);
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
