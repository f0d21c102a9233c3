//! The sign's characters: printable ASCII and plain Big5.

use std::ops::RangeInclusive;

/// Symbols, common characters and less common characters. The gaps and what follows them hold
/// vendors' and Hong Kong's extensions, which the signs will not have.
const PLAIN: [RangeInclusive<u16>; 3] = [0xA140..=0xA3BF, 0xA440..=0xC67E, 0xC940..=0xF9D5];

fn code(c: char) -> Option<[u8; 2]> {
    let (mut utf8, mut big5) = ([0; 4], [0; 4]);
    let mut encoder = encoding_rs::BIG5.new_encoder();
    let (_, _, fitted) =
        encoder.encode_from_utf8_without_replacement(c.encode_utf8(&mut utf8), &mut big5, true);
    let code = <[u8; 2]>::try_from(&big5[..fitted]).ok()?;
    PLAIN.iter().any(|plain| plain.contains(&u16::from_be_bytes(code))).then_some(code)
}

pub fn has(c: char) -> bool {
    (' '..='~').contains(&c) || code(c).is_some()
}

/// The bytes of a character, which is also its width in halves of a Chinese one.
pub fn length(c: char) -> usize {
    if c.is_ascii() { 1 } else { 2 }
}

/// Appends a character that the sign [`has`].
pub fn encode(c: char, bytes: &mut Vec<u8>) {
    match code(c) {
        Some(code) => bytes.extend(code),
        None => bytes.push(c as u8),
    }
}
