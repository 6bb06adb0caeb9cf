//! Overlap analysis: which rules keep a machine from being deterministic.
//!
//! A machine is deterministic if it has *active* predicates, such as `eval` and `retn`, of which
//! every rule consumes one atom and makes at most one, and if no two steps apply at one such atom.
//! Then at most one step ever applies in a run that starts with one active atom. The analysis is
//! sound: it may report an overlap that no state shows, and misses none.

mod entail;
mod functional;
mod situation;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;

pub use functional::Analysis;
pub use situation::Situation;

use super::index::rivals;
use super::symbolic::{Unknowns, clash};
use crate::lf::{ConstId, Modality, Term};
use crate::limits::deeper;
use crate::rules::{Premise, Program, Rule};

/// How many sets of predicates are tried as the active ones, beyond one for each rule.
const MAX_GUESSES: usize = 1000;

/// The groups of source rules that can apply to the same state.
pub fn overlaps(program: &Program, analysis: &mut Analysis) -> Vec<Vec<ConstId>> {
    let rules: Vec<&Rule> = program.rules.iter().map(|rule| &**rule).collect();
    let sources = |rule: &Rule| -> Vec<ConstId> {
        match &program.signature[rule.declaration].origins[..] {
            [] => vec![rule.declaration],
            origins => origins.iter().map(|origin| origin.clause).collect(),
        }
    };
    let (mut active, mut groups) = (Vec::new(), Vec::new());
    if !find_active(&rules, &mut active, &mut (MAX_GUESSES + rules.len())) {
        active = rules.iter().filter_map(|rule| Term::predicate(consumed(rule).next()?)).collect();
        let forks =
            rules.iter().filter(|rule| count(consumed(rule), &active) != 1 || forks(rule, &active));
        groups.extend(forks.map(|rule| sources(rule)));
    }
    analysis.extend(&program.signature);
    let focused: Vec<Focused<'_>> =
        rules.iter().filter_map(|it| Focused::new(it, &active)).collect();
    let near = focused.iter().map(|it| (0..2).map(|at| it.window.get(it.position + at)).collect());
    let (rivals, mut joined) = (rivals(near), UnionFind::<usize>::new(focused.len()));
    for (position, second) in focused.iter().enumerate() {
        for earlier in rivals.before(position) {
            let first = &focused[earlier];
            if !joined.equiv(earlier, position) && first.meets(second, analysis) {
                joined.union(earlier, position);
                groups.push([sources(first.rule), sources(second.rule)].concat());
            }
        }
        if second.floats(program) || second.fires_in_two_ways(analysis) {
            let blamed = analysis.blame(conditions(second.rule)).unwrap_or_default();
            groups.push([sources(second.rule), blamed].concat());
        }
    }
    merge(&groups, program.signature.len())
}

fn consumed(rule: &Rule) -> impl Iterator<Item = &Term> {
    let linear = rule.unordered.iter().filter(|it| matches!(it, Premise::Consume(_)));
    rule.ordered.iter().chain(linear.map(Premise::term))
}

fn conditions(rule: &Rule) -> impl Iterator<Item = &Term> {
    rule.unordered.iter().filter(|it| matches!(it, Premise::Condition(_))).map(Premise::term)
}

fn is_active(atom: &Term, active: &[ConstId]) -> bool {
    atom.predicate().is_some_and(|predicate| active.contains(&predicate))
}

fn count<'a>(atoms: impl IntoIterator<Item = &'a Term>, active: &[ConstId]) -> usize {
    atoms.into_iter().filter(|atom| is_active(atom, active)).count()
}

fn forks(rule: &Rule, active: &[ConstId]) -> bool {
    count(consumed(rule), active) > 1 || count(&rule.conclusion, active) > 1
}

/// Extends `active` until every rule consumes one active atom.
fn find_active(rules: &[&Rule], active: &mut Vec<ConstId>, guesses: &mut usize) -> bool {
    if *guesses == 0 || rules.iter().any(|rule| forks(rule, active)) {
        return false;
    }
    *guesses -= 1;
    let Some(rule) = rules.iter().find(|rule| count(consumed(rule), active) == 0) else {
        return true;
    };
    consumed(rule).filter_map(Term::predicate).any(|guess| {
        active.push(guess);
        deeper(|| find_active(rules, active, guesses)) || active.pop().is_none()
    })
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
    fn new(rule: &'a Rule, active: &[ConstId]) -> Option<Focused<'a>> {
        let (position, atom) = consumed(rule).enumerate().find(|(_, it)| is_active(it, active))?;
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
        let atoms = self.rule.unordered.iter().filter(|it| !matches!(it, Premise::Condition(_)));
        let patterns = self.rule.ordered.iter().chain(atoms.map(Premise::term));
        situation.enter(&self.rule.variables, patterns, conditions(self.rule))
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
        let mut effect = consumed(self.rule).chain(&self.rule.conclusion);
        self.window.iter().chain(&fresh).all(|it| situation.unify(&one.of(it), &other.of(it)))
            && situation.saturate()
            && !effect.all(|atom| situation.are_equal(&one.of(atom), &other.of(atom)))
    }
}

/// Joins the groups that have a rule in common.
fn merge(groups: &[Vec<ConstId>], declarations: usize) -> Vec<Vec<ConstId>> {
    let mut joined = UnionFind::<usize>::new(declarations);
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        joined.union(pair[0].index(), pair[1].index());
    }
    let mut merged: IndexMap<usize, Vec<ConstId>> = IndexMap::new();
    for &rule in BTreeSet::from_iter(groups.iter().flatten()) {
        merged.entry(joined.find_mut(rule.index())).or_default().push(rule);
    }
    merged.into_values().collect()
}
