//! Works out what a rule does to an atom, quickly, where neither has a binder.
//!
//! The memo asks this once for each new atom, so in a search whose atoms rarely repeat it is nearly
//! all of the work. Terms are interned, and clauses are compiled for the arguments that each call
//! knows, so that proof search needs no unification.
//!
//! Invariant: it gives the solutions that the prover would, in the same order, or it declines.

mod code;
mod compile;
mod solve;
mod terms;
#[cfg(test)]
mod tests;
mod writer;

pub use code::{Code, Next, StageId};
pub use solve::{Declined, Solver};
pub use terms::{Fresh, Terms, Value};
