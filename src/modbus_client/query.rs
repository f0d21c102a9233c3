//! A request to one unit, and the check of a reply against it.

use tokio_modbus::{ExceptionCode, Request};

use super::failure::{Failure, Mismatch};
use crate::modbus_codec::pdu::{self, word};
use crate::modbus_codec::{Addresses, Frame};

/// What was read, with a word of 0 or 1 for each bit. A write gives no words.
pub type Answer = Result<Vec<u16>, Failure>;

/// A read with function 1 to 4, or a write with function 5 or 16.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Query {
    pub(super) frame: Frame,
    pub(super) key: Key,
}

/// A request less the data that it writes, which is all that its reply's form depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub unit: u8,
    function: u8,
    address: u16,
    /// For function 5, the coil's new state.
    quantity: u16,
}

impl Query {
    pub fn read(unit: u8, addresses: Addresses) -> Self {
        Self::new(unit, &addresses.read_request())
    }

    pub fn write_registers(unit: u8, first: u16, words: &[u16]) -> Self {
        Self::new(unit, &Request::WriteMultipleRegisters(first, words.into()))
    }

    pub fn write_coil(unit: u8, address: u16, on: bool) -> Self {
        Self::new(unit, &Request::WriteSingleCoil(address, on))
    }

    fn new(unit: u8, request: &Request<'_>) -> Self {
        let pdu = pdu::of_request(request);
        let [address, quantity] = [1, 3].map(|at| word(&pdu, at).unwrap_or_default());
        Self { key: Key { unit, function: pdu[0], address, quantity }, frame: Frame { unit, pdu } }
    }
}

impl Key {
    /// The bytes of data in the reply to a read.
    fn byte_count(self) -> Option<usize> {
        match self.function {
            1 | 2 => Some(usize::from(self.quantity).div_ceil(8)),
            3 | 4 => Some(usize::from(self.quantity) * 2),
            _ => None,
        }
    }

    pub fn is_read(self) -> bool {
        self.byte_count().is_some()
    }

    /// The length of a normal reply, from its function code on.
    pub fn reply_length(self) -> usize {
        self.byte_count().map_or(5, |count| 2 + count)
    }

    /// Whether a reply to `other` would pass for one to this, and hold other data.
    pub fn can_be_confused_with(self, other: Self) -> bool {
        let form = |key: Self| (key.unit, key.function, key.byte_count());
        self != other && self.is_read() && form(self) == form(other)
    }

    /// Checks a frame's unit, function and length, and what it repeats of a write.
    pub fn check(self, frame: &Frame) -> Result<(), Mismatch> {
        let [function, data @ ..] = &frame.pdu[..] else { return Err(Mismatch::Length) };
        if frame.unit != self.unit {
            return Err(Mismatch::Unit(frame.unit));
        }
        if function & 0x7F != self.function {
            return Err(Mismatch::Function(function & 0x7F));
        }
        let require = |holds: bool, mismatch| if holds { Ok(()) } else { Err(mismatch) };
        if frame.is_exception() {
            return require(data.len() == 1, Mismatch::Length);
        }
        let Some(count) = self.byte_count() else {
            require(data.len() == 4, Mismatch::Length)?;
            let echo = (word(data, 0), word(data, 2));
            return require(echo == (Some(self.address), Some(self.quantity)), Mismatch::Echo);
        };
        let [declared, data @ ..] = data else { return Err(Mismatch::Length) };
        // Some devices add one byte, which makes a Modbus TCP frame's length even.
        let is_whole = data.len() == count || data.len() == count + 1;
        require(usize::from(*declared) == count && is_whole, Mismatch::Length)
    }

    /// What a frame says to this request.
    pub fn answer(self, frame: &Frame) -> Answer {
        self.check(frame)?;
        if frame.is_exception() {
            return Err(Failure::Exception(ExceptionCode::new(frame.pdu[1])));
        }
        let (data, indices) = (&frame.pdu[2..], 0..usize::from(self.quantity));
        Ok(match self.function {
            1 | 2 => indices.map(|index| (data[index / 8] >> (index % 8) & 1).into()).collect(),
            3 | 4 => data.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect(),
            _ => Vec::new(),
        })
    }
}
