//! Clauses, rewriting rules and queries, read off a signature.

pub mod active;
mod clause;
mod flatten;
mod keyed;
pub mod modes;
mod nested;
mod program;
mod query;
mod reachable;
mod subordination;
mod translation;

pub use clause::{Argument, Clause};
pub use keyed::key_name;
pub use program::{Defect, Premise, Program, Rule};
pub use query::{Goal, GoalItem, Query, Question, Traces};
pub use reachable::reachable;
pub use subordination::arrows;
pub use translation::Translation;

pub use crate::lf::Variables;
