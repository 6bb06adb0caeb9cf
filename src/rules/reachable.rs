//! The rules that may ever fire, judged only by which kinds of thing they need and make.
//!
//! Invariant: a rule is left out only if it needs something that is not there at the start, and
//! that no rule which may fire makes. The time is linear in the rules.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Program, Rule};
use crate::lf::{ConstId, Term};

/// Whether each rule may fire. What those make is added to `possible`.
pub fn reachable<'r, R, K: Copy + Eq + Hash, Needs, Makes>(
    rules: &'r [R],
    possible: &mut FxHashSet<K>,
    needs: impl Fn(&'r R) -> Needs,
    makes: impl Fn(&'r R) -> Makes,
) -> Vec<bool>
where
    Needs: IntoIterator<Item = K>,
    Makes: IntoIterator<Item = K>,
{
    let mut may_fire = vec![false; rules.len()];
    // Each rule waits for one of the things that it lacks, and is looked at again then.
    let mut waiting: FxHashMap<K, SmallVec<[usize; 2]>> = FxHashMap::default();
    let mut pending: Vec<usize> = (0..rules.len()).rev().collect();
    while let Some(rule) = pending.pop() {
        if let Some(lacking) = needs(&rules[rule]).into_iter().find(|it| !possible.contains(it)) {
            waiting.entry(lacking).or_default().push(rule);
            continue;
        }
        may_fire[rule] = true;
        for made in makes(&rules[rule]) {
            possible.insert(made);
            pending.extend(waiting.remove(&made).unwrap_or_default());
        }
    }
    may_fire
}

impl Program {
    /// The rules that may fire from atoms of these predicates, which gain those that may come.
    pub fn reachable_rules(&self, predicates: &mut FxHashSet<ConstId>) -> Vec<Arc<Rule>> {
        let may_fire = reachable(
            &self.rules,
            predicates,
            |rule| rule.premise_atoms().filter_map(Term::predicate),
            |rule| rule.conclusion.iter().filter_map(Term::predicate),
        );
        self.rules.iter().zip(may_fire).filter(|it| it.1).map(|it| it.0.clone()).collect()
    }
}
