//! The far end of a sign line: a pseudo-terminal, simulated signs on it, and a record of its bytes.

use std::io::{ErrorKind, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};
use signbridge::SimulatedLine;

use crate::rig::{PATIENCE, Result, ensure};

pub struct Terminal {
    pub master: TTYPort,
    /// What a server opens.
    pub path: String,
    /// Without it, reads fail until a server has opened the path.
    _slave: TTYPort,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        let (mut master, slave) = TTYPort::pair()?;
        master.set_timeout(PATIENCE)?;
        Ok(Self { master, path: slave.name().ok_or("a nameless terminal")?, _slave: slave })
    }
}

/// Signs that are served by a thread of their own until this is dropped.
pub struct Wire(Arc<Mutex<FarEnd>>);

pub struct FarEnd {
    pub signs: SimulatedLine,
    /// Each byte, and when it arrived.
    pub heard: Vec<(u8, Instant)>,
}

impl Wire {
    pub fn serve(terminal: Terminal, signs: SimulatedLine) -> Self {
        let wire = Self(Arc::new(Mutex::new(FarEnd { signs, heard: Vec::new() })));
        let shared = Self(Arc::clone(&wire.0));
        std::thread::spawn(move || {
            if let Err(error) = shared.carry(terminal) {
                eprintln!("a simulated line failed: {error}");
            }
        });
        wire
    }

    pub fn lock(&self) -> MutexGuard<'_, FarEnd> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn carry(&self, mut terminal: Terminal) -> Result {
        let mut buffer = [0; 1024];
        while Arc::strong_count(&self.0) > 1 {
            let rest = Duration::from_secs(1);
            let due = self.lock().signs.deadline();
            let wait = due.map_or(rest, |due| due.saturating_duration_since(Instant::now()));
            terminal.master.set_timeout(wait.min(rest))?;
            let bytes = match terminal.master.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::TimedOut => &[],
                read => &buffer[..read?],
            };
            let (now, mut end) = (Instant::now(), self.lock());
            end.heard.extend(bytes.iter().map(|&byte| (byte, now)));
            end.signs.hear(bytes, now);
            terminal.master.write_all(&end.signs.replies(now))?;
        }
        Ok(())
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
    let complaint = || format!("a damaged frame: {text:?}");
    ensure(text.is_ascii() && text.len() > 14 && text.starts_with('['), complaint)?;
    let (inside, check) = text[1..text.len() - 1].split_at(text.len() - 4);
    let sum = inside.bytes().fold(0, |sum, byte| sum ^ byte);
    ensure(check == format!("{sum:02X}") && &inside[2..3] == "T", complaint)?;
    let number = |digits: &str| digits.trim().parse::<u32>().map_err(|_| complaint());
    let (id, count) = (number(&inside[..2])?, number(&inside[10..])?);
    Ok(Frame {
        sign: (id as usize).wrapping_sub(1),
        count,
        length: text.len(),
        arrived: piece[0].1,
    })
}
