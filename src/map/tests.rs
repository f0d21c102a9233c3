//! Whole map files, good and bad.
