//! Overlap analysis: which rules keep a machine from being deterministic.
//!
//! A machine is deterministic if it has *active* predicates, such as `eval` and `retn`, of which
//! every rule consumes one atom and makes at most one, and if no two steps apply at one such atom.
//! Then at most one step ever applies in a run that starts with one active atom. The analysis is
//! sound: it may report an overlap that no state shows, and misses none.

mod entail;
mod functional;
mod situation;

use std::sync::{Arc, OnceLock};

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

pub use functional::Analysis;
pub use situation::Situation;

use super::Machine;
use super::index::rivals;
use super::symbolic::{Unknowns, clash};
use crate::lf::{ConstId, Modality, Signature, Term};
use crate::limits::must_stop;
use crate::rules::active::Active;
use crate::rules::{Program, Rule};

/// The overlaps of a flat machine, found when they are first asked for. A run never asks.
#[derive(Default)]
pub struct Overlaps {
    source: Signature,
    signature: Signature,
    rules: Vec<ConstId>,
    groups: OnceLock<Vec<Vec<ConstId>>>,
}

impl Overlaps {
    pub fn of(flat: &Machine, source: &Signature) -> Arc<Overlaps> {
        let (signature, rules) = (flat.signature.clone(), flat.rules.clone());
        Arc::new(Overlaps { source: source.clone(), signature, rules, groups: OnceLock::new() })
    }

    pub fn groups(&self) -> &[Vec<ConstId>] {
        if let Some(known) = self.groups.get() {
            return known;
        }
        let program = Program::of(&self.signature, self.rules.iter().copied());
        let found = overlaps(&program, &mut Analysis::new(&self.source));
        if must_stop() { &[] } else { self.groups.get_or_init(|| found) }
    }
}

/// The groups of source rules that can apply to the same state.
pub fn overlaps(program: &Program, analysis: &mut Analysis) -> Vec<Vec<ConstId>> {
    let rules: Vec<&Rule> = program.rules.iter().map(|rule| &**rule).collect();
    let sources = |rule: &Rule| -> Vec<ConstId> {
        match &program.signature[rule.declaration].origins[..] {
            [] => vec![rule.declaration],
            origins => origins.iter().map(|origin| origin.clause).collect(),
        }
    };
    let mut groups = Vec::new();
    let active = Active::sequential(&rules).unwrap_or_else(|| {
        let active: Active =
            rules.iter().filter_map(|rule| Term::predicate(rule.consumed().next()?)).collect();
        let forks = rules.iter().filter(|rule| !active.is_sequential(rule));
        groups.extend(forks.map(|rule| sources(rule)));
        active
    });
    analysis.extend(&program.signature);
    let focused: Vec<Focused<'_>> =
        rules.iter().filter_map(|it| Focused::new(it, &active)).collect();
    let near = focused.iter().map(|it| {
        let places = [it.position, it.position + 1, it.position.wrapping_sub(1)];
        places.map(|at| it.window.get(at)).to_vec()
    });
    rivals(near).join(|first, second| {
        let (first, second) = (&focused[first], &focused[second]);
        let meets = first.meets(second, analysis);
        groups.extend(meets.then(|| [sources(first.rule), sources(second.rule)].concat()));
        meets
    });
    for one in focused.iter().take_while(|_| !must_stop()) {
        if one.floats(program) || one.fires_in_two_ways(analysis) {
            let blamed = analysis.blame(one.rule.conditions()).unwrap_or_default();
            groups.push([sources(one.rule), blamed].concat());
        }
    }
    merge(&groups)
}

/// A rule, seen from the active atom that it consumes.
struct Focused<'a> {
    rule: &'a Rule,
    /// The premises whose place in the state the active atom fixes.
    window: &'a [Term],
    /// Where the active atom stands among them.
    position: usize,
}

impl<'a> Focused<'a> {
    fn new(rule: &'a Rule, active: &Active) -> Option<Focused<'a>> {
        let (position, atom) = rule.consumed().enumerate().find(|(_, it)| active.holds(it))?;
        Some(match position < rule.ordered.len() {
            true => Focused { rule, window: &rule.ordered, position },
            false => Focused { rule, window: std::slice::from_ref(atom), position: 0 },
        })
    }

    /// Whether the rule reads or writes the ordered part at a place that its active atom leaves open.
    fn floats(&self, program: &Program) -> bool {
        let is_ordered = |atom: &Term| program.modality(atom) == Modality::Ordered;
        !is_ordered(&self.window[self.position])
            && self.rule.ordered.iter().chain(&self.rule.conclusion).any(is_ordered)
    }

    fn aligned<'b>(&'b self, other: &'b Focused<'a>) -> impl Iterator<Item = (&'b Term, &'b Term)> {
        let shared = self.position.min(other.position);
        self.window[self.position - shared..].iter().zip(&other.window[other.position - shared..])
    }

    fn enter(&self, situation: &mut Situation<'_>) -> Unknowns {
        situation.enter_rule(self.rule)
    }

    fn meets(&self, other: &Focused<'a>, analysis: &Analysis) -> bool {
        if self.aligned(other).any(|(left, right)| clash(left, right)) {
            return false;
        }
        let mut situation = Situation::new(analysis);
        let (own, theirs) = (self.enter(&mut situation), other.enter(&mut situation));
        self.aligned(other).all(|(left, right)| situation.unify(&own.of(left), &theirs.of(right)))
            && !situation.is_impossible()
    }

    /// Whether two solutions of the unordered premises may lead to different states.
    fn fires_in_two_ways(&self, analysis: &Analysis) -> bool {
        if self.rule.unordered.is_empty() {
            return false;
        }
        let mut situation = Situation::new(analysis);
        let (one, other) = (self.enter(&mut situation), self.enter(&mut situation));
        let fresh = self.rule.variables.terms(&self.rule.fresh);
        let mut effect = self.rule.consumed().chain(&self.rule.conclusion);
        self.window.iter().chain(&fresh).all(|it| situation.unify(&one.of(it), &other.of(it)))
            && situation.saturate()
            && !effect.all(|atom| situation.are_equal(&one.of(atom), &other.of(atom)))
    }
}

/// Joins the groups that have a rule in common.
fn merge(groups: &[Vec<ConstId>]) -> Vec<Vec<ConstId>> {
    let mut rules: IndexSet<ConstId> = groups.iter().flatten().copied().collect();
    rules.sort_unstable();
    let mut joined = UnionFind::<usize>::new(rules.len());
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        let [first, second] = [pair[0], pair[1]].map(|rule| rules.insert_full(rule).0);
        joined.union(first, second);
    }
    let mut merged: IndexMap<usize, Vec<ConstId>> = IndexMap::new();
    for (position, &rule) in rules.iter().enumerate() {
        merged.entry(joined.find_mut(position)).or_default().push(rule);
    }
    merged.into_values().collect()
}
