//! A simulated big5 sign.
