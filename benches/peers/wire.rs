//! The far end of a sign line: a pseudo-terminal, simulated signs on it, and a record of its bytes.

use std::io::{ErrorKind, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};
use signbridge::SimulatedLine;

use crate::rig::{Result, TIMEOUT, ensure};

pub struct Terminal {
    pub master: TTYPort,
    /// What a server opens.
    pub path: String,
    /// Unless this end is held open, reads fail until a server has opened the path.
    _slave: TTYPort,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        let (mut master, slave) = TTYPort::pair()?;
        master.set_timeout(TIMEOUT)?;
        Ok(Self { master, path: slave.name().ok_or("a nameless terminal")?, _slave: slave })
    }
}

/// How to tell whom a family's frame is for.
#[derive(Clone, Copy)]
pub struct Framing {
    /// The last bytes of every frame.
    pub end: &'static [u8],
    /// Where the two digits of the address start, and their base.
    pub address: (usize, u32),
}

/// Signs that are served by a thread of their own until this is dropped.
pub struct Wire(Arc<Mutex<FarEnd>>);

pub struct FarEnd {
    /// One sign each, from address 1. A frame goes to its own sign only: simulating 125 that
    /// ignore it would take the load generator's core.
    pub signs: Vec<SimulatedLine>,
    /// Each byte, and when it arrived.
    pub heard: Vec<(u8, Instant)>,
}

impl Wire {
    pub fn serve(terminal: Terminal, framing: Framing, signs: Vec<SimulatedLine>) -> Self {
        let wire = Self(Arc::new(Mutex::new(FarEnd { signs, heard: Vec::new() })));
        let shared = Self(Arc::clone(&wire.0));
        std::thread::spawn(move || {
            if let Err(error) = shared.carry(terminal, framing) {
                eprintln!("a simulated line failed: {error}");
            }
        });
        wire
    }

    pub fn lock(&self) -> MutexGuard<'_, FarEnd> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn carry(&self, mut terminal: Terminal, framing: Framing) -> Result {
        let (mut buffer, mut frame) = ([0; 1024], Vec::new());
        terminal.master.set_timeout(Duration::from_secs(1))?;
        while Arc::strong_count(&self.0) > 1 {
            let bytes = match terminal.master.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::TimedOut => continue,
                read => &buffer[..read?],
            };
            let (now, mut end) = (Instant::now(), self.lock());
            for &byte in bytes {
                end.heard.push((byte, now));
                frame.push(byte);
                if frame.ends_with(framing.end) {
                    let sign = framing.index(&frame).and_then(|index| end.signs.get_mut(index));
                    let sign = sign.ok_or_else(|| format!("a frame for nobody: {frame:02X?}"))?;
                    sign.hear(&frame, now);
                    terminal.master.write_all(&sign.replies(now))?;
                    frame.clear();
                }
            }
        }
        Ok(())
    }
}

impl Framing {
    fn index(&self, frame: &[u8]) -> Option<usize> {
        let (start, base) = self.address;
        let digits = str::from_utf8(frame.get(start..start + 2)?).ok()?;
        usize::from_str_radix(digits, base).ok()?.checked_sub(1)
    }
}

/// A G-Box frame that shows a count.
pub struct Frame {
    pub sign: usize,
    pub count: u32,
    pub length: usize,
    pub arrived: Instant,
}

/// The whole frames among `heard`. A damaged one is an error.
pub fn frames(heard: &[(u8, Instant)]) -> Result<Vec<Frame>> {
    let pieces = heard.split_inclusive(|&(byte, _)| byte == b']');
    let whole = pieces.filter(|piece| piece.last().is_some_and(|&(byte, _)| byte == b']'));
    whole.map(frame).collect()
}

/// `[`, two digits of ID, `T`, seven characters of style, the text, an XOR in hex, `]`.
fn frame(piece: &[(u8, Instant)]) -> Result<Frame> {
    let text: String = piece.iter().map(|&(byte, _)| char::from(byte)).collect();
    let problem = || format!("a damaged frame: {text:?}");
    ensure(text.is_ascii() && text.len() > 14 && text.starts_with('['), problem)?;
    let (inside, check) = text[1..text.len() - 1].split_at(text.len() - 4);
    let sum = inside.bytes().fold(0, |sum, byte| sum ^ byte);
    ensure(check == format!("{sum:02X}") && &inside[2..3] == "T", problem)?;
    let number = |digits: &str| digits.trim().parse::<u32>().map_err(|_| problem());
    let (id, count) = (number(&inside[..2])?, number(&inside[10..])?);
    Ok(Frame {
        sign: (id as usize).wrapping_sub(1),
        count,
        length: text.len(),
        arrived: piece[0].1,
    })
}
