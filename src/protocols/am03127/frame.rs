//! Frames, and the data packets in them other than pages.
//!
//! ```text
//! <ID01> <L1><PA><FE><MQ><WC><FE>Hello 26 <E>
//!  sign   data packet                  XOR of the packet
//! ```

use std::fmt;

use jiff::civil::DateTime;

/// The ID that every sign takes and none answers.
pub const BROADCAST: u8 = 0;
/// The pages are named A to Z.
pub const PAGES: usize = 26;
/// The last column that `<Nxx>` can name.
pub const LAST_COLUMN: usize = 0xFF;
pub const SCHEDULES: [char; 5] = ['A', 'B', 'C', 'D', 'E'];
/// A start in the year 00 and an end in the year 99 make a schedule run for ever.
pub const ALWAYS: [&str; 2] = ["0001010000", "9912312359"];
pub const DELETE_ALL: &str = "<D*>";
/// Other programs open an update with `<BE>` and end it with this. The manual has neither.
pub const END_UPDATE: &str = "<BF>";
pub const RESET_GLYPHS: &str = "<DU>";

pub fn frame(id: u8, packet: &[u8]) -> Vec<u8> {
    with_checksum(id, packet, checksum(packet))
}

/// A frame with a wrong checksum, which the sign answers with NACK and does not carry out. A board
/// that did would only be told to run the page that the gateway uses anyway.
pub fn probe(id: u8) -> Vec<u8> {
    let packet = run_page('A');
    with_checksum(id, packet.as_bytes(), !checksum(packet.as_bytes()))
}

/// The one frame without an address or a checksum.
pub fn set_id(id: u8) -> Vec<u8> {
    format!("<ID><{id:02X}><E>").into_bytes()
}

fn checksum(packet: &[u8]) -> u8 {
    packet.iter().fold(0, |sum, byte| sum ^ byte)
}

fn with_checksum(id: u8, packet: &[u8], checksum: u8) -> Vec<u8> {
    [format!("<ID{id:02X}>").as_bytes(), packet, format!("{checksum:02X}<E>").as_bytes()].concat()
}

/// The n-th letter of the alphabet, from 1. Pages, styles and times are all counted so.
pub fn letter(n: u8) -> char {
    char::from(b'@' + n.clamp(1, 26))
}

pub fn clock(time: DateTime) -> String {
    let weekday = time.weekday().to_monday_one_offset();
    format!("<SC>{:02}{weekday:02}{}", time.year().rem_euclid(100), time.strftime("%m%d%H%M%S"))
}

/// `period` holds the start and the end as YYMMDDHHmm.
pub fn schedule(schedule: char, period: [&str; 2], pages: &str) -> String {
    format!("<T{schedule}>{}{}{pages}", period[0], period[1])
}

pub fn run_page(page: char) -> String {
    format!("<RP{page}>")
}

pub fn delete_line(line: u8, page: char) -> String {
    format!("<DL{line}P{page}>")
}

pub fn delete_schedule(schedule: char) -> String {
    format!("<DT{schedule}>")
}

/// `quarters` is from 1 to 4.
pub fn brightness(quarters: u8) -> String {
    format!("<B{}>", letter(5 - quarters))
}

/// A block of 32 by 8 dots in the sign's memory, `A1` to `P8`. It displays as its tag.
#[derive(Debug, Clone, Copy)]
pub struct Graphic {
    pub page: char,
    pub block: u8,
}

impl Graphic {
    pub const COLUMNS: usize = 32;
    pub const ROWS: usize = 8;
    pub const LAST_BLOCK: u8 = 8;

    pub fn named(name: &str) -> Option<Self> {
        match *name.to_ascii_uppercase().as_bytes() {
            [page @ b'A'..=b'P', block @ b'1'..=b'8'] => {
                Some(Self { page: page.into(), block: block - b'0' })
            }
            _ => None,
        }
    }

    /// The packet that stores it. `dot` gives 0 for off, 1 green, 2 red and 3 amber at (x, y).
    pub fn packet(self, dot: impl Fn(usize, usize) -> u8) -> Vec<u8> {
        // Four squares of 8 by 8 from the left, each row by row, with four dots in a byte.
        let mut dots = [0; Self::COLUMNS * Self::ROWS / 4];
        for x in 0..Self::COLUMNS {
            for y in 0..Self::ROWS {
                dots[x / 8 * 16 + y * 2 + x % 8 / 4] |= dot(x, y) << (6 - 2 * (x % 4));
            }
        }
        [self.to_string().as_bytes(), &dots].concat()
    }
}

impl fmt::Display for Graphic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<G{}{}>", self.page, self.block)
    }
}

/// Replaces the shape of U40 + `place`. `rows` start at the top, with bit 7 on the left.
pub fn glyph(font: char, place: u8, rows: [u8; 8]) -> Vec<u8> {
    [format!("<F{font}{place:02X}>").as_bytes(), &rows].concat()
}
