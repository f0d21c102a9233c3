//! The four tables of Modbus, and the one-based reference numbers that PLC tools use for them.

/// Each table has the value of the digit that its references start with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Coil = 0,
    Discrete = 1,
    Input = 3,
    Holding = 4,
}

impl Table {
    pub const ALL: [Self; 4] = [Self::Holding, Self::Input, Self::Coil, Self::Discrete];

    /// The map key that names an address in it.
    pub fn key(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Input => "input",
            Self::Holding => "holding",
        }
    }

    pub fn has_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    /// The table that a function with addresses reads or writes.
    pub fn of_function(function: u8) -> Self {
        match function {
            1 | 5 | 15 => Self::Coil,
            2 => Self::Discrete,
            4 => Self::Input,
            _ => Self::Holding,
        }
    }

    /// What one of its entries is called.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete input",
            Self::Input => "input register",
            Self::Holding => "holding register",
        }
    }

    /// The five-digit reference of address 0, such as 40001.
    pub fn first_reference(self) -> u16 {
        self as u16 * 10_000 + 1
    }

    /// The reference of `address`, in five digits where they reach and else in six.
    pub fn reference(self, address: usize) -> String {
        self.five_digits(address).unwrap_or_else(|| self.six_digits(address))
    }

    /// The short reference, such as "40021" for address 20. It reaches only as far as address 9998.
    pub fn five_digits(self, address: usize) -> Option<String> {
        (address < 9999).then(|| format!("{}{:04}", self as u8, address + 1))
    }

    /// The long reference, such as "400021" for address 20.
    pub fn six_digits(self, address: usize) -> String {
        format!("{}{:05}", self as u8, address + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_count_from_one_and_grow_a_digit() {
        let references = [0, 20, 9998, 9999, 64020].map(|it| Table::Holding.reference(it));
        assert_eq!(references, ["40001", "40021", "49999", "410000", "464021"]);
    }
}
