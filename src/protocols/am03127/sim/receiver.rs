//! Finds `<IDxx>` data checksum `<E>` frames in the bytes of a line.

/// More than the longest page, so that an overlong one is still seen to end.
const LONGEST: usize = 1024;
const OPENING: usize = "<ID01>".len();

#[derive(Debug)]
pub enum Frame {
    SetId(u8),
    /// `intact` if the checksum fits.
    Data {
        id: u8,
        data: Vec<u8>,
        intact: bool,
    },
    Broken,
}

#[derive(Debug, Default)]
pub struct Receiver {
    /// The frame from its `<ID`, or between frames the last few bytes.
    held: Vec<u8>,
    open: bool,
}

impl Receiver {
    pub fn push(&mut self, byte: u8) -> Option<Frame> {
        self.held.push(byte);
        let tail = self.held.get(self.raw_end()..)?;
        if tail.ends_with(b"<ID") {
            self.held.drain(..self.held.len() - 3);
            return std::mem::replace(&mut self.open, true).then_some(Frame::Broken);
        }
        if !self.open {
            self.held.drain(..self.held.len().saturating_sub(2));
            return None;
        }
        let ended = tail.ends_with(b"<E>");
        if !ended && self.held.len() < LONGEST {
            return None;
        }
        self.open = false;
        Some(read(&std::mem::take(&mut self.held)).unwrap_or(Frame::Broken))
    }

    /// Where the dots of a graphic or a glyph end. Until there, any byte is data.
    fn raw_end(&self) -> usize {
        match self.held.get(OPENING..) {
            Some([b'<', b'G', _, _, b'>', ..]) => OPENING + 5 + 64,
            Some([b'<', b'F', _, _, _, b'>', ..]) => OPENING + 6 + 8,
            _ => 0,
        }
    }
}

fn read(frame: &[u8]) -> Option<Frame> {
    match *frame.strip_prefix(b"<ID")?.strip_suffix(b"<E>")? {
        [b'>', b'<', high, low, b'>'] => hex(high, low).filter(|id| *id != 0).map(Frame::SetId),
        [high, low, b'>', ref data @ .., sum_high, sum_low] => {
            let sum = data.iter().fold(0, |sum, byte| sum ^ byte);
            let intact = hex(sum_high, sum_low) == Some(sum);
            Some(Frame::Data { id: hex(high, low)?, data: data.to_vec(), intact })
        }
        _ => None,
    }
}

/// Reads two upper-case hex digits.
pub fn hex(high: u8, low: u8) -> Option<u8> {
    let digit = |byte| b"0123456789ABCDEF".iter().position(|digit| *digit == byte);
    Some((digit(high)? * 16 + digit(low)?) as u8)
}
