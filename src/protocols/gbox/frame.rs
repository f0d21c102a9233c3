//! The board's frames.
//!
//! ```text
//! [ 01 T       1    A      0F    1F   8     Welcome 0B ]
//!   ID command font effect speed stay align text    XOR from the ID to the end of the text
//! ```

/// `body` is a command and its data, with no square bracket in it.
pub fn frame(id: u8, body: &str) -> Vec<u8> {
    let inside = format!("{id:02}{body}");
    let check = inside.bytes().fold(0, |sum, byte| sum ^ byte);
    format!("[{inside}{check:02X}]").into_bytes()
}

/// Shows a text until the next one, or until the power goes. `data` starts with the style.
pub fn show(id: u8, data: &str) -> Vec<u8> {
    frame(id, &format!("T{data}"))
}

/// Shows a text and writes it to the board's non-volatile memory.
pub fn save(id: u8, data: &str) -> Vec<u8> {
    frame(id, &format!("U{data}"))
}

/// `level` is 0 to 9.
pub fn brightness(id: u8, level: u8) -> Vec<u8> {
    frame(id, &format!("ZH{level}"))
}

pub fn set_id(id: u8, new: u8) -> Vec<u8> {
    frame(id, &format!("ZD{new:02}"))
}
