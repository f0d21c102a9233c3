//! What has lately gone over a line, for the web page and the hex trace.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::mutex;
use crate::port::{hex, printable};

const MOST_FRAMES: usize = 40;
/// The bytes that are kept of one frame.
const LONGEST: usize = 300;

#[derive(Debug, Clone, Default)]
pub struct SharedTraffic(Arc<Mutex<Traffic>>);

impl SharedTraffic {
    pub fn lock(&self) -> MutexGuard<'_, Traffic> {
        mutex::lock(&self.0)
    }
}

#[derive(Debug, Default)]
pub struct Traffic {
    pub is_open: bool,
    /// Why the port is not open, and what to do.
    pub port_error: Option<String>,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    /// The oldest first.
    pub frames: VecDeque<Frame>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

#[derive(Debug)]
pub struct Frame {
    pub at: Instant,
    pub direction: Direction,
    pub bytes: Vec<u8>,
}

impl Traffic {
    pub(super) fn record(&mut self, direction: Direction, bytes: &[u8], now: Instant) {
        match direction {
            Direction::Sent => self.bytes_sent += bytes.len() as u64,
            Direction::Received => self.bytes_received += bytes.len() as u64,
        }
        // A reply arrives a few bytes at a time.
        let continues = |last: &Frame| {
            (last.direction, direction) == (Direction::Received, Direction::Received)
                && now - last.at < Duration::from_millis(50)
        };
        if !self.frames.back().is_some_and(continues) {
            let oldest =
                (self.frames.len() == MOST_FRAMES).then(|| self.frames.pop_front()).flatten();
            let mut buffer = oldest.map(|frame| frame.bytes).unwrap_or_default();
            buffer.clear();
            self.frames.push_back(Frame { at: now, direction, bytes: buffer });
        }
        if let Some(last) = self.frames.back_mut() {
            last.bytes.extend(bytes.iter().take(LONGEST - last.bytes.len()));
        }
    }
}

/// Logs a frame, if frames are being logged.
pub fn trace(line: &str, direction: Direction, bytes: &[u8]) {
    let arrow = if direction == Direction::Sent { '>' } else { '<' };
    tracing::debug!("line {line} {arrow} {}  |{}|", hex(bytes), printable(bytes));
}
