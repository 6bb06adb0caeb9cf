//! Clauses, rewriting rules and queries, read off a signature.

mod clause;
mod flatten;
pub mod modes;
mod nested;
mod program;
mod query;
mod translation;
mod variables;

pub use clause::{Argument, Clause};
pub use program::{Defect, Premise, Program, Rule};
pub use query::{Goal, GoalItem, Query, Question};
pub use translation::Translation;
pub use variables::Variables;
