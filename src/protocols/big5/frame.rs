//! Requests to the sign.
//!
//! ```text
//! 01 "00"    "A"   "0"         "3"  "1"   "0"      text 02 check
//!    address entry show/delete stay blink reserved         XOR from 01 to 02, as one raw byte
//! ```

pub const START: u8 = 0x01;
pub const END: u8 = 0x02;

/// How a text arrives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Entry {
    Left = b'A',
    Up = b'B',
    Down = b'C',
    Immediate = b'D',
}

/// How the bytes of a text are written. The manual has both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextForm {
    Raw,
    Hex,
}

/// `stay` is in seconds, up to 15.
pub fn show(
    address: u8,
    entry: Entry,
    stay: u8,
    blink: bool,
    text: &[u8],
    form: TextForm,
) -> Vec<u8> {
    let head = format!("{address:02}{}0{stay:X}{}0", char::from(entry as u8), u8::from(blink));
    let mut inside = head.into_bytes();
    // The manual's example adds a space to reach an even length, which a sign may depend on.
    let padding: &[u8] = if text.len().is_multiple_of(2) { b"" } else { b" " };
    let text = [text, padding].concat();
    match form {
        TextForm::Raw => inside.extend(text),
        TextForm::Hex => inside.extend(text.iter().flat_map(|b| format!("{b:02X}").into_bytes())),
    }
    frame(&inside)
}

pub fn delete(address: u8) -> Vec<u8> {
    frame(format!("{address:02}D1000").as_bytes())
}

pub fn check(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum ^ byte)
}

fn frame(inside: &[u8]) -> Vec<u8> {
    let mut frame = [&[START], inside, &[END]].concat();
    frame.push(check(&frame));
    frame
}
