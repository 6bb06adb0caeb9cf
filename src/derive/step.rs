//! Nested rules as a tree: what factoring makes, and what the later passes refine and write out.
//!
//! Each step keeps the variables of the clause that it comes from. It reaches those of the step
//! before it only by matching the values that were captured, so a branch may refine them.

use std::sync::Arc;

use thin_vec::ThinVec;

use crate::lf::{Origin, Term, VarId};
use crate::rules::{Clause, Variables};

/// `awaited * conditions >-> yields * then`
#[derive(Clone, Debug)]
pub struct Step {
    pub variables: Variables,
    /// A pattern for each variable that the step before captured.
    pub captured: Vec<Term>,
    /// One `eval` atom, or a `retn` atom for each call that the step before made.
    pub awaited: Vec<Term>,
    pub conditions: Vec<Term>,
    /// One `retn` atom, or an `eval` atom for each call.
    pub yields: Vec<Term>,
    /// What awaits the calls. A result or a tail call has none.
    pub then: Option<Continuation>,
    /// The `eval` atom that the clause began with.
    pub goal: Term,
    pub origins: ThinVec<Origin>,
}

/// A nested rule, which fires as one of its steps.
#[derive(Clone, Debug)]
pub struct Continuation {
    /// Variables of the enclosing step, each after those that its type needs.
    pub captured: Vec<VarId>,
    /// If there is just one, its variables extend those of the enclosing step.
    pub steps: Vec<Step>,
    pub waits: Vec<Wait>,
}

/// One source clause that a frame stands for. Explanations resume the clause from this.
#[derive(Clone, Debug)]
pub struct Wait {
    pub origin: Origin,
    /// The source clause, or an instance of it.
    pub clause: Arc<Clause>,
    /// The frame's arguments, over the clause's variables.
    pub captured: Vec<Term>,
    /// Earlier side conditions, which are proved only after the result is back.
    pub postponed: Vec<usize>,
}

impl Continuation {
    /// The step, if there is no choice.
    pub fn only_step(&self) -> Option<&Step> {
        match &self.steps[..] {
            [step] => Some(step),
            _ => None,
        }
    }
}

/// The origins in the order of the source, each once.
pub fn distinct(origins: impl IntoIterator<Item = Origin>) -> ThinVec<Origin> {
    let mut origins = ThinVec::from_iter(origins);
    origins.sort_by_key(|origin| (origin.clause, origin.premise));
    origins.dedup();
    origins
}
