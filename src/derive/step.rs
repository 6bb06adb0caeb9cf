//! Nested rules as a tree: what factoring makes, and what the later passes refine and write out.
//!
//! Each step keeps the variables of the clause that it comes from. It reaches those of the step
//! before it only by matching the values that were captured, so a branch may refine them.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use thin_vec::ThinVec;

use super::symbolic::arguments;
use crate::lf::{Origin, Signature, Term, VarId};
use crate::rules::{Clause, Variables};

/// `awaited * conditions >-> yields * then`
#[derive(Clone, Debug)]
pub struct Step {
    pub variables: Variables,
    /// A pattern for each variable that the step before captured.
    pub captured: Vec<Term>,
    /// One `eval` atom, or a `retn` atom for each call that the step before made.
    pub awaited: Vec<Term>,
    /// Side conditions, and the unordered atoms that its effects consume.
    pub conditions: Vec<Term>,
    /// One `retn` atom, or an `eval` atom for each call.
    pub yields: Vec<Term>,
    pub changes: Changes,
    /// What awaits the calls. A result or a tail call has none.
    pub then: Option<Continuation>,
    /// The `eval` atom that the clause began with.
    pub goal: Term,
    pub origins: ThinVec<Origin>,
}

/// What a step's effects add to its conclusion.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// Variables that stand for new names.
    pub fresh: Vec<VarId>,
    /// The atoms of new threads, which go to the left of this one.
    pub spawned: Vec<Term>,
    /// Unordered atoms.
    pub added: Vec<Term>,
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

impl Step {
    /// What a state must match for the step to apply.
    pub fn patterns(&self) -> impl Iterator<Item = &Term> {
        self.captured.iter().chain(&self.awaited)
    }

    /// The conditions that are no atoms.
    pub fn tests<'a>(&'a self, signature: &'a Signature) -> impl Iterator<Item = &'a Term> {
        self.conditions.iter().filter(|condition| signature.modality(condition).is_none())
    }

    /// Whether it applies whenever the predicates that it awaits are there.
    pub fn is_total(&self) -> bool {
        let mut seen = FxHashSet::default();
        let mut patterns = self.captured.iter().chain(self.awaited.iter().flat_map(arguments));
        self.conditions.is_empty()
            && patterns.all(|it| it.as_variable().is_some_and(|variable| seen.insert(variable)))
    }

    /// The conclusion of its rule, given what stands for the continuation.
    pub fn conclusion(&self, then: Option<Term>) -> Term {
        let Changes { fresh, spawned, added } = &self.changes;
        let atoms = spawned.iter().chain(&self.yields).chain(&then).chain(added);
        self.variables.existentially(fresh, Term::fuse(atoms.cloned()))
    }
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
