//! The big5 family.

mod sim;
