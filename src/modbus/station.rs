//! One transport's share of the server: what all of its connections have in common.

use std::fmt;
use std::sync::Mutex;

use serde::Serialize;

use super::clients::Clients;
use super::counters::Counters;
use super::default_unit::DefaultUnit;
use super::lock;
use crate::registers::Registers;

/// A way for masters to reach us. It serialises as its table's name in the map file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Transport {
    Tcp,
    RtuOverTcp,
    Rtu,
}

/// The state of one transport.
pub struct Station {
    pub transport: Transport,
    pub registers: Registers,
    pub counters: Counters,
    pub clients: Clients,
    default_unit: Mutex<DefaultUnit>,
}

impl Station {
    pub fn new(transport: Transport, registers: Registers) -> Self {
        let (counters, clients) = (Counters::default(), Clients::new(transport));
        let default_unit = Mutex::new(DefaultUnit::new(&registers));
        Self { transport, registers, counters, clients, default_unit }
    }

    /// Takes the map's `default-unit`. The registers must be those of the same map.
    pub fn set_default_unit(&self, unit: Option<u8>) {
        lock(&self.default_unit).update(unit, &self.registers);
    }

    /// The unit that a request means: 0 and 255 are what masters send when nobody chose one.
    pub fn resolve(&self, unit: u8) -> u8 {
        match unit {
            0 | 255 => lock(&self.default_unit).resolve(unit),
            _ => unit,
        }
    }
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
