//! The m500n family.

mod sim;
