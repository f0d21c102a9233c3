//! Formulas: the computed values of a sign, and the conditions of its rules and alarms.
//!
//! `token.rs` and `parse.rs` turn a text into an `Expr`, which `expr.rs` evaluates in the numbers
//! of `exact.rs`. `set.rs` holds all the formulas of one sign, in the order in which they depend on
//! each other.

mod exact;
mod expr;
mod fingerprint;
mod parse;
mod set;
#[cfg(test)]
mod tests;
mod token;

pub use exact::Exact;
pub use expr::{Expr, Operand, Outcome, TimerKind, ValueIndex};
pub use parse::Scope;
pub use set::{Circle, Computed, Condition, Formulas, MOST_COMPUTED, Parsed};
pub use token::FormulaMistake;
