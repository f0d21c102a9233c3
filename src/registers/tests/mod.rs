//! The rules of a block, as a PLC and a line see them.

mod formulas;
mod layouts;
mod plc;
mod qualities;
mod timers;
mod writes;
