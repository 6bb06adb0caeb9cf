//! Backward proof search, and the built-in judgments.

pub mod agenda;
pub mod builtin;
pub mod decide;
mod procedure;
mod proof;
pub mod resolver;
mod search;
#[cfg(test)]
mod tests;
mod trace;

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use self::procedure::Procedure;
use self::resolver::{Resolver, Scope};
use self::search::{DepthFirst, Settings};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Head, Signature, Term};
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
    /// By family. Each is compiled when a goal first needs it.
    procedures: Arc<[OnceLock<Box<Procedure>>]>,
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
        let procedures = (0..signature.len()).map(|_| OnceLock::new()).collect();
        Prover { signature: signature.clone(), procedures }
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The compiled clauses of a family.
    pub fn procedure(&self, family: ConstId) -> &Procedure {
        let compile = || Box::new(Procedure::new(&self.signature, family));
        self.procedures[family.index()].get_or_init(compile)
    }

    /// Gives each solution to `found`, in Twelf's order, until it breaks.
    pub fn solve(
        &self,
        search: Search<'_>,
        budget: &Budget,
        found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Halt> {
        self.solve_noting(search, budget, None, found)
    }

    /// Like [`Prover::solve`]. It also adds to `used` each clause whose head matched a goal.
    pub fn solve_noting(
        &self,
        search: Search<'_>,
        budget: &Budget,
        used: Option<&mut Vec<ConstId>>,
        found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), Halt> {
        let mut resolver = Resolver::new(self);
        let frame = resolver.frame(search.variables.len(), search.known);
        let mut scope = Scope::default();
        for (position, assumption) in (0..).zip(search.assumptions) {
            // Their proofs have no names, so they take ones that no parameter reaches.
            scope = resolver.assume(Head::Param(u32::MAX - position), assumption, scope);
        }
        let Search { goals, tracer, wants_proofs, .. } = search;
        let settings = Settings { budget, tracer, wants_proofs, used };
        let mut depth_first = DepthFirst::new(&mut resolver, goals, frame, scope, settings);
        while depth_first.advance()? && found(depth_first.solution(&search, frame)?).is_continue() {
        }
        Ok(())
    }

    /// The first solution in Twelf's order.
    pub fn first(&self, search: Search<'_>, budget: &Budget) -> Result<Option<Solution>, Halt> {
        self.first_noting(search, budget, None)
    }

    /// Like [`Prover::first`]. It also adds to `used` each clause whose head matched a goal.
    pub fn first_noting(
        &self,
        search: Search<'_>,
        budget: &Budget,
        used: Option<&mut Vec<ConstId>>,
    ) -> Result<Option<Solution>, Halt> {
        let mut first = None;
        self.solve_noting(search, budget, used, &mut |solution| {
            first = Some(solution);
            ControlFlow::Break(())
        })?;
        Ok(first)
    }
}
