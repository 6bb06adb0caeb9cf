//! Backward proof search, and the built-in judgments.

pub mod builtin;

use std::ops::ControlFlow;

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Signature, Term};
use crate::limits::Budget;
use crate::rules::Variables;

/// One way to prove some goals.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The value of each variable. What the search left open stands as `Head::Meta`.
    pub values: Vec<Term>,
    /// A proof term for each goal, if they were asked for.
    pub proofs: Vec<Term>,
}

/// Answers a premise that asks for a trace. Rewriting comes later in the pipeline, so it is passed in.
pub trait Tracer: Sync {
    /// The ways in which the ground proposition `start` can be rewritten to match `goal`, each as
    /// values for the variables of `goal`. `assumptions` are the hypotheses in scope, as types.
    fn reach(
        &self,
        start: &Term,
        goal: &Term,
        variables: &Variables,
        assumptions: &[Term],
        budget: &Budget,
    ) -> Result<Vec<Vec<Option<Term>>>, Halt>;
}

/// The clauses of a signature, ready for search. Cheap to make and to clone, and shared by threads.
#[derive(Clone)]
pub struct Prover {
    signature: Signature,
}

/// What to prove.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// Proved from first to last.
    pub goals: &'a [Term],
    pub variables: &'a Variables,
    /// Ground values for the variables that are known already. It may be shorter than `variables`.
    pub known: &'a [Option<Term>],
    /// Hypotheses in scope, as ground types.
    pub assumptions: &'a [Term],
    pub wants_proofs: bool,
    /// With none, a premise that asks for a trace is an error.
    pub tracer: Option<&'a dyn Tracer>,
}

impl<'a> Search<'a> {
    pub fn new(goals: &'a [Term], variables: &'a Variables) -> Search<'a> {
        Search { goals, variables, known: &[], assumptions: &[], wants_proofs: false, tracer: None }
    }
}

impl Prover {
    pub fn new(signature: &Signature) -> Prover {
        Prover { signature: signature.clone() }
    }

    /// Gives each solution to `found`, in Twelf's order, until it breaks.
    pub fn solve(
        &self,
        _search: Search<'_>,
        _budget: &Budget,
        _found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Halt> {
        Err(Diagnostic::new("proof search is not available").into())
    }
}
