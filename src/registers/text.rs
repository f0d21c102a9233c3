//! How PLCs lay texts out in registers.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::byte_order::ByteOrder;
use super::table::holding::TEXT1;
use crate::content::charset;

const BYTE_ORDER_MARK: u16 = 0xFEFF;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TextFormat {
    /// Two bytes a register.
    #[default]
    Packed,
    /// A capacity byte, a length byte, then packed.
    S7,
    /// A 32-bit length with the low word first, then packed.
    Logix,
    /// A length register, then packed.
    Counted,
    /// One UTF-16 unit a register.
    Utf16,
    /// A capacity register, a length register, then UTF-16.
    S7Wide,
}

impl TextFormat {
    pub const NAMES: [(&str, Self); 6] = [
        ("packed", Self::Packed),
        ("s7", Self::S7),
        ("logix", Self::Logix),
        ("counted", Self::Counted),
        ("utf-16", Self::Utf16),
        ("s7-wide", Self::S7Wide),
    ];

    /// The registers before the first character.
    pub fn header(self) -> usize {
        match self {
            Self::Packed | Self::Utf16 => 0,
            Self::S7 | Self::Counted => 1,
            Self::Logix | Self::S7Wide => 2,
        }
    }

    /// The bytes or UTF-16 units in one register.
    pub fn per_register(self) -> usize {
        if matches!(self, Self::Utf16 | Self::S7Wide) { 1 } else { 2 }
    }

    /// The bytes or UTF-16 units that a text buffer holds.
    pub fn capacity(self) -> usize {
        (TEXT1.length - self.header()) * self.per_register()
    }
}

/// What ends a text before its length does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TextEnd {
    #[default]
    Nul,
    /// A NUL or a carriage return.
    Cr,
}

impl TextEnd {
    pub const NAMES: [(&str, Self); 2] = [("nul", Self::Nul), ("cr", Self::Cr)];

    fn is_at(self, unit: u16) -> bool {
        unit == 0 || (self == Self::Cr && unit == u16::from(b'\r'))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TextLayout {
    pub format: TextFormat,
    pub order: ByteOrder,
    pub terminator: TextEnd,
    /// For the formats that pack bytes.
    pub encoding: &'static Encoding,
}

impl Default for TextLayout {
    fn default() -> Self {
        Self {
            format: TextFormat::default(),
            order: ByteOrder::default(),
            terminator: TextEnd::default(),
            encoding: UTF_8,
        }
    }
}

/// Every `buffer` is all the registers of one text, and is longer than its header.
impl TextLayout {
    /// The text, without trailing spaces and line ends.
    pub fn decode(self, buffer: &[u16]) -> String {
        let units = self.units(buffer).take(self.limit(buffer));
        let units = units.take_while(|&unit| !self.terminator.is_at(unit));
        let mut text = if self.format.per_register() == 1 {
            from_utf16(units.collect())
        } else {
            self.decode_bytes(&units.map(|unit| unit as u8).collect::<Vec<u8>>())
        };
        text.truncate(text.trim_end_matches([' ', '\r', '\n']).len());
        text
    }

    /// The register in which the text ends, by its terminator, its length or the buffer's end.
    pub fn end(self, buffer: &[u16]) -> usize {
        let limit = self.limit(buffer);
        let terminator =
            self.units(buffer).take(limit).position(|unit| self.terminator.is_at(unit));
        match terminator.or(limit.checked_sub(1)) {
            Some(last) => self.format.header() + last / self.format.per_register(),
            None => self.format.header() - 1,
        }
    }

    /// Whether the text declares a length that its buffer cannot hold.
    pub fn overruns(self, buffer: &[u16]) -> bool {
        self.declared(buffer).is_some_and(|(length, _)| length > self.limit(buffer))
    }

    /// A buffer that holds as much of `text` as fits, and whether that is all of it, unchanged.
    pub fn encode(self, text: &str) -> (Vec<u16>, bool) {
        let mut adjusted = false;
        let wide = self.format.per_register() == 1;
        let encoded = |c: char| self.encoding.encode(c.encode_utf8(&mut [0; 4])).2;
        let spelled = charset::respell(text, |c| wide || !encoded(c), &mut adjusted);
        let size = |c: char| match wide {
            true => c.len_utf16(),
            false => self.encoding.encode(c.encode_utf8(&mut [0; 4])).0.len(),
        };
        let capacity = self.format.capacity();
        let kept = charset::cut(&spelled, capacity, size);
        let (length, words): (usize, Vec<u16>) = if wide {
            (kept.encode_utf16().count(), kept.encode_utf16().collect())
        } else {
            let bytes = self.encoding.encode(kept).0;
            (bytes.len(), pack(&bytes).collect())
        };
        let (length, capacity) = (length.min(capacity) as u16, capacity as u16);
        let mut buffer = match self.format {
            TextFormat::Packed | TextFormat::Utf16 => vec![],
            TextFormat::S7 => vec![self.order.arrange(capacity << 8 | length)],
            TextFormat::Counted => vec![length],
            TextFormat::Logix => vec![length, 0],
            TextFormat::S7Wide => vec![capacity, length],
        };
        buffer.extend(words.into_iter().map(|word| self.order.arrange(word)));
        buffer.resize(TEXT1.length, 0);
        (buffer, !adjusted && kept.len() == spelled.len())
    }

    /// The length and the capacity that the header declares. A capacity of 0 says nothing.
    fn declared(self, buffer: &[u16]) -> Option<(usize, usize)> {
        let [first, second] = [0, 1].map(|at| buffer.get(at).copied().map_or(0, usize::from));
        match self.format {
            TextFormat::Packed | TextFormat::Utf16 => None,
            TextFormat::S7 => {
                let [capacity, length] = self.order.arrange(buffer[0]).to_be_bytes();
                Some((length.into(), capacity.into()))
            }
            TextFormat::Counted => Some((first, 0)),
            TextFormat::Logix => Some((second << 16 | first, 0)),
            TextFormat::S7Wide => Some((second, first)),
        }
    }

    /// The most bytes or units that belong to the text.
    fn limit(self, buffer: &[u16]) -> usize {
        let room = (buffer.len() - self.format.header()) * self.format.per_register();
        match self.declared(buffer) {
            None => room,
            Some((length, 0)) => length.min(room),
            Some((length, capacity)) => length.min(capacity).min(room),
        }
    }

    /// The bytes or UTF-16 units after the header.
    fn units(self, buffer: &[u16]) -> impl Iterator<Item = u16> {
        buffer[self.format.header()..].iter().flat_map(move |&word| {
            let word = self.order.arrange(word);
            match self.format.per_register() {
                1 => [word, 0].into_iter().take(1),
                _ => [word >> 8, word & 0xFF].into_iter().take(2),
            }
        })
    }

    fn decode_bytes(self, bytes: &[u8]) -> String {
        if self.encoding != UTF_8 {
            return self.encoding.decode_without_bom_handling(bytes).0.into_owned();
        }
        let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        text
    }
}

/// Two bytes a register, the high one first.
pub fn pack(bytes: &[u8]) -> impl Iterator<Item = u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]))
}

fn from_utf16(mut units: Vec<u16>) -> String {
    if units.first() == Some(&BYTE_ORDER_MARK.swap_bytes()) {
        units.iter_mut().for_each(|unit| *unit = unit.swap_bytes());
    }
    String::from_utf16_lossy(units.strip_prefix(&[BYTE_ORDER_MARK]).unwrap_or(&units))
}

#[cfg(test)]
mod tests {
    use super::ByteOrder::*;
    use super::TextFormat::*;
    use super::*;

    fn layout(format: TextFormat, order: ByteOrder) -> TextLayout {
        TextLayout { format, order, ..TextLayout::default() }
    }

    fn buffer(words: &[u16]) -> Vec<u16> {
        let mut buffer = words.to_vec();
        buffer.resize(60, 0);
        buffer
    }

    #[test]
    fn hello_reads_as_each_plc_lays_it_out() {
        let cases: [(TextFormat, ByteOrder, &[u16], usize); 12] = [
            (Packed, Ab, &[0x4865, 0x6C6C, 0x6F00], 2),
            (Packed, Ba, &[0x6548, 0x6C6C, 0x006F], 2),
            (S7, Ab, &[0x1405, 0x4865, 0x6C6C, 0x6F00], 3),
            (S7, Ab, &[0x0005, 0x4865, 0x6C6C, 0x6F21], 3),
            (S7Wide, Ab, &[0x0014, 0x0005, 0x48, 0x65, 0x6C, 0x6C, 0x6F, 0x21], 6),
            (Logix, Ba, &[0x0005, 0x0000, 0x6548, 0x6C6C, 0x006F], 4),
            (Counted, Ab, &[0x0005, 0x4865, 0x6C6C, 0x6F21], 3),
            (Utf16, Ab, &[0x48, 0x65, 0x6C, 0x6C, 0x6F, 0], 5),
            (Utf16, Ab, &[0xFEFF, 0x48, 0x65, 0x6C, 0x6C, 0x6F], 6),
            (Utf16, Ab, &[0xFFFE, 0x4800, 0x6500, 0x6C00, 0x6C00, 0x6F00], 6),
            (Packed, Ab, &[0x4865, 0x6C6C, 0x6F20, 0x2020], 4),
            (Packed, Ab, &[0x4865, 0x6C6C, 0x6F0D, 0x0A00], 3),
        ];
        for (format, order, words, end) in cases {
            let (layout, buffer) = (layout(format, order), buffer(words));
            assert_eq!(layout.decode(&buffer), "Hello", "{format:?} {words:04X?}");
            assert_eq!(layout.end(&buffer), end, "{format:?} {words:04X?}");
            assert!(!layout.overruns(&buffer));
        }
    }

    #[test]
    fn old_text_after_the_nul_is_not_shown() {
        assert_eq!(TextLayout::default().decode(&buffer(&[0x4869, 0x006C, 0x6F00])), "Hi");
    }

    #[test]
    fn bytes_are_utf_8_else_windows_1252_or_as_the_map_says() {
        let decode = |layout: TextLayout, words| layout.decode(&buffer(words));
        assert_eq!(decode(TextLayout::default(), &[0xC3A9, 0x3580]), "é5€");
        let big5 = TextLayout { encoding: encoding_rs::BIG5, ..TextLayout::default() };
        assert_eq!(decode(big5, &[0xA578, 0xA55F]), "台北");
    }

    #[test]
    fn a_length_beyond_the_buffer_is_cut() {
        let mut full = vec![0x4141; 60];
        full[0] = 0xFEC8;
        assert_eq!(layout(S7, Ab).decode(&full), "A".repeat(118));
        assert!(layout(S7, Ab).overruns(&full));
        assert!(layout(Logix, Ab).overruns(&buffer(&[1, 1])));
    }

    #[test]
    fn a_text_is_written_as_the_plc_would() {
        let encode = |format, order| layout(format, order).encode("Hello");
        assert_eq!(encode(Packed, Ba), (buffer(&[0x6548, 0x6C6C, 0x006F]), true));
        assert_eq!(encode(S7, Ab).0, buffer(&[0x7605, 0x4865, 0x6C6C, 0x6F00]));
        assert_eq!(encode(Logix, Ba).0, buffer(&[5, 0, 0x6548, 0x6C6C, 0x006F]));
        assert_eq!(encode(S7Wide, Ab).0, buffer(&[58, 5, 0x48, 0x65, 0x6C, 0x6C, 0x6F]));
        let (cut, whole) = TextLayout::default().encode(&format!("a{}", "é".repeat(60)));
        assert_eq!((cut[59], whole), (0xA900, false));
    }
}
