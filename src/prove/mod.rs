//! Backward proof search, and the built-in judgments.

pub mod agenda;
pub mod decide;
mod failure;
#[cfg(test)]
pub mod generate;
mod procedure;
mod proof;
pub mod resolver;
mod search;
#[cfg(test)]
mod tests;
mod trace;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

pub use self::failure::{ClauseAttempt, Failure, Unmet};
use self::procedure::Procedure;
use self::resolver::{Resolver, Scope};
use self::search::{DepthFirst, Settings};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Head, Signature, Term};
use crate::limits::Budget;
use crate::rules::Variables;
use crate::rules::{Argument, Clause};

/// One way to prove some goals.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The value of each variable. What the search left open stands as `Head::Meta`.
    pub values: Vec<Term>,
    /// A proof term for each goal, if they were asked for.
    pub proofs: Vec<Term>,
    /// The equations that what is open must satisfy. Each has an unknown at the head of both sides,
    /// so they have a solution.
    pub constraints: Vec<Term>,
}

impl Solution {
    /// One that leaves nothing open, and comes with no proof.
    pub fn of_values(values: Vec<Term>) -> Solution {
        Solution { values, proofs: Vec::new(), constraints: Vec::new() }
    }

    /// The clauses that its proofs are made of.
    pub fn clauses(&self, signature: &Signature) -> Vec<ConstId> {
        let (mut found, mut pending) =
            (rustc_hash::FxHashSet::default(), Vec::from_iter(&self.proofs));
        let mut premises = rustc_hash::FxHashMap::default();
        while let Some(proof) = pending.pop() {
            let Some((clause, spine)) = proof.as_constant() else {
                pending.extend(proof.shape().children().map(|(child, _)| child));
                continue;
            };
            found.insert(clause);
            let arguments = premises
                .entry(clause)
                .or_insert_with(|| Clause::arguments_of(&signature[clause].classifier));
            let is_premise =
                |(argument, _): &(&Argument, &Term)| matches!(argument, Argument::Premise(_));
            pending.extend(arguments.iter().zip(spine).filter(is_premise).map(|(_, proof)| proof));
        }
        found.into_iter().collect()
    }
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
    /// By family. A page and a procedure are each made when a goal first needs them.
    pages: Arc<Vec<OnceLock<Box<Page>>>>,
}

const PAGE: usize = 256;
type Page = [OnceLock<Box<Procedure>>; PAGE];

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

impl Default for Prover {
    fn default() -> Prover {
        Prover::new(&Signature::default())
    }
}

impl fmt::Debug for Prover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prover").finish_non_exhaustive()
    }
}

/// The procedure of a family, if a goal has needed it.
fn made(pages: &mut [OnceLock<Box<Page>>], family: ConstId) -> Option<&mut Procedure> {
    Some(pages[family.index() / PAGE].get_mut()?[family.index() % PAGE].get_mut()?)
}

impl Prover {
    pub fn new(signature: &Signature) -> Prover {
        let pages = (0..signature.len().div_ceil(PAGE)).map(|_| OnceLock::new()).collect();
        Prover { signature: signature.clone(), pages: Arc::new(pages) }
    }

    /// Moves on to an extension of the signature, in time that depends only on what is new.
    pub fn advance(&mut self, signature: &Signature) {
        let Some(pages) = Arc::get_mut(&mut self.pages) else {
            return *self = Prover::new(signature);
        };
        pages.resize_with(signature.len().div_ceil(PAGE), OnceLock::new);
        for id in (self.signature.len()..signature.len()).map(|index| ConstId(index as u32)) {
            if let Some(family) = signature[id].clause_of()
                && let Some(procedure) = made(pages, family)
            {
                procedure.add(signature, id);
            }
        }
        for family in signature.committed_since(&self.signature) {
            if let Some(procedure) = made(pages, family) {
                procedure.deterministic = true;
            }
        }
        self.signature = signature.clone();
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The compiled clauses of a family.
    pub fn procedure(&self, family: ConstId) -> &Procedure {
        let compile = || Box::new(Procedure::new(&self.signature, family));
        let blank = || Box::new([const { OnceLock::new() }; PAGE]);
        let page = self.pages[family.index() / PAGE].get_or_init(blank);
        page[family.index() % PAGE].get_or_init(compile)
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

    /// The clauses that the first proof is made of, if there is one.
    pub fn clauses_in_proof(
        &self,
        search: Search<'_>,
        budget: &Budget,
    ) -> Result<Vec<ConstId>, Halt> {
        let solution = self.first(Search { wants_proofs: true, ..search }, budget)?;
        Ok(solution.map_or(Vec::new(), |solution| solution.clauses(&self.signature)))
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
