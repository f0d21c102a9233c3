//! The controller's commands, each with the answer that it gets.
//!
//! ```text
//! 1B code parameters…    a command; without its parameters some are a question
//! 00–11 …                a string of digits, at the digit pointer
//! 20–FF …                a string of characters, at the character pointer
//! ```
//!
//! A string, a block and a question end with 50 ms of silence.

use std::ops::Range;
use std::time::Duration;

use super::charset::Segments;
use super::reply::{Expect, Word};
use crate::protocols::driver::Wait;

pub const ESC: u8 = 0x1B;
pub const SELECT: u8 = b':';
pub const LOAD_GLYPHS: u8 = b'?';
/// The size of one line's LED buffer.
pub const BUFFER_BYTES: usize = 160;
/// A character buffer is made of blocks of this size.
pub const BLOCK_BYTES: usize = 20;
/// A character buffer starts at a multiple of this.
pub const START_STEP: u8 = 10;
pub const GLYPH_BYTES: usize = 1024;
pub const FULL_PWM: u8 = 0x62;

/// The manual's 50 ms, with a margin for the controller's clock and for USB adapters.
const END_OF_DATA: Duration = Duration::from_millis(60);
/// A controller drops half a command after 500 ms.
pub const END_OF_COMMAND: Duration = Duration::from_millis(600);
/// The activity LED flashes for about 200 ms as the controller starts.
const START_UP: Duration = Duration::from_millis(500);

/// A frame, and what answers it.
#[derive(Debug, Clone, PartialEq)]
pub struct Exchange {
    pub frame: Vec<u8>,
    pub expect: Expect,
    /// How long the controller takes before it answers, or before it listens again.
    work: Duration,
}

impl Exchange {
    fn command(code: u8, parameters: &[u8], expect: Expect) -> Self {
        Self { frame: [&[ESC, code], parameters].concat(), expect, work: Duration::ZERO }
    }

    fn taking(self, work: Duration) -> Self {
        Self { work, ..self }
    }

    /// Whether it changes what is lit or stored.
    pub fn writes(&self) -> bool {
        match self.frame[..] {
            [ESC, b'2' | b'3' | b'4' | b'<' | LOAD_GLYPHS, ..] | [ESC, b'1' | b'A', _, ..] => true,
            [ESC, ..] | [] => false,
            _ => true,
        }
    }

    /// The wait after the frame, and the one after that. The controller's time is its own whatever
    /// is heard: sent any sooner, the next command would be taken as this one's data.
    pub fn waits(&self) -> (Wait, Option<Wait>) {
        match self.expect.longest().map(|bytes| Wait::Reply { work: Duration::ZERO, bytes }) {
            Some(reply) if self.work.is_zero() => (reply, None),
            reply => (Wait::Silence(self.work), reply),
        }
    }
}

/// What the controller tells when its command comes without parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Setting {
    Pwm = b'1',
    Status = b'9',
    DigitPointer = b'@',
    CharacterBuffer = b'A',
    CharacterPointer = b'B',
}

pub fn ask(setting: Setting) -> Exchange {
    let bytes = if setting == Setting::CharacterBuffer { 3 } else { 1 };
    Exchange::command(setting as u8, &[], Expect::Data(bytes)).taking(END_OF_DATA)
}

/// Changes a setting of one byte, which the controller repeats.
pub fn set(setting: Setting, value: u8) -> Exchange {
    Exchange::command(setting as u8, &[value], Expect::Echo(value))
}

pub fn test() -> Exchange {
    Exchange::command(b'0', &[], Expect::Word(Word::FOX))
}

pub fn fill(value: u8) -> Exchange {
    Exchange::command(b'2', &[value], Expect::Word(Word::DONE))
}

pub fn write_byte(at: u8, value: u8) -> Exchange {
    Exchange::command(b'3', &[at, value], Expect::Echo(value))
}

pub fn write_block(at: u8, bytes: &[u8]) -> Exchange {
    Exchange::command(b'4', &[&[at], bytes].concat(), Expect::Word(Word::OK)).taking(END_OF_DATA)
}

pub fn read(addresses: &Range<usize>) -> Exchange {
    let (at, count) = (addresses.start as u8, addresses.len());
    match count {
        1 => Exchange::command(b'5', &[at], Expect::Data(1)),
        _ => Exchange::command(b'6', &[at, count as u8], Expect::Data(count)),
    }
}

pub fn select(address: u8) -> Exchange {
    Exchange::command(SELECT, &[address], Expect::Echo(address))
}

pub fn measure_light() -> Exchange {
    Exchange::command(b';', &[], Expect::Data(2)).taking(Duration::from_millis(270))
}

pub fn save() -> Exchange {
    Exchange::command(b'<', &[], Expect::Word(Word::DONE)).taking(Duration::from_millis(19))
}

pub fn restart() -> Exchange {
    Exchange::command(b'=', &[], Expect::Banner).taking(START_UP)
}

pub fn dump_glyphs() -> Exchange {
    Exchange::command(b'>', &[], Expect::Data(GLYPH_BYTES))
}

pub fn load_glyphs(glyphs: &[u8]) -> Exchange {
    let work = END_OF_DATA + Duration::from_millis(147);
    Exchange::command(LOAD_GLYPHS, glyphs, Expect::Word(Word::DONE)).taking(work)
}

/// Stores where the selected line's characters are, or that it has none. The controller restarts.
pub fn define_characters(buffer: Option<(Range<usize>, Segments)>) -> Exchange {
    let parameters = buffer.map_or([0, 0], |(addresses, segments)| {
        let (start, blocks) = (addresses.start as u8 / START_STEP, addresses.len() / BLOCK_BYTES);
        [start << 4 | blocks as u8, segments as u8]
    });
    let code = Setting::CharacterBuffer as u8;
    Exchange::command(code, &parameters, Expect::DataThenBanner(3)).taking(START_UP)
}

/// Digit codes or characters, which get no answer.
pub fn string(frame: Vec<u8>) -> Exchange {
    Exchange { frame, expect: Expect::Nothing, work: END_OF_DATA }
}

pub fn pause(work: Duration) -> Exchange {
    Exchange { frame: Vec::new(), expect: Expect::Nothing, work }
}
