//! A simulated m500n sign.
