//! The order of the two bytes in a register, for texts and alarm bits.

/// Which byte of a register comes first: A is the high one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ByteOrder {
    #[default]
    Ab,
    Ba,
}

impl ByteOrder {
    pub const NAMES: [(&str, Self); 2] = [("AB", Self::Ab), ("BA", Self::Ba)];

    pub fn arrange(self, word: u16) -> u16 {
        if self == Self::Ba { word.swap_bytes() } else { word }
    }
}
