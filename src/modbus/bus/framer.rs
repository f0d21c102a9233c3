//! What RTU and ASCII have in common, for a slave.

use std::time::Duration;

use super::Echo;
use crate::modbus_codec::Frame;

/// Bytes that come after this silence are not of the same batch. It is twice the pause between the
/// batches of a USB adapter.
pub const SILENCE: Duration = Duration::from_millis(40);

/// Something that passed on the bus.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BusEvent {
    /// A frame with one of our units, or with unit 0.
    Request(Frame),
    /// A frame to or from another slave.
    Other,
    /// Our own reply. A framer gives it as a `Request`, and the receiver tells the two apart.
    Echo(Echo),
    /// Bytes that were no frame.
    Damage(Vec<u8>),
}

/// Finds the frames in everything that a bus carries.
pub trait Framer {
    /// Takes one batch of bytes.
    fn receive(&mut self, batch: &[u8]);

    /// After how long without a byte to call [`silence`](Self::silence). `None` while no bytes wait.
    fn silence_timeout(&self) -> Option<Duration>;

    /// Notes that nothing has arrived for [`silence_timeout`](Self::silence_timeout).
    fn silence(&mut self);

    /// The next thing that passed on the bus.
    fn next_event(&mut self) -> Option<BusEvent>;

    /// The bytes of a reply that is about to be sent.
    fn encode_reply(&mut self, reply: &Frame) -> Vec<u8>;
}
