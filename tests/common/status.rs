//! The bits of input register 0, as docs/registers.md gives them.

pub const ONLINE: u16 = 1 << 0;
pub const DELIVERED: u16 = 1 << 1;
pub const FAULT: u16 = 1 << 2;
pub const CONFIRMED: u16 = 1 << 3;
pub const ADJUSTED: u16 = 1 << 5;
