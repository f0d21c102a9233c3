//! Reads the fields of a request or reply that has not been decoded.

/// The big-endian word that starts at byte `at`, if `bytes` reach that far.
pub fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
