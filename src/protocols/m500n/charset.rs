//! The sign's characters: ASCII, and code page 437 as far as ED hex.

/// 80 to ED hex. The bytes above them belong to the protocol.
const UPPER: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»\
                     ░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
                     αßΓπΣσµτΦΘΩδ∞φ";

/// The byte for a character. It is never one that ends a frame or starts a property.
pub fn encode(c: char) -> Option<u8> {
    match c {
        ' '..='~' => Some(c as u8),
        _ => UPPER.chars().zip(0x80..).find_map(|(known, byte)| (known == c).then_some(byte)),
    }
}

/// Whether the fonts of five rows have a character.
pub fn is_capital(c: char) -> bool {
    matches!(c, ' '..='~') && !c.is_ascii_lowercase()
}
