//! A state that remembers where rules may apply, so that a step costs the same in a long one.
//!
//! Invariant: `sites` is what [`Reference::sites`] gives for the whole ordered part.

use super::matching::may_match;
use super::{Effort, Reference, State, Step, Steps};
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::limits::Budget;
use crate::rules::Goal;

/// The most atoms of a goal that are watched.
const WATCHED: usize = 4;

/// A rule whose ordered premises may match from a position on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub position: usize,
    /// A position in [`crate::rules::Program::rules`].
    pub rule: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Walk {
    state: State,
    sites: Vec<Site>,
    /// Patterns, each with the number of ordered atoms that may match it.
    watched: Vec<(Term, usize)>,
}

impl Walk {
    pub fn new(reference: &Reference, state: State) -> Walk {
        Walk { sites: reference.sites(&state, 0..state.ordered.len()), state, watched: Vec::new() }
    }

    /// A walk that keeps count of the atoms that a goal looks for anywhere in the ordered part.
    pub fn watching(self, goal: &Goal) -> Walk {
        let patterns = goal
            .ordered_atoms()
            .filter(|pattern| goal.has_stretch() && pattern.as_constant().is_some());
        let count = |pattern| self.state.in_order().filter(|atom| may_match(pattern, atom)).count();
        let watched =
            patterns.take(WATCHED).map(|pattern| (pattern.clone(), count(pattern))).collect();
        Walk { watched, ..self }
    }

    /// Whether the state surely does not match the goal that is watched.
    pub fn misses_goal(&self) -> bool {
        self.watched.iter().any(|&(_, count)| count == 0)
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn sites(&self) -> &[Site] {
        &self.sites
    }

    /// The steps that apply, in an order that depends on the state alone.
    pub fn steps(
        &self,
        reference: &Reference,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Steps, Halt> {
        reference.steps_at(&self.state, &self.sites, effort, budget)
    }

    /// Those of the steps that begin at or after `focus`, or have no ordered premise.
    pub fn steps_from(
        &self,
        reference: &Reference,
        focus: usize,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Steps, Halt> {
        let first = self.sites.partition_point(|it| it.position < focus);
        reference.steps_at(&self.state, &self.sites[first..], effort, budget)
    }

    /// The first step that begins at or after `focus`, or else the first of any kind.
    pub fn first_step(
        &self,
        reference: &Reference,
        focus: usize,
        budget: &Budget,
    ) -> Result<Option<Step>, Halt> {
        let (before, from) =
            self.sites.split_at(self.sites.partition_point(|it| it.position < focus));
        reference.first_step(&self.state, from.iter().chain(before).copied(), budget)
    }

    /// Takes one of the steps that apply.
    pub fn take(&mut self, reference: &Reference, step: &Step) {
        self.recount(step.position, step.rule.ordered.len(), &step.products.ordered);
        self.state.apply(step);
        self.rescan(reference, step.position, step.rule.ordered.len(), step.products.ordered.len());
    }

    /// The walk after one of the steps that apply.
    pub fn after(&self, reference: &Reference, step: &Step) -> Walk {
        let mut walk = self.clone();
        walk.take(reference, step);
        walk
    }

    /// The same walk without one copy of each of these unordered atoms.
    pub fn without(&self, atoms: &[Term]) -> Walk {
        Walk { state: self.state.without(atoms), ..self.clone() }
    }

    /// Puts `atoms` in the place of `count` ordered atoms.
    pub fn splice(&mut self, reference: &Reference, position: usize, count: usize, atoms: &[Term]) {
        self.recount(position, count, atoms);
        self.state.splice(position, count, atoms);
        self.rescan(reference, position, count, atoms.len());
    }

    fn recount(&mut self, position: usize, removed: usize, added: &[Term]) {
        for (pattern, count) in &mut self.watched {
            let old = (position..position + removed).map(|at| &self.state.ordered[at]);
            *count -= old.filter(|atom| may_match(pattern, atom)).count();
            *count += added.iter().filter(|atom| may_match(pattern, atom)).count();
        }
    }

    fn rescan(&mut self, reference: &Reference, position: usize, removed: usize, added: usize) {
        if removed == 0 && added == 0 {
            return;
        }
        let from = position.saturating_sub(reference.width().saturating_sub(1));
        let first = self.sites.partition_point(|site| site.position < from);
        let last = self.sites.partition_point(|site| site.position < position + removed);
        for site in &mut self.sites[last..] {
            site.position = site.position - removed + added;
        }
        self.sites.splice(first..last, reference.sites(&self.state, from..position + added));
    }
}
