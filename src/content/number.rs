//! Numbers as signs show them.
