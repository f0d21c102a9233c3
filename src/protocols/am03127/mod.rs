//! The am03127 family.

mod sim;
