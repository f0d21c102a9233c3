//! Finds the gateway's requests on a bus that carries Modbus ASCII.

use std::collections::VecDeque;
use std::time::Duration;

use super::{BusEvent, Framer};
use crate::modbus_codec::Frame;
use crate::modbus_codec::ascii::{self, Decoder, Piece};

/// The characters of a frame may be this far apart (Modbus over Serial Line 1.02, 2.5.2.1).
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// `F` says whether a unit is ours.
pub struct AsciiFramer<F> {
    is_ours: F,
    silence: Duration,
    decoder: Decoder,
    events: VecDeque<BusEvent>,
}

impl<F: Fn(u8) -> bool> AsciiFramer<F> {
    /// `silence` must be longer than any pause that an adapter adds between two characters.
    pub fn new(silence: Duration, is_ours: F) -> Self {
        Self { is_ours, silence, decoder: Decoder::default(), events: VecDeque::new() }
    }

    fn report(&mut self, piece: Option<Piece>) {
        // A transmitter that switches on or off gives all zeros or all ones, of seven bits or eight.
        let is_stray = |byte: &u8| matches!(byte, 0x00 | 0x7F | 0xFF | b'\r' | b'\n');
        self.events.push_back(match piece {
            None => return,
            Some(Piece::Other(bytes)) if bytes.iter().all(is_stray) => return,
            Some(Piece::Other(bytes)) => BusEvent::Damage(bytes),
            Some(Piece::Frame(frame)) if frame.unit == 0 || (self.is_ours)(frame.unit) => {
                BusEvent::Request(frame)
            }
            Some(Piece::Frame(_)) => BusEvent::Other,
        });
    }
}

impl<F: Fn(u8) -> bool> Framer for AsciiFramer<F> {
    fn receive(&mut self, batch: &[u8]) {
        for &character in batch {
            let piece = self.decoder.push(character);
            self.report(piece);
        }
    }

    fn silence_timeout(&self) -> Option<Duration> {
        let pause = if self.decoder.is_in_frame() { LONGEST_PAUSE } else { Duration::ZERO };
        (!self.decoder.is_empty()).then_some(self.silence + pause)
    }

    fn silence(&mut self) {
        let piece = self.decoder.give_up();
        self.report(piece);
    }

    fn next_event(&mut self) -> Option<BusEvent> {
        self.events.pop_front()
    }

    fn encode_reply(&mut self, reply: &Frame) -> Vec<u8> {
        ascii::encode(reply)
    }
}
