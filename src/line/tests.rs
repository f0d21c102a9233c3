//! Lines on virtual time.
