//! The sign's characters: printable ASCII and plain Big5.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// Symbols, common characters and less common characters. The gaps and what follows them hold
/// vendors' and Hong Kong's extensions, which the signs will not have.
const PLAIN: [RangeInclusive<u16>; 3] = [0xA140..=0xA3BF, 0xA440..=0xC67E, 0xC940..=0xF9D5];

/// The code of every plain character. It is made by decoding, because an encoder gives only one code
/// for a character that has two, and that may be the extension's.
static CODES: LazyLock<BTreeMap<char, [u8; 2]>> = LazyLock::new(|| {
    let mut codes = BTreeMap::new();
    // 十 and 卅 are symbols too. The later code replaces that one, and is the usual.
    for code in PLAIN.into_iter().flatten().map(u16::to_be_bytes) {
        let text = encoding_rs::BIG5.decode_without_bom_handling_and_without_replacement(&code);
        if let Some(c) = text.and_then(|text| text.chars().next()) {
            codes.insert(c, code);
        }
    }
    codes
});

fn code(c: char) -> Option<[u8; 2]> {
    if c.is_ascii() { None } else { CODES.get(&c).copied() }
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
