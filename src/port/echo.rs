//! Removes the gateway's own bytes from what a two-wire adapter receives. It does no I/O and reads
//! no clock.
//!
//! While an echo is due, received bytes are held back. A whole echo is cut out at once and frees
//! what surrounds it. Otherwise the bytes wait for the echo's deadline, when whatever looks like a
//! damaged echo is cut out and the rest is let through.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// A long frame is awaited in chunks of this size, which bounds the search for a damaged echo.
pub const CHUNK: usize = 256;
/// With this much held back, the echo is not coming.
const MOST_HELD: usize = 4 * CHUNK;
/// Bounds the memory of a caller that sends and never reads.
const MOST_EXPECTED: usize = 1024;
/// A shorter run of bytes says too little to be recognised when it is damaged.
const RECOGNISABLE: usize = 4;

/// The filter of one port.
#[derive(Debug, Default)]
pub struct EchoFilter {
    /// Each chunk that was sent and has not come back, with its deadline.
    expected: VecDeque<(Vec<u8>, Instant)>,
    /// Received bytes that may still turn out to be an echo.
    held: Vec<u8>,
    /// Received bytes that are no echo, and wait to be read.
    passed: Vec<u8>,
    missing: bool,
}

impl EchoFilter {
    /// Notes that `chunk` was sent, and will have come back by `deadline`.
    pub fn expect(&mut self, chunk: &[u8], deadline: Instant) {
        if self.expected.len() == MOST_EXPECTED {
            self.give_up();
        }
        if !chunk.is_empty() {
            self.expected.push_back((chunk.to_vec(), deadline));
        }
    }

    /// Takes bytes from the wire.
    pub fn receive(&mut self, bytes: &[u8]) {
        self.held.extend_from_slice(bytes);
        while let Some((chunk, _)) = self.expected.front() {
            match self.held.windows(chunk.len()).position(|window| window == chunk) {
                Some(start) => self.remove_echo(start..start + chunk.len()),
                None if self.held.len() > MOST_HELD => self.close_oldest(),
                None => return,
            }
        }
        self.passed.append(&mut self.held);
    }

    /// When to call [`give_up`](Self::give_up), if nothing more arrives.
    pub fn deadline(&self) -> Option<Instant> {
        self.expected.front().map(|&(_, deadline)| deadline)
    }

    /// Stops waiting for the oldest echo.
    pub fn give_up(&mut self) {
        self.close_oldest();
        self.receive(&[]);
    }

    /// Moves bytes that are not ours into `buf`, and returns how many.
    pub fn take(&mut self, buf: &mut [u8]) -> usize {
        let count = self.passed.len().min(buf.len());
        buf[..count].copy_from_slice(&self.passed[..count]);
        self.passed.drain(..count);
        count
    }

    /// Whether nothing like the last echo came back.
    pub fn missing(&self) -> bool {
        self.missing
    }

    /// Removes what looks like a damaged echo of the oldest chunk, or else notes that its echo is
    /// missing.
    fn close_oldest(&mut self) {
        let Some((chunk, _)) = self.expected.front() else { return };
        match damaged_echo(chunk, &self.held) {
            Some(echo) => self.remove_echo(echo),
            None => {
                self.expected.pop_front();
                self.missing = true;
            }
        }
    }

    fn remove_echo(&mut self, echo: Range<usize>) {
        self.passed.extend_from_slice(&self.held[..echo.start]);
        self.held.drain(..echo.end);
        self.expected.pop_front();
        self.missing = false;
    }
}

/// The part of `received` that is `sent` with at most a third of it wrong, or cut short.
fn damaged_echo(sent: &[u8], received: &[u8]) -> Option<Range<usize>> {
    if sent.len() < RECOGNISABLE {
        return None;
    }
    let (edits, nearest) = nearest_run(sent, received);
    if edits <= sent.len() / 3 {
        return Some(nearest);
    }
    let start = received.windows(RECOGNISABLE).position(|window| sent.starts_with(window))?;
    let same = received[start..].iter().zip(sent).take_while(|(a, b)| a == b).count();
    (start + same == received.len()).then_some(start..received.len())
}

/// The run of `received` with the least edit distance to `sent` (Sellers' algorithm).
fn nearest_run(sent: &[u8], received: &[u8]) -> (usize, Range<usize>) {
    // For each end in `received`: the edits so far, and where that run starts.
    let mut row: Vec<(usize, usize)> = (0..=received.len()).map(|end| (0, end)).collect();
    for &byte in sent {
        let mut diagonal = row[0];
        row[0].0 += 1;
        for (at, &other) in received.iter().enumerate() {
            let changed = (diagonal.0 + usize::from(byte != other), diagonal.1);
            diagonal = row[at + 1];
            let lost = (diagonal.0 + 1, diagonal.1);
            let added = (row[at].0 + 1, row[at].1);
            row[at + 1] = changed.min(lost).min(added);
        }
    }
    // Among equals the shortest wins: a reply survives a stray byte, but not a lost one.
    let runs = row.into_iter().enumerate().map(|(end, (edits, start))| (edits, start..end));
    runs.min_by_key(|(edits, _)| *edits).unwrap_or((sent.len(), 0..0))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SENT: &[u8] = b"<ID01>NO ACK HERE<E>";

    /// What gets through before the deadline, and what follows after it.
    fn filtered(batches: &[&[u8]]) -> (Vec<u8>, Vec<u8>) {
        let mut filter = EchoFilter::default();
        filter.expect(SENT, Instant::now());
        batches.iter().for_each(|batch| filter.receive(batch));
        let early = std::mem::take(&mut filter.passed);
        filter.give_up();
        (early, filter.passed)
    }

    #[test]
    fn an_echo_split_anywhere_is_removed_without_delaying_the_reply() {
        let received = [SENT, b"ACK"].concat();
        for at in 0..received.len() {
            assert_eq!(filtered(&[&received[..at], &received[at..]]), (b"ACK".to_vec(), vec![]));
        }
    }

    #[test]
    fn bytes_before_the_echo_get_through() {
        assert_eq!(filtered(&[b"\xFF<", SENT, b"ACK"]).0, b"\xFF<ACK");
    }

    #[test]
    fn only_the_first_copy_is_the_echo() {
        assert_eq!(filtered(&[SENT, SENT]).0, SENT);
    }

    #[test]
    fn a_reply_survives_a_missing_echo() {
        assert_eq!(filtered(&[b"<ID01>OK"]).1, b"<ID01>OK");
    }

    #[test]
    fn a_damaged_echo_is_removed() {
        for echo in [&b"?ID01>NO ACK H?RE<E>"[..], b"<ID1>NO ACK HERE<E>", b"<ID01>NO ACK HERE<E"] {
            assert_eq!(filtered(&[echo, b"NACK"]).1, b"NACK");
        }
        assert_eq!(filtered(&[b"<ID01>NO ACK"]).1, b"");
    }

    #[test]
    fn a_flood_is_not_held_back() {
        assert_eq!(filtered(&[&[0x55; 2000]]).0, [0x55; 2000]);
    }
}
