//! The gbox family.

mod sim;
