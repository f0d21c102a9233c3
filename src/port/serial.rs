//! The settings of a serial line, and the times that follow from them.

use std::fmt;
use std::time::Duration;

/// The parity bit of each character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// How characters travel on a line. There are always eight data bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Serial {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
    /// The adapter hears its own bytes.
    pub echo: bool,
    /// The kernel switches the UART's transmitter on and off.
    pub rs485: bool,
}

impl Serial {
    /// How long `bytes` take on the wire.
    pub fn wire_time(&self, bytes: usize) -> Duration {
        // A character has a start bit and eight data bits before its parity and stop bits.
        let character_bits = 9 + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        let bit_nanos = (bytes as u64).saturating_mul(character_bits * 1_000_000_000);
        Duration::from_nanos(bit_nanos.div_ceil(self.baud.max(1).into()))
    }

    /// The silence of 3.5 characters that separates frames.
    pub fn frame_gap(&self) -> Duration {
        self.wire_time(7) / 2
    }
}

impl fmt::Display for Serial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{} 8{parity}{}", self.baud, self.stop_bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_count_start_parity_and_stop_bits() {
        let plain =
            Serial { baud: 9600, parity: Parity::None, stop_bits: 1, echo: false, rs485: false };
        assert_eq!(plain.to_string(), "9600 8N1");
        assert_eq!(plain.wire_time(960), Duration::from_secs(1));
        let even = Serial { parity: Parity::Even, ..plain };
        assert_eq!(even.frame_gap().as_micros(), 4010);
        assert_eq!(Serial { stop_bits: 2, ..even }.wire_time(800), Duration::from_secs(1));
    }
}
