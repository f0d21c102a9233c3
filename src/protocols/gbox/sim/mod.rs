//! A simulated gbox sign.
