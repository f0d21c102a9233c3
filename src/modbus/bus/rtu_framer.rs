//! Finds the gateway's requests on a bus that carries Modbus RTU.
//!
//! Silence alone cannot frame, because USB adapters deliver in batches. So the framer follows the
//! whole conversation by length and CRC, other slaves' frames included, and takes a request at
//! once when it starts where the last frame ended.
//!
//! After damage it no longer knows where frames start, and a request might be mere data inside
//! another frame. It then waits for silence and takes only frames that reach up to that silence:
//! a master goes quiet after a request, while data is followed by the rest of its frame.

use std::collections::VecDeque;
use std::time::Duration;

use super::echo::MOST_DUE;
use super::{BusEvent, Framer};
use crate::modbus_codec::Frame;
use crate::modbus_codec::rtu::{self, Length};

/// The most bytes of damaged traffic that are kept, which is room for two of the longest frames.
const MOST_KEPT: usize = 2 * 270;
/// How many stray bytes before a frame are skipped without waiting for silence.
const MOST_STRAYS: usize = 4;
/// How much longer than the usual silence an unfinished frame may pause.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Units above this are reserved (Modbus over Serial Line 1.02, 2.2).
const HIGHEST_UNIT: u8 = 247;

/// The framer of one port or connection. `F` says whether a unit is ours.
pub struct RtuFramer<F> {
    is_ours: F,
    silence: Duration,
    bytes: Vec<u8>,
    /// For each of `bytes`, whether it was the first of its batch.
    starts_batch: Vec<bool>,
    /// `bytes` has lost its beginning, so no frame is known to start there.
    out_of_sync: bool,
    /// Silence has been reported since the last byte.
    paused: bool,
    /// How the reply to the last request for another slave would begin.
    expected_reply: Option<Vec<u8>>,
    /// The gateway's last replies that have not come back. Their echoes have the form of no request.
    own_replies: VecDeque<Vec<u8>>,
    events: VecDeque<BusEvent>,
}

/// What the bytes from some position on appear to be, with the length of a whole frame.
#[derive(Clone, Copy, PartialEq)]
enum Candidate {
    Request(usize),
    Reply(usize),
    OwnReply(usize),
    Unfinished,
    Nothing,
}

impl<F: Fn(u8) -> bool> RtuFramer<F> {
    /// `silence` must be longer than any pause between two batches of one frame.
    pub fn new(silence: Duration, is_ours: F) -> Self {
        Self {
            is_ours,
            silence,
            bytes: Vec::new(),
            starts_batch: Vec::new(),
            out_of_sync: false,
            paused: false,
            expected_reply: None,
            own_replies: VecDeque::new(),
            events: VecDeque::new(),
        }
    }
}

impl<F: Fn(u8) -> bool> Framer for RtuFramer<F> {
    fn receive(&mut self, batch: &[u8]) {
        self.paused = false;
        self.bytes.extend_from_slice(batch);
        self.starts_batch.extend((0..batch.len()).map(|at| at == 0));
        while !self.out_of_sync {
            let (strays, candidate) = self.read_head();
            if candidate.length().is_none() {
                break;
            }
            self.discard(strays);
            self.accept(candidate);
        }
        if self.bytes.len() > MOST_KEPT {
            if !self.out_of_sync {
                self.out_of_sync = true;
                self.events.push_back(BusEvent::Damage(self.bytes.clone()));
            }
            self.discard(self.bytes.len() - MOST_KEPT);
        }
    }

    fn silence_timeout(&self) -> Option<Duration> {
        (!self.bytes.is_empty()).then_some(if self.paused { LONGEST_PAUSE } else { self.silence })
    }

    fn silence(&mut self) {
        let is_first_silence = !self.paused;
        self.paused = true;
        let find = |by_crc_alone| {
            let frames = |at| Some((at, self.frames_to_the_end(at, by_crc_alone)?));
            self.possible_starts().find_map(frames)
        };
        if let Some((start, frames)) = find(false).or_else(|| find(true)) {
            self.discard_damage(start);
            for frame in frames {
                self.accept(frame);
            }
        } else if is_first_silence
            && !self.out_of_sync
            && self.read_head().1 == Candidate::Unfinished
        {
            // The rest of the frame may be in a batch that is late.
            return;
        }
        self.discard_damage(self.bytes.len());
    }

    fn next_event(&mut self) -> Option<BusEvent> {
        self.events.pop_front()
    }

    fn encode_reply(&mut self, reply: &Frame) -> Vec<u8> {
        if self.own_replies.len() == MOST_DUE {
            self.own_replies.pop_front();
        }
        let bytes = rtu::encode(reply);
        self.own_replies.push_back(bytes.clone());
        bytes
    }
}

impl<F: Fn(u8) -> bool> RtuFramer<F> {
    /// Returns how many stray bytes come first, and what follows them.
    fn read_head(&self) -> (usize, Candidate) {
        let strays = self.bytes.iter().take(MOST_STRAYS).take_while(|&&b| is_stray(b)).count();
        let mut candidates = (0..=strays).map(|at| (at, self.read(&self.bytes[at..], true)));
        candidates
            .find(|(_, candidate)| *candidate != Candidate::Nothing)
            .unwrap_or((0, Candidate::Nothing))
    }

    /// What `bytes` begin with. Another slave's frame may be a request or a reply. While `more`
    /// bytes may come, an expected reply that is unfinished wins over a whole request.
    fn read(&self, bytes: &[u8], more: bool) -> Candidate {
        let Some(&unit) = bytes.first() else { return Candidate::Unfinished };
        let whole = |length, kind: fn(usize) -> Candidate| match length {
            Length::Exactly(length) if length <= bytes.len() => {
                if rtu::is_intact(&bytes[..length]) { kind(length) } else { Candidate::Nothing }
            }
            Length::Exactly(_) | Length::NotYet if more => Candidate::Unfinished,
            _ => Candidate::Nothing,
        };
        let request = whole(rtu::request_length(bytes), Candidate::Request);
        if unit == 0 || (self.is_ours)(unit) {
            return self.read_own_reply(bytes, more, request).unwrap_or(request);
        }
        if unit > HIGHEST_UNIT {
            return Candidate::Nothing;
        }
        let reply = whole(rtu::reply_length(bytes), Candidate::Reply);
        match (request, reply) {
            (_, Candidate::Nothing) => request,
            (Candidate::Nothing, _) => reply,
            _ if self.is_expected_reply(bytes) => reply,
            (Candidate::Unfinished, _) => reply,
            _ => request,
        }
    }

    /// The echo of one of our replies, unless `request` is a better reading of the bytes.
    ///
    /// A frame stays intact when a 00 is added to it, or taken from its end. So a reply can pass
    /// for a request that is one byte longer or shorter.
    fn read_own_reply(&self, bytes: &[u8], more: bool, request: Candidate) -> Option<Candidate> {
        if let Some(reply) = self.own_replies.iter().find(|reply| bytes.starts_with(reply)) {
            let is_longer_request = request.length().is_some_and(|length| length > reply.len() + 1);
            return (!is_longer_request).then_some(Candidate::OwnReply(reply.len()));
        }
        let has_begun = more && self.own_replies.iter().any(|reply| reply.starts_with(bytes));
        has_begun.then_some(Candidate::Unfinished)
    }

    fn is_expected_reply(&self, bytes: &[u8]) -> bool {
        self.expected_reply.as_ref().is_some_and(|head| bytes.starts_with(head))
    }

    /// The positions at which a frame may start. Inside another slave's expected reply, only the
    /// start of a batch counts, since the reply's data may look like a frame.
    fn possible_starts(&self) -> impl Iterator<Item = usize> {
        let strays = self.bytes.iter().take_while(|&&byte| is_stray(byte)).count();
        let head = &self.bytes[strays..];
        let reply = match rtu::reply_length(head) {
            Length::Exactly(length) if self.is_expected_reply(head) => strays + 1..strays + length,
            _ => 0..0,
        };
        (0..self.bytes.len()).filter(move |at| self.starts_batch[*at] || !reply.contains(at))
    }

    /// The frames from `start` on, if they reach the end of the bytes or leave just one stray byte.
    ///
    /// With `by_crc_alone`, bytes that end in a good CRC count as a request, which finds unknown
    /// functions and malformed requests. One position in 65536 passes that test by chance, so it is
    /// the last resort, and only the starts of batches are tried.
    fn frames_to_the_end(&self, start: usize, by_crc_alone: bool) -> Option<Vec<Candidate>> {
        let (mut at, mut frames) = (start, Vec::new());
        loop {
            let rest = &self.bytes[at..];
            if rest.len() <= 1 && rest.iter().all(|&byte| is_stray(byte)) {
                return (!frames.is_empty()).then_some(frames);
            }
            let mut candidate = self.read(rest, false);
            let after_a_pause = self.starts_batch[at.saturating_sub(1)..=at].contains(&true);
            let worth_a_try = by_crc_alone && (at == 0 || after_a_pause);
            if candidate.length().is_none() && worth_a_try && rtu::is_intact(rest) {
                candidate = Candidate::Request(rest.len());
            }
            at += candidate.length()?;
            frames.push(candidate);
        }
    }

    /// Removes the frame that the bytes begin with, and reports it.
    fn accept(&mut self, candidate: Candidate) {
        let Some(length) = candidate.length() else { return };
        let bytes = &self.bytes[..length];
        if let Some(index) = self.own_replies.iter().position(|reply| reply == bytes) {
            self.own_replies.remove(index);
        }
        let is_ours = |frame: &Frame| frame.unit == 0 || (self.is_ours)(frame.unit);
        let ours = rtu::decode(bytes).filter(is_ours);
        let asks_another = ours.is_none() && matches!(candidate, Candidate::Request(_));
        self.expected_reply = asks_another.then(|| rtu::reply_head(bytes));
        self.events.push_back(ours.map_or(BusEvent::Other, BusEvent::Request));
        self.discard(length);
    }

    /// Drops `count` bytes. They are reported as damage, unless they are mere strays or the rest of
    /// damage that has been reported.
    fn discard_damage(&mut self, count: usize) {
        let is_reported = std::mem::take(&mut self.out_of_sync);
        if !is_reported && !self.bytes[..count].iter().all(|&byte| is_stray(byte)) {
            self.events.push_back(BusEvent::Damage(self.bytes[..count].to_vec()));
        }
        self.discard(count);
    }

    fn discard(&mut self, count: usize) {
        self.bytes.drain(..count);
        self.starts_batch.drain(..count);
    }
}

impl Candidate {
    fn length(self) -> Option<usize> {
        match self {
            Self::Request(length) | Self::Reply(length) | Self::OwnReply(length) => Some(length),
            Self::Unfinished | Self::Nothing => None,
        }
    }
}

/// Whether a transmitter that switches on or off could have put this byte on the bus.
fn is_stray(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}
