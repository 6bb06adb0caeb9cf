//! The big-step derivation that a run of a derived machine stands for.

use crate::derive::Machine;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::Term;
use crate::limits::Budget;
use crate::rewrite::State;

/// How the recorded run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It returned, or was stopped on its way.
    Stops,
    /// No rule applies to its last state.
    Stuck,
    /// Its last `period` steps are one turn of a loop.
    Loops { period: u64 },
}

/// Watches a run of a machine that was derived with the default options.
pub struct Recorder<'a> {
    machine: &'a Machine,
}

impl<'a> Recorder<'a> {
    pub fn new(machine: &'a Machine) -> Recorder<'a> {
        Recorder { machine }
    }

    /// Takes each state of the run in turn, from the first, in constant time.
    pub fn observe(&mut self, _state: &State) {}

    /// It is an error if the run did not start from one `eval` atom, or used a rule written by hand.
    pub fn finish(self, _ending: Ending, _budget: &Budget) -> Result<Derivation, Halt> {
        let _ = self.machine;
        Err(Diagnostic::new("derivations are not available").into())
    }
}

/// A derivation tree, complete or not.
pub struct Derivation {
    /// Each judgment before its premises.
    pub lines: Vec<Line>,
    /// If the run returned: the judgment, and its proof as an LF term over the source signature.
    pub proof: Option<(Term, Term)>,
}

/// One judgment of a derivation.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Line {
    pub depth: usize,
    pub judgment: String,
    /// The rule that concludes it, or the rules that were being tried.
    pub rules: Vec<String>,
    pub status: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Proved,
    /// Its proof was begun.
    Open,
    /// The premise at which the run went wrong.
    Failed,
    /// The judgment at which a turn of the loop begins, and the one that it comes to need.
    NeedsItself,
}
