//! The framings, and what each of them carries.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    Mbap,
    Rtu,
    Ascii,
}

impl Framing {
    /// As the map spells them.
    pub const NAMES: [(&str, Self); 3] =
        [("tcp", Self::Mbap), ("rtu", Self::Rtu), ("ascii", Self::Ascii)];

    /// Such as "Modbus TCP".
    pub fn title(self) -> &'static str {
        match self {
            Self::Mbap => "Modbus TCP",
            Self::Rtu => "Modbus RTU",
            Self::Ascii => "Modbus ASCII",
        }
    }
}

/// A request or a reply, with the unit that it is for or from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    pub unit: u8,
    /// The function code and its data.
    pub pdu: Vec<u8>,
}

impl Frame {
    pub fn is_exception(&self) -> bool {
        matches!(self.pdu[..], [0x80..=0xFF, ..])
    }

    /// The bytes that a serial framing computes its check from.
    pub(super) fn bytes(&self) -> Vec<u8> {
        [&[self.unit], &self.pdu[..]].concat()
    }
}
