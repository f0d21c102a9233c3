//! The mca2x16 family.

mod sim;
