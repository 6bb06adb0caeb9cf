//! Steps by name: both the writing and the following of a certificate's trace.

use std::sync::Arc;

use super::first_version::WayHasher;
use super::format::{Move, VERSIONS};
use crate::diagnostic::Halt;
use crate::explore::{Problem, Replay};
use crate::limits::{Budget, Limit};
use crate::rewrite::{Effort, Reference, State, Step, Walk};

/// A place on a trace, which the reference engine moves along.
pub struct Cursor<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    /// The problem's engine, with the order of ways that the certificate's version has.
    ordering: Reference,
    walk: Walk,
    /// At each state so far, all the steps that applied had the same effect.
    pub was_forced: bool,
    /// Some rule that was taken had unordered premises and several ways, which the versions count differently.
    pub chose_atoms: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(problem: &'a Problem, version: u64, budget: &'a Budget) -> Cursor<'a> {
        let mut ordering = problem.reference.clone();
        if version == VERSIONS[0] {
            let hasher = WayHasher::new(&problem.program().signature);
            ordering = ordering.with_ways_by(Arc::new(move |atoms| hasher.key(atoms)));
        }
        let walk = Walk::new(&problem.reference, problem.start.clone());
        Cursor { problem, budget, ordering, walk, was_forced: true, chose_atoms: false }
    }

    /// Goes to where a replay has come to.
    pub fn catch_up(&mut self, replay: &Replay<'_>) {
        self.walk = Walk::new(&self.problem.reference, replay.state().clone());
        self.was_forced = replay.was_forced;
    }

    pub fn state(&self) -> &State {
        self.walk.state()
    }

    pub fn has_ended(&mut self) -> Result<bool, Halt> {
        let steps = self.walk.steps(&self.problem.reference, Effort::FULL, self.budget)?;
        if steps.list.is_empty() && !steps.complete {
            return Err(Limit::Steps.into());
        }
        Ok(steps.list.is_empty())
    }

    fn name(&self, step: &Step) -> &'a str {
        &self.problem.program().signature[step.rule.declaration].name
    }

    /// The ways in which a rule applies, as far as this much effort finds them.
    fn ways(&mut self, rule: &str, raises: usize) -> Result<Vec<Step>, Halt> {
        let mut efforts = std::iter::successors(Some(Effort::FIRST), |it| it.raised(self.budget));
        let effort = efforts.nth(raises).ok_or(Limit::Steps)?;
        let mut steps = self.walk.steps(&self.ordering, effort, self.budget)?;
        self.was_forced &= steps.only().is_some();
        steps.list.retain(|step| self.name(step) == rule);
        let has_atoms = |step: &Step| step.rule.unordered.iter().any(|it| !it.is_condition());
        self.chose_atoms |= steps.list.len() > 1 && steps.list.iter().any(has_atoms);
        Ok(steps.list)
    }

    /// Takes a step that applies, and says which it was.
    pub fn record(&mut self, step: &Step) -> Result<Move, Halt> {
        let (rule, mut effort) = (self.name(step), 0);
        let way = loop {
            match self.ways(rule, effort)?.iter().position(|other| other.same_effect(step)) {
                Some(way) => break way,
                None => effort += 1,
            }
        };
        self.walk.take(&self.problem.reference, step);
        Ok(match (way, effort) {
            (0, 0) => Move::First(rule.to_owned()),
            _ => Move::Chosen { rule: rule.to_owned(), way, effort },
        })
    }

    /// Takes the step that a move names, and says whether there is one.
    pub fn follow(&mut self, named: &Move) -> Result<bool, Halt> {
        let (rule, way, effort) = match named {
            Move::First(rule) => (rule, 0, 0),
            Move::Chosen { rule, way, effort } => (rule, *way, *effort),
        };
        let step = self.ways(rule, effort)?.into_iter().nth(way);
        Ok(step.map(|step| self.walk.take(&self.problem.reference, &step)).is_some())
    }
}
