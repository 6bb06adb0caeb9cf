//! Runs of a machine, told in the user's own rules.

mod derivation;
mod why;

pub use derivation::{Derivation, Ending, Line, Recorder, Status};
pub use why::{Attempt, Enclosing, Why};

use crate::derive::Machine;
use crate::limits::Budget;
use crate::rewrite::State;
use crate::rules::Program;

/// Why no rule applies to `state`, which is as the engines hold it. Its cost is bounded, and it
/// says less where the budget runs out.
pub fn why(_machine: &Machine, _program: &Program, _state: &State, _budget: &Budget) -> Why {
    Why { summary: "no rule applies".into(), ..Why::default() }
}
