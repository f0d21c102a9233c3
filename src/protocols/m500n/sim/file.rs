//! The frames of a file, with their run modes and properties, and how they look.

use super::memory::Memory;
use super::receiver::END;
use crate::protocols::face::{AMBER, GREEN, Motion, RED, Rgb, Run, Screen, YELLOW};
use crate::protocols::simulated_clock::Clock;

/// A sequence may name long files thousands of times. A face holds no more screens than this.
pub const MOST_SCREENS: usize = 256;

const PROPERTY: u8 = 0xEF;
/// Code page 437, from 7F to ED.
const HIGH_CHARACTERS: &str = "⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»\
    ░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φ";
const SYMBOLS: &str = "☀☁🌧🕒☎👓🚰🚀👽🔑👕🚁🚗🚛🏠🫖🌲🦆🏍🚲👑💕→←↙↖🍺🪑👠🍸";
const ANIMATIONS: &str = "🎄🎉🎆🐰🎃🚫🚭👋";
const GRAPHICS: &str = "🏙🚙⛵📞🏞🚢🏊🐈";
/// Advance and height. Those of the last, small font are an estimate.
const FONTS: [(u8, u8); 7] = [(6, 5), (11, 5), (6, 7), (11, 7), (9, 7), (17, 7), (4, 5)];
const PAUSE_SECONDS: [u32; 8] = [2, 3, 4, 6, 10, 20, 30, 60];

/// `None` if a frame holds a byte or a property that the sign does not have.
pub fn screens(frames: &[u8], memory: &Memory, clock: &Clock, columns: u16) -> Option<Vec<Screen>> {
    frames.split(|byte| *byte == END).map(|frame| screen(frame, memory, clock, columns)).collect()
}

pub fn lamp_test(columns: u16) -> Vec<Screen> {
    let lit = |colour| {
        let run = Run {
            text: "█".repeat(columns.div_ceil(8).into()),
            colour,
            advance: 8,
            height: 7,
            column: None,
        };
        Screen { rows: vec![vec![run]], stay_ms: 5000, ..Screen::default() }
    };
    [RED, GREEN, AMBER].map(lit).into()
}

fn screen(frame: &[u8], memory: &Memory, clock: &Clock, columns: u16) -> Option<Screen> {
    let (mode, body) = match frame {
        [mode @ 0x01..=0x19, body @ ..] => (*mode, body),
        _ => (0x01, frame),
    };
    let mut row = RunBuilder { runs: Vec::new(), colour: RED, font: 2 };
    let mut pause = PAUSE_SECONDS[0];
    let mut bytes = body.iter().copied();
    while let Some(byte) = bytes.next() {
        if byte != PROPERTY {
            row.write(character(byte)?);
            continue;
        }
        let time = if memory.twelve_hours { "%I:%M%p" } else { "%H:%M" };
        match bytes.next()? {
            code @ 0x60..=0x7D => row.draw(nth(SYMBOLS, code - 0x60)?, 12),
            0x80 => clock.shown().strftime(time).to_string().chars().for_each(|c| row.write(c)),
            0x81 => {
                clock.shown().strftime("%m/%d/%y").to_string().chars().for_each(|c| row.write(c))
            }
            code @ 0x90..=0x97 => row.draw(nth(ANIMATIONS, code - 0x90)?, 80),
            code @ 0xA0..=0xA6 => row.font = usize::from(code - 0xA0),
            code @ 0xB0..=0xBF => row.colour = colour(code),
            // Speeds and beeps, which a face does not have.
            0xC0..=0xC7 | 0xE0..=0xE2 => {}
            code @ 0xC8..=0xCF => pause = PAUSE_SECONDS[usize::from(code - 0xC8)],
            code @ 0xD0..=0xD7 if memory.graphics.contains_key(&(code - 0xD0)) => row.draw('▦', 80),
            0xD0..=0xD7 => row.draw(' ', 80),
            code @ 0xD8..=0xDF => row.draw(nth(GRAPHICS, code - 0xD8)?, 80),
            _ => return None,
        }
    }
    let width = |run: &Run| run.text.chars().count() * usize::from(run.advance);
    let too_wide = row.runs.iter().map(width).sum::<usize>() > columns.into();
    let motion = match mode {
        _ if too_wide => Motion::Left,
        0x03 | 0x18 => Motion::Left,
        0x04 => Motion::Right,
        0x0B => Motion::Up,
        0x0C => Motion::Down,
        _ => Motion::Still,
    };
    let (rows, stay_ms) = (vec![row.runs], 1000 * pause);
    Some(Screen { rows, motion, blink: mode == 0x16, stay_ms, ..Screen::default() })
}

/// Collects characters into runs, in the colour and font that are in force.
struct RunBuilder {
    runs: Vec<Run>,
    colour: Rgb,
    font: usize,
}

impl RunBuilder {
    fn write(&mut self, c: char) {
        let capitals_only = self.font < 2;
        self.put(if capitals_only { c.to_ascii_uppercase() } else { c }, FONTS[self.font]);
    }

    fn draw(&mut self, picture: char, columns: u8) {
        self.put(picture, (columns, 7));
    }

    fn put(&mut self, c: char, (advance, height): (u8, u8)) {
        let colour = self.colour;
        match self.runs.last_mut() {
            Some(run) if (run.colour, run.advance, run.height) == (colour, advance, height) => {
                run.text.push(c);
            }
            _ => self.runs.push(Run { text: c.into(), colour, advance, height, column: None }),
        }
    }
}

fn nth(table: &str, n: u8) -> Option<char> {
    table.chars().nth(n.into())
}

fn character(byte: u8) -> Option<char> {
    match byte {
        ..0x20 => None,
        0x20..0x7F => Some(byte.into()),
        0x7F.. => nth(HIGH_CHARACTERS, byte - 0x7F),
    }
}

/// Rainbows, mixes and colours on a background show as their main one.
fn colour(code: u8) -> Rgb {
    let dim = |colour: Rgb| colour.map(|part| part / 2);
    match code {
        0xB0 | 0xBD => RED,
        0xB1 => dim(RED),
        0xB2 | 0xB5 | 0xBE => AMBER,
        0xB4 => dim(AMBER),
        0xB6 => dim(GREEN),
        0xB7 | 0xBC => GREEN,
        _ => YELLOW,
    }
}
