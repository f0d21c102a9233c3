//! A run of addresses in one table.

use std::fmt;
use std::ops::Range;

use tokio_modbus::Request;

use super::table::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Addresses {
    pub table: Table,
    /// From 0, as on the wire.
    pub first: u16,
    pub count: u16,
}

impl Addresses {
    pub fn range(self) -> Range<usize> {
        usize::from(self.first)..usize::from(self.first) + usize::from(self.count)
    }

    pub fn overlaps(self, other: Self) -> bool {
        let (own, others) = (self.range(), other.range());
        self.table == other.table && own.start < others.end && others.start < own.end
    }

    /// Where `part`, which lies within these, is among the words that reading them gives.
    pub fn position_of(self, part: Self) -> Range<usize> {
        let start = usize::from(part.first - self.first);
        start..start + usize::from(part.count)
    }

    /// The first address that was meant, if a user has taken a reference such as 40101 for one.
    pub fn meant_if_a_reference(self) -> Option<u16> {
        let meant = self.first.checked_sub(self.table.first_reference())?;
        (meant < 9999 && self.table != Table::Coil).then_some(meant)
    }

    pub fn read_request(self) -> Request<'static> {
        match self.table {
            Table::Coil => Request::ReadCoils(self.first, self.count),
            Table::Discrete => Request::ReadDiscreteInputs(self.first, self.count),
            Table::Input => Request::ReadInputRegisters(self.first, self.count),
            Table::Holding => Request::ReadHoldingRegisters(self.first, self.count),
        }
    }
}

/// Such as "holding 100 to 101", with the table as the map spells it.
impl fmt::Display for Addresses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.table.key(), self.first)?;
        if self.count > 1 {
            write!(f, " to {}", self.range().end - 1)?;
        }
        Ok(())
    }
}
