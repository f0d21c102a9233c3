//! The rules of a block, as a PLC and a line see them.

mod plc;
mod qualities;
mod writes;
