//! A simulated am03127 sign.
