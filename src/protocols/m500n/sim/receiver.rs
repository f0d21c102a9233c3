//! Cuts packets into their data groups, each by its own rule, since 00 and FF occur inside them.

/// Ends a frame, a file and most groups.
pub const END: u8 = 0xFF;
const LONGEST_GROUP: usize = 8190;

#[derive(Debug)]
pub enum Piece {
    /// The address group. The byte order of its mask is not known: we take the low byte first.
    Start {
        mask: u16,
        clear: bool,
    },
    /// Any other group, from its leading code to its end code.
    Group(Vec<u8>),
    End,
    Broken,
}

#[derive(Debug, Default)]
pub struct Receiver {
    group: Vec<u8>,
    in_packet: bool,
}

impl Receiver {
    pub fn is_busy(&self) -> bool {
        self.in_packet || !self.group.is_empty()
    }

    pub fn push(&mut self, byte: u8) -> Option<Piece> {
        if !self.is_busy() && byte != 0 {
            return None;
        }
        self.group.push(byte);
        let piece = match self.group[..] {
            [0] if self.in_packet => Piece::End,
            [0, low, high, flag] => {
                Piece::Start { mask: u16::from_le_bytes([low, high]), clear: flag == 1 }
            }
            [0, ..] => return None,
            // A file or a list of files holds no 00, so this one opens the next packet.
            [0x01, .., 0] | [0x02, _, _, .., 0] => {
                *self = Self { group: vec![0], in_packet: false };
                return Some(Piece::Broken);
            }
            _ => match is_whole(&self.group) {
                Some(true) => Piece::Group(std::mem::take(&mut self.group)),
                Some(false) if self.group.len() < LONGEST_GROUP => return None,
                _ => Piece::Broken,
            },
        };
        self.group.clear();
        self.in_packet = matches!(piece, Piece::Start { .. } | Piece::Group(_));
        Some(piece)
    }
}

/// `None` for an unknown leading code.
fn is_whole(group: &[u8]) -> Option<bool> {
    Some(match group.first()? {
        0x01 => matches!(group, [_, _, _, .., END, END]),
        0x02 => matches!(group, [_, _, _, .., END]),
        0x04 => group.len() == 4,
        0x05 | 0x0A => group.len() == 3,
        0x06 | 0x07 => group.len() == 8,
        0x08 => group.len() == 16,
        0x09 => group.len() == 282,
        0x0B => matches!(group, [_, _, .., END]),
        _ => return None,
    })
}
