//! The sign's characters: ASCII, and the 128 European ones that `<Uxx>` tags select.

/// U00 to U3F. `?` marks the cells whose shape is in doubt, which no text is mapped to.
const SYMBOLS: &str = "€↑↓????└┴├┬─┼┘┌█▄▌▐▀αβΓπΣσµτΦ≈Ωδ∞λ¢£?¥→←?©ª≥??®Œš±²³žŸ¶œŠ¹°≤¼½¤¿";

/// The first of the 64 characters whose shapes can be replaced.
pub const FIRST_CUSTOM: u8 = 0x40;

/// The code of the `<Uxx>` tag for a character that cannot be sent as it is.
pub fn code(c: char) -> Option<u8> {
    match c {
        // As themselves they would open and close tags.
        '<' => Some(0xBC),
        '>' => Some(0xBE),
        'Ž' => Some(0x57),
        '…' => Some(0x77),
        'μ' => code('µ'),
        '\0'..='\x7F' | '×' | '÷' => None,
        'À'..='ÿ' => Some(c as u8 - 0x80),
        _ => SYMBOLS.chars().zip(0..).find(|(symbol, _)| *symbol == c).map(|(_, code)| code),
    }
}

pub fn has(c: char) -> bool {
    (' '..='~').contains(&c) || code(c).is_some()
}

pub fn tag(code: u8) -> String {
    format!("<U{code:02X}>")
}

/// The bytes that a character takes in a page.
pub fn length(c: char) -> usize {
    if code(c).is_some() { "<Uxx>".len() } else { 1 }
}

/// Appends a character that the sign [`has`].
pub fn encode(c: char, message: &mut Vec<u8>) {
    match code(c) {
        Some(code) => message.extend_from_slice(tag(code).as_bytes()),
        None => message.push(c as u8),
    }
}

/// Reads the name of a cell of the table, `U00` to `U7F`.
pub fn named(name: &str) -> Option<u8> {
    let digits = name.strip_prefix(['U', 'u'])?;
    let is_hex = digits.len() == 2 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u8::from_str_radix(digits, 16).ok().filter(|code| is_hex && *code < 0x80)
}
