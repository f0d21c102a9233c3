//! A simulated mca2x16 sign.
