//! Seeded histories of a whole gateway on virtual time: masters, sources, faults on the lines,
//! reloads, stops and kills.
//!
//! `SEED` and `HISTORIES` in the environment choose the first seed and how many are played.

mod boards;
mod cable;
mod counts;
mod history;
mod judge;
mod machine;
mod plant;
mod runtime;
mod search;
mod sources;

/// Virtual time, in milliseconds from the start of a history.
type Ms = u64;
