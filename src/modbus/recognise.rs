//! Tells which framing a master uses, from bytes that were no frame of the expected one.

use super::validate;
use crate::modbus_codec::{Framing, ascii, mbap, rtu};

/// The framing in which the bytes hold a good request, if there is one.
pub fn recognise(bytes: &[u8]) -> Option<Framing> {
    // A port with eight data bits reads the parity of a master with seven as the top bit.
    let mut decoder = ascii::Decoder::default();
    let mut pieces = bytes.iter().filter_map(|byte| decoder.push(byte & 0x7F));
    if pieces.any(|piece| matches!(piece, ascii::Piece::Frame(_))) {
        return Some(Framing::Ascii);
    }
    if rtu::after_request(bytes).is_some() {
        return Some(Framing::Rtu);
    }
    match mbap::decode(bytes) {
        mbap::Decoded::Whole { frame, .. } if validate::check(&frame.pdu).is_ok() => {
            Some(Framing::Mbap)
        }
        _ => None,
    }
}
