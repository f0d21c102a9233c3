//! The bytes of a frame, for people to read.

/// "3C 49 44"
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// The printable ASCII, with a dot for every other byte.
pub fn printable(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|&byte| if (b' '..=b'~').contains(&byte) { byte.into() } else { '·' })
        .collect()
}
