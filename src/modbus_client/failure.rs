//! The ways in which a request can fail.

use tokio_modbus::ExceptionCode;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no reply")]
    NoReply,
    /// The other end closed a new connection, and gave no reply on it.
    #[error("connection closed")]
    Closed,
    /// Bytes came, but they were no frame.
    #[error("garbled reply")]
    Garbled,
    #[error(transparent)]
    Mismatch(#[from] Mismatch),
    /// A reply came that may belong to an earlier request. Asking again settles it.
    #[error("a reply that may be a late one")]
    Ambiguous,
    #[error("exception {:02X} ({})", u8::from(*.0), .0.to_string().to_lowercase())]
    Exception(ExceptionCode),
}

/// How a frame differs from a reply to the request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    #[error("a reply with transaction id {0}, which is not the request's")]
    Transaction(u16),
    #[error("a reply from unit {0}")]
    Unit(u8),
    #[error("a reply for function {0}")]
    Function(u8),
    #[error("a reply with the wrong length")]
    Length,
    #[error("a reply to another write")]
    Echo,
}

impl Failure {
    /// Whether the unit itself has not been heard. A gateway says so with exception 0A or 0B.
    pub fn is_silence(self) -> bool {
        use ExceptionCode::{GatewayPathUnavailable, GatewayTargetDevice};
        match self {
            Self::Exception(code) => matches!(code, GatewayPathUnavailable | GatewayTargetDevice),
            Self::NoReply | Self::Closed | Self::Garbled | Self::Mismatch(_) => true,
            Self::Ambiguous => false,
        }
    }

    /// Whether the device lacks one of the addresses, or will not give so many at once.
    pub fn is_about_addresses(self) -> bool {
        use ExceptionCode::{IllegalDataAddress, IllegalDataValue};
        matches!(self, Self::Exception(IllegalDataAddress | IllegalDataValue))
    }
}
