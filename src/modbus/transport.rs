//! The three ways in which masters can reach the server.

use std::fmt;

use serde::Serialize;

/// A transport serialises as the name of its table in the map file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Transport {
    Tcp,
    RtuOverTcp,
    Rtu,
}

impl Transport {
    /// The name of its table under `[modbus]`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Tcp => "tcp",
            Self::RtuOverTcp => "rtu-over-tcp",
            Self::Rtu => "rtu",
        }
    }

    /// What to check when bytes arrive that are no frame.
    pub(super) fn damage_advice(self) -> &'static str {
        match self {
            Self::Tcp => {
                "sent bytes that are not Modbus TCP; if the master is set to RTU over TCP, change \
                 that or add [modbus.rtu-over-tcp]"
            }
            Self::RtuOverTcp => {
                "sent bytes that are not RTU frames; if the master is set to Modbus TCP, change \
                 that or use the port of [modbus.tcp]"
            }
            Self::Rtu => {
                "damaged frames on the bus; if that goes on, check `baud`, `parity`, the A and B \
                 wires and the termination"
            }
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tcp => "Modbus TCP",
            Self::RtuOverTcp => "Modbus RTU over TCP",
            Self::Rtu => "Modbus RTU",
        })
    }
}
