//! Closed sets: proofs that no trace from a state ends or reaches the goal, where no one turn repeats.
//!
//! A closed set is a list of [`Region`]s. Every path of symbolic steps from the state, or from a
//! region, comes into a region again within a stated number of steps, and meets no ending and no
//! goal on its way. By induction, no real trace meets either.
//!
//! [`ClosedSet::check`] shows this with `region`, `solve`, `arithmetic` and `cover`, on the `case`s
//! of `polyhedron` and `interval`. The other files only guess, and say when to.

mod align;
mod arithmetic;
mod case;
mod control;
mod cover;
mod describe;
mod guess;
mod interval;
mod lattice;
mod linear;
mod polyhedron;
mod region;
mod schedule;
mod setting;
mod solve;
mod widen;

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;

use self::case::Doubt;
pub use self::case::{Case, Symbol};
pub use self::describe::Description;
pub use self::interval::Interval;
pub use self::linear::Linear;
pub use self::region::{Region, Stack};
use self::region::{Successors, are_inert};
pub(super) use self::schedule::ClosureSearch;
use self::setting::Setting;
use super::{EndlessGoal, Options, Problem, Via};
use crate::lf::Role;
use crate::limits::{Budget, Limit};
use crate::rewrite::State;

#[derive(Clone, Debug, Default)]
pub struct ClosedSet {
    pub regions: Vec<Region>,
    pub stacks: Vec<Stack>,
    /// The most steps that a path takes before it is in a region.
    pub span: usize,
}

/// A closed set that was checked, without the regions that no path comes to.
#[derive(Clone, Debug)]
pub struct Closure {
    pub set: ClosedSet,
    /// The positions of the rules that fire on the paths from the regions.
    pub rules: BTreeSet<usize>,
    /// The fewest steps in which a path leads from a region back to it. 0 if none does.
    pub shortest_turn: u64,
    /// The side conditions at which paths stop, since their proof search never ends.
    pub endless: Vec<Arc<EndlessGoal>>,
    /// Whether some path writes output, in the set or on the way to it.
    writes: bool,
}

impl ClosedSet {
    /// Whether it is closed and holds all traces from a state. A side condition that is cut
    /// short goes to [`EndlessGoal::prove`] with `search_steps`, on the reference engine.
    pub fn holds_from(
        &self,
        problem: &Problem,
        state: &State,
        search_steps: u64,
        budget: &Budget,
    ) -> Result<bool, Limit> {
        let Some(mut setting) = Setting::new(problem, budget, u64::MAX) else { return Ok(false) };
        setting.conditions = (search_steps, Options { via: Via::Reference, ..Options::default() });
        match self.check(Region::of_state(state, &setting), &setting) {
            Err(Doubt::Limit(limit)) => Err(limit),
            checked => Ok(checked.is_ok()),
        }
    }

    fn check(&self, start: Region, setting: &Setting) -> Result<Closure, Doubt> {
        if !are_inert(&self.stacks, setting) {
            return Err(Doubt::GiveUp);
        }
        let (mut on_entry, mut rules, mut edges) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
        let entered = self.paths_from(start, &mut on_entry, setting)?;
        let mut reached: IndexSet<usize> = entered.into_iter().map(|(region, _)| region).collect();
        while let Some(&source) = reached.get_index(edges.len()) {
            let ends = self.paths_from(self.regions[source].clone(), &mut rules, setting)?;
            edges.push(Vec::from_iter(
                ends.into_iter().map(|(to, steps)| (reached.insert_full(to).0, steps)),
            ));
        }
        // In their old order, so that each path ends where it did.
        reached.sort_unstable();
        let regions = reached.iter().map(|&it| self.regions[it].clone()).collect();
        let (set, endless) = (ClosedSet { regions, ..self.clone() }, setting.endless());
        let output = setting.signature().with_role(Role::Output);
        let mut produced =
            rules.union(&on_entry).flat_map(|&it| &setting.problem.program().rules[it].conclusion);
        let writes = output.is_some() && produced.any(|atom| atom.predicate() == output);
        Ok(Closure { set, rules, shortest_turn: shortest_cycle(&edges), endless, writes })
    }

    /// The region at which each path from `start` ends, with its length.
    fn paths_from(
        &self,
        start: Region,
        rules: &mut BTreeSet<usize>,
        setting: &Setting,
    ) -> Result<Vec<(usize, u64)>, Doubt> {
        let (mut paths, mut ends) = (vec![(start, 0)], Vec::new());
        while let Some((region, length)) = paths.pop() {
            if length >= self.span {
                return Err(Doubt::GiveUp);
            }
            let mut found = Successors::default();
            region.successors(setting, &self.stacks, &mut found)?;
            for (rule, region) in found.regions {
                rules.insert(rule);
                match self.region_that_covers(&region, setting)? {
                    Some(end) => ends.push((end, length as u64 + 1)),
                    None => paths.push((region, length + 1)),
                }
            }
        }
        Ok(ends)
    }

    /// The last, since a region that was found later tends to be more general.
    fn region_that_covers(
        &self,
        region: &Region,
        setting: &Setting,
    ) -> Result<Option<usize>, Limit> {
        for (position, pattern) in self.regions.iter().enumerate().rev() {
            if pattern.covers(region, &self.stacks, setting)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Whether it has finitely many states, so that a trace in it comes back to one.
    fn is_finite(&self) -> bool {
        self.regions.iter().all(|Region { case, below, .. }| {
            let is_bounded = |form: &Linear| {
                case.facts.lower_bound(form).and(case.facts.upper_bound(form)).is_some()
            };
            below.is_none()
                && case.symbols.iter().all(|symbol| match symbol {
                    Symbol::Sum(form) => is_bounded(form),
                    other => matches!(other, Symbol::Integer),
                })
        })
    }
}

/// The least weight of a cycle, by Floyd and Warshall's method.
fn shortest_cycle(edges: &[Vec<(usize, u64)>]) -> u64 {
    let mut distances = vec![vec![u64::MAX; edges.len()]; edges.len()];
    for (row, edges) in distances.iter_mut().zip(edges) {
        edges.iter().for_each(|&(to, weight)| row[to] = row[to].min(weight));
    }
    for via in 0..edges.len() {
        let onward = distances[via].clone();
        for row in distances.iter_mut().filter(|row| row[via] < u64::MAX) {
            let first = row[via];
            row.iter_mut()
                .zip(&onward)
                .for_each(|(it, rest)| *it = first.saturating_add(*rest).min(*it));
        }
    }
    (0..edges.len()).map(|it| distances[it][it]).filter(|&it| it < u64::MAX).min().unwrap_or(0)
}
