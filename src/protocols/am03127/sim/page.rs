//! One line of a stored page: its header, the tags in its message, and how it looks.

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::receiver::hex;
use crate::protocols::face::{AMBER, GREEN, Motion, RED, Rgb, Run, Screen, YELLOW};

const LONGEST_MESSAGE: usize = 239;
/// The heights of the fonts `<AD>` and `<AE>`. No other font has either.
const LARGE_HEIGHT: u8 = 13;
const LONG_HEIGHT: u8 = 8;

/// `<U00>` to `<U3F>`. The cells that cannot be made out in the manual show as `?`.
const SYMBOLS: &str = "€↑↓????└┴├┬─┼┘┌█▄▌▐▀αβΓπΣσµτΦ≈Ωδ∞λ¢£?¥→←?©ª≥??®Œš±²³žŸ¶œŠ¹°≤¼½¤¿";

/// The letters of the four style tags, and the message with its own tags.
#[derive(Debug, Clone, PartialEq)]
pub struct PageLine {
    pub entry: char,
    pub method: char,
    pub wait: char,
    pub exit: char,
    pub message: String,
}

/// What the tags of a message can call up from the rest of the sign.
pub struct Inserts<'a> {
    pub glyphs: &'a BTreeMap<(char, u8), [u8; 8]>,
    pub graphics: &'a BTreeMap<(char, u8), [u8; 64]>,
    pub time: DateTime,
}

enum Token {
    Character(char),
    European(u8),
    Font(char),
    Colour(Rgb),
    Column(u8),
    Graphic(char, u8),
    Date,
    Time,
    Bell,
}

/// Splits `<tag>rest`.
pub fn split_tag(data: &[u8]) -> Option<(&[u8], &[u8])> {
    let data = data.strip_prefix(b"<")?;
    let end = data.iter().position(|byte| *byte == b'>')?;
    Some((&data[..end], &data[end + 1..]))
}

impl PageLine {
    /// Reads what follows `<Ln><Pn>`.
    pub fn parse(mut data: &[u8]) -> Option<Self> {
        let mut letter = |name: u8, allowed: &str| {
            let (&[tag, letter], rest) = split_tag(data)? else { return None };
            data = rest;
            Some(char::from(letter)).filter(|letter| tag == name && allowed.contains(*letter))
        };
        let entry = letter(b'F', "ABCDEFGHIJKLMNPQRSabcdefghijklmnpqrs")?;
        let method = letter(b'M', "ABCDEQRSTUabcdeqrstu")?;
        let wait = letter(b'W', "ABCDEFGHIJKLMNOPQRSTUVWXYZ")?;
        let exit = letter(b'F', "ABCDEFGHIJKabcdefghijk")?;
        tokens(data).filter(|_| data.len() <= LONGEST_MESSAGE)?;
        Some(Self { entry, method, wait, exit, message: String::from_utf8(data.to_vec()).ok()? })
    }

    /// A screen that moves as this line's header says.
    pub fn screen(&self, rows: Vec<Vec<Run>>) -> Screen {
        let motion = match self.entry.to_ascii_uppercase() {
            'E' | 'N' => Motion::Left,
            'F' => Motion::Right,
            'I' => Motion::Up,
            'J' => Motion::Down,
            _ => Motion::Still,
        };
        let stay_ms = (1000 * (u32::from(self.wait) - u32::from('A'))).max(500);
        Screen { rows, motion, blink: "BRbr".contains(self.method), stay_ms, ..Screen::default() }
    }

    pub fn runs(&self, inserts: &Inserts) -> Vec<Run> {
        let (mut font, mut colour, mut column) = ('A', RED, None);
        let mut runs: Vec<Run> = Vec::new();
        for token in tokens(self.message.as_bytes()).unwrap_or_default() {
            let (mut advance, height) = size(font);
            let mut text = String::new();
            match token {
                Token::Font(letter) => font = letter,
                Token::Colour(rgb) => colour = rgb,
                Token::Column(at) => column = Some(at.into()),
                Token::Bell => {}
                Token::Character(c) => text.push(c),
                Token::European(code @ 0x40..)
                    if inserts.glyphs.contains_key(&(font, code - 0x40)) =>
                {
                    text.push('▒');
                }
                Token::European(code) => text.extend(european(code)),
                Token::Graphic(page, block) => {
                    advance = 32;
                    text.push(if inserts.graphics.contains_key(&(page, block)) {
                        '▦'
                    } else {
                        ' '
                    });
                }
                Token::Date => text = inserts.time.strftime("%d/%m/%y").to_string(),
                Token::Time => text = inserts.time.strftime("%H:%M").to_string(),
            }
            let look = (colour, advance, height);
            match runs.last_mut() {
                _ if text.is_empty() => {}
                Some(run) if column.is_none() && (run.colour, run.advance, run.height) == look => {
                    run.text += &text;
                }
                _ => runs.push(Run { text, colour, advance, height, column: column.take() }),
            }
        }
        runs
    }
}

/// Redraws the lines for a sign that takes the lower half of the large font from the line below.
pub fn join_halves(rows: &mut [Vec<Run>]) {
    let text_in = |row: &[Run], height: u8| -> String {
        row.iter().filter(|run| run.height == height).map(|run| run.text.as_str()).collect()
    };
    for line in 0..rows.len() {
        let upper = text_in(&rows[line], LARGE_HEIGHT);
        if upper.is_empty() {
            continue;
        }
        if rows.get(line + 1).is_some_and(|below| text_in(below, LONG_HEIGHT) == upper) {
            rows[line + 1].retain(|run| run.height != LONG_HEIGHT);
        } else {
            for run in rows[line].iter_mut().filter(|run| run.height == LARGE_HEIGHT) {
                run.text = run.text.replace(|c| c != ' ', "▀");
            }
        }
    }
}

fn tokens(mut message: &[u8]) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    while let [byte, rest @ ..] = message {
        let (token, rest) = match byte {
            b'<' => split_tag(message).and_then(|(tag, rest)| Some((token(tag)?, rest)))?,
            0x20..=0x7E => (Token::Character(char::from(*byte)), rest),
            0x7F => (Token::Character('█'), rest),
            _ => return None,
        };
        tokens.push(token);
        message = rest;
    }
    Some(tokens)
}

fn token(tag: &[u8]) -> Option<Token> {
    Some(match *tag {
        [b'A', font @ b'A'..=b'E'] => Token::Font(font.into()),
        [b'B', b'A'..=b'Z'] => Token::Bell,
        [b'C', letter] => Token::Colour(colour(letter)?),
        [b'G', page @ b'A'..=b'P', block @ b'1'..=b'8'] => {
            Token::Graphic(page.into(), block - b'0')
        }
        [b'K', b'D'] => Token::Date,
        [b'K', b'T'] => Token::Time,
        [b'N', high, low] => Token::Column(hex(high, low)?),
        [b'U', b'B', b'C'] => Token::Character('<'),
        [b'U', b'B', b'E'] => Token::Character('>'),
        [b'U', high @ b'0'..=b'7', low] => Token::European(hex(high, low)?),
        _ => return None,
    })
}

/// Inverse and mixed colours show as their main one.
fn colour(letter: u8) -> Option<Rgb> {
    let dim = |colour: Rgb| colour.map(|part| part / 2);
    Some(match letter {
        b'A' => dim(RED),
        b'B' | b'C' | b'L' | b'P' => RED,
        b'D' => dim(GREEN),
        b'E' | b'F' | b'M' | b'Q' => GREEN,
        b'G' => dim(AMBER),
        b'H' | b'I' | b'N' => AMBER,
        b'J' | b'R' | b'S' => YELLOW,
        b'K' => [170, 255, 40],
        _ => return None,
    })
}

/// A font's advance and height.
fn size(font: char) -> (u8, u8) {
    match font {
        'B' => (7, 7),
        'C' => (5, 7),
        'D' => (8, LARGE_HEIGHT),
        'E' => (6, LONG_HEIGHT),
        _ => (6, 7),
    }
}

fn european(code: u8) -> Option<char> {
    match code {
        0x57 => Some('Ž'),
        0x77 => Some('…'),
        0x40.. => Some(char::from(code | 0x80)),
        _ => SYMBOLS.chars().nth(code.into()),
    }
}
