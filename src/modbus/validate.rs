//! The one check of a request's form, made before it is decoded, whatever the transport.
//!
//! Section numbers are those of the Modbus Application Protocol 1.1b3.

use tokio_modbus::Request;
use tokio_modbus::bytes::Bytes;

use super::refusal::Fault;
use crate::modbus_codec::pdu::{LONGEST_PDU, MOST_BITS_READ, MOST_REGISTERS_READ, word};

/// Function 15 (6.11).
const MOST_BITS_WRITTEN: u16 = 1968;
/// Function 16 (6.12).
const MOST_REGISTERS_WRITTEN: u16 = 123;
/// Function 23 (6.17).
const MOST_REGISTERS_WRITTEN_WITH_A_READ: u16 = 121;

/// Checks a request's function, length, quantities and values. What passes is safe to decode.
pub fn check(pdu: &[u8]) -> Result<(), Fault> {
    let word = |at| word(pdu, at).ok_or(Fault::Length);
    let length = |expected| require(pdu.len() == expected, Fault::Length);
    // Checks the quantity field that starts at byte `at`, and returns it.
    let quantity = |at, most| {
        let count = word(at)?;
        require((1..=most).contains(&count), Fault::Quantity { most }).map(|()| count)
    };
    // Checks the byte count at byte `at`, and that just so many bytes follow it.
    let data = |at: usize, expected: u16| {
        let declared = *pdu.get(at).ok_or(Fault::Length)?;
        require(u16::from(declared) == expected, Fault::ByteCount)?;
        length(at + 1 + usize::from(declared))
    };
    match *pdu.first().ok_or(Fault::Length)? {
        1 | 2 => length(5).and(quantity(3, MOST_BITS_READ)).map(drop),
        3 | 4 => length(5).and(quantity(3, MOST_REGISTERS_READ)).map(drop),
        5 => length(5).and(require(matches!(word(3)?, 0 | 0xFF00), Fault::CoilValue)),
        6 => length(5),
        8 => word(1).and(require(pdu.len() <= LONGEST_PDU, Fault::Length)).map(drop),
        15 => data(5, quantity(3, MOST_BITS_WRITTEN)?.div_ceil(8)),
        16 => data(5, quantity(3, MOST_REGISTERS_WRITTEN)? * 2),
        17 => length(1),
        22 => length(7),
        23 => {
            quantity(3, MOST_REGISTERS_READ)?;
            data(9, quantity(7, MOST_REGISTERS_WRITTEN_WITH_A_READ)? * 2)
        }
        43 => match pdu[1..] {
            [14, 1..=4, _] => Ok(()),
            [14, _, _] => Err(Fault::Value),
            [] | [14, ..] => Err(Fault::Length),
            _ => Err(Fault::Subfunction),
        },
        _ => Err(Fault::Function),
    }
}

/// Checks a request and decodes it.
pub fn decode(pdu: &[u8]) -> Result<Request<'static>, Fault> {
    check(pdu)?;
    Request::try_from(Bytes::copy_from_slice(pdu)).map_err(|_| Fault::Value)
}

fn require(holds: bool, fault: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault) }
}
