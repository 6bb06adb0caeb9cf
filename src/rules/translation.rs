//! The bridge between the user's states and those of a machine that represents them otherwise.

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Term;
use crate::limits::Budget;
use crate::rules::Goal;

/// Queries go in, and answers come back, in the user's own syntax.
pub trait Translation: Send + Sync {
    /// The machine's atoms for the user's ground atoms.
    fn encode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt>;

    /// The user's atoms for the atoms of one of the machine's states. Goals are matched against these.
    fn decode(&self, atoms: &[Term], budget: &Budget) -> Result<Vec<Term>, Halt>;

    /// A goal over the machine's atoms that every state matches whose decoding matches `goal`.
    fn outline(&self, goal: &Goal) -> Goal;

    /// Refuses a goal that could match a state which the machine skips.
    fn admits(&self, _goal: &Goal) -> Result<(), Diagnostic> {
        Ok(())
    }
}
