//! The shapes of digits and characters, by the segments that they light, and how they read.
//!
//! The manual gives the codes of sixteen digits and no bit layout. All else here is the custom
//! of segment displays, and shares no table with the driver.

/// The point of a digit, and in its second byte that of a character.
pub const POINT: u8 = 0x80;
pub const GENERATOR_BYTES: usize = 1024;

/// What the codes 00 to 0F show. Segments a to f run clockwise from the top, and g is the middle.
/// The manual prints 0A as a small `a`.
#[rustfmt::skip]
const DIGITS: [(char, &str); 16] = [
    ('0', "abcdef"), ('1', "bc"), ('2', "abdeg"), ('3', "abcdg"),
    ('4', "bcfg"), ('5', "acdfg"), ('6', "acdefg"), ('7', "abc"),
    ('8', "abcdefg"), ('9', "abcdfg"), ('A', "abcdeg"), ('B', "cdefg"),
    ('C', "adef"), ('D', "bcdeg"), ('E', "adefg"), ('F', "aefg"),
];

/// How people read other patterns on seven segments. Such letters have no case.
#[rustfmt::skip]
const OTHER_PATTERNS: &[(char, &str)] = &[
    (' ', ""), ('-', "g"), ('_', "d"), ('=', "dg"), ('°', "abfg"), ('"', "bf"), ('\'', "f"),
    ('\'', "b"), ('?', "abeg"), ('/', "beg"), ('A', "abcefg"), ('C', "deg"), ('G', "acdef"),
    ('H', "bcefg"), ('H', "cefg"), ('I', "ef"), ('I', "e"), ('I', "c"), ('J', "bcde"), ('J', "bcd"),
    ('K', "acefg"), ('L', "def"), ('M', "ace"), ('M', "aceg"), ('N', "ceg"), ('N', "abcef"),
    ('O', "cdeg"), ('P', "abefg"), ('Q', "abcfg"), ('R', "eg"), ('S', "acdf"), ('T', "defg"),
    ('U', "bcdef"), ('V', "cde"), ('W', "bdf"), ('W', "bdfg"), ('Y', "bcdfg"), ('Z', "abde"),
    ('Q', "abdfg"), ('X', "ce"), ('Z', "adeg"), (':', "ad"), ('%', "cf"), ('*', "adg"),
];

/// The factory's characters. Segments a to f are as on a digit, and g and h are the left and
/// right halves of the middle. From the centre, i, j and k run up to the left, straight up and up
/// to the right, and l, m and n run down likewise. No two are the same, so a face can be read.
#[rustfmt::skip]
const CHARACTERS: &[(char, &str)] = &[
    (' ', ""), ('!', "dj"), ('"', "fj"), ('#', "bcdghjm"), ('$', "acdfghjm"), ('%', "cfkl"),
    ('&', "adegijn"), ('\'', "j"), ('(', "kn"), (')', "il"), ('*', "ghijklmn"), ('+', "ghjm"),
    (',', "l"), ('-', "gh"), ('.', "dln"), ('/', "kl"), ('0', "abcdefkl"), ('1', "bck"),
    ('2', "abdegh"), ('3', "abcdh"), ('4', "bcfgh"), ('5', "adfgn"), ('6', "acdefgh"), ('7', "abc"),
    ('8', "abcdefgh"), ('9', "abcdfgh"), (':', "jm"), (';', "jl"), ('<', "gkn"), ('=', "dgh"),
    ('>', "hil"), ('?', "abhm"), ('@', "abdefhj"), ('A', "abcefgh"), ('B', "abcdhjm"),
    ('C', "adef"), ('D', "abcdjm"), ('E', "adefg"), ('F', "aefg"), ('G', "acdefh"), ('H', "bcefgh"),
    ('I', "adjm"), ('J', "bcde"), ('K', "efgkn"), ('L', "def"), ('M', "bcefik"), ('N', "bcefin"),
    ('O', "abcdef"), ('P', "abefgh"), ('Q', "abcdefn"), ('R', "abefghn"), ('S', "acdfgh"),
    ('T', "ajm"), ('U', "bcdef"), ('V', "efkl"), ('W', "bcefln"), ('X', "ikln"), ('Y', "ikm"),
    ('Z', "adkl"), ('[', "adkn"), ('\\', "in"), (']', "abcd"), ('^', "ln"), ('_', "d"), ('`', "i"),
    ('a', "degm"), ('b', "defgn"), ('c', "degh"), ('d', "bcdhl"), ('e', "degl"), ('f', "ghkm"),
    ('g', "bcdhk"), ('h', "efgm"), ('i', "m"), ('j', "ejl"), ('k', "jkmn"), ('l', "ef"),
    ('m', "ceghm"), ('n', "egm"), ('o', "cdegh"), ('p', "efgi"), ('q', "bchk"), ('r', "eg"),
    ('s', "dhn"), ('t', "defg"), ('u', "cde"), ('v', "el"), ('w', "celn"), ('x', "ghln"),
    ('y', "bcdhj"), ('z', "dgl"), ('{', "adgil"), ('|', "bc"), ('}', "adhkn"), ('~', "ghkl"),
];

/// The bits of the named segments, with a in bit 0.
fn bits(segments: &str) -> u16 {
    segments.bytes().map(|segment| 1 << (segment - b'a')).sum()
}

fn look_up(table: &[(char, &str)], shape: u16) -> Option<char> {
    table.iter().find(|(_, segments)| bits(segments) == shape).map(|(character, _)| *character)
}

/// The buffer byte for a digit code, 00 to 0F.
pub fn digit(code: u8) -> u8 {
    bits(DIGITS[usize::from(code)].1) as u8
}

/// What a digit's byte reads as, without its point.
pub fn read_digit(byte: u8) -> char {
    let shape = u16::from(byte & !POINT);
    look_up(&DIGITS, shape).or_else(|| look_up(OTHER_PATTERNS, shape)).unwrap_or('▒')
}

/// The manual gives no layout. We take it as 256 shapes of two bytes for 14 segments, and then
/// 256 for 16. Here both halves are the same.
pub fn factory_generator() -> Vec<u8> {
    let mut half = vec![0; GENERATOR_BYTES / 2];
    for (character, segments) in CHARACTERS {
        let at = 2 * *character as usize;
        half[at..at + 2].copy_from_slice(&bits(segments).to_le_bytes());
    }
    half.repeat(2)
}

/// What a character's two bytes read as, without its point.
pub fn read_character([first, second]: [u8; 2]) -> char {
    match u16::from_le_bytes([first, second & !POINT]) {
        0x7FFF => '█',
        shape => look_up(CHARACTERS, shape).unwrap_or('▒'),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_printable_character_reads_as_itself() {
        let generator = factory_generator();
        for code in b' '..=b'~' {
            let at = 2 * usize::from(code);
            assert_eq!(read_character([generator[at], generator[at + 1]]), char::from(code));
        }
    }

    #[test]
    fn no_pattern_of_a_digit_has_two_readings() {
        for (character, segments) in DIGITS.iter().chain(OTHER_PATTERNS) {
            assert_eq!(read_digit(bits(segments) as u8), *character, "{segments}");
        }
    }
}
