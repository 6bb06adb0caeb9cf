//! Looks for predicates of which every rule consumes one atom and makes at most one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::consumed;
use crate::lf::{ConstId, Term};
use crate::limits::deeper;
use crate::rules::Rule;

/// How many sets of predicates are tried, beyond one for each rule.
const MAX_GUESSES: usize = 1000;

pub type Active = FxHashSet<ConstId>;

pub fn is_active(atom: &Term, active: &Active) -> bool {
    atom.predicate().is_some_and(|predicate| active.contains(&predicate))
}

pub fn count<'a>(atoms: impl IntoIterator<Item = &'a Term>, active: &Active) -> usize {
    atoms.into_iter().filter(|atom| is_active(atom, active)).count()
}

pub fn forks(rule: &Rule, active: &Active) -> bool {
    count(consumed(rule), active) > 1 || count(&rule.conclusion, active) > 1
}

pub fn find(rules: &[&Rule]) -> Option<Active> {
    let mut users: FxHashMap<ConstId, Vec<&Rule>> = FxHashMap::default();
    for &rule in rules {
        for predicate in consumed(rule).chain(&rule.conclusion).filter_map(Term::predicate) {
            users.entry(predicate).or_default().push(rule);
        }
    }
    let mut search =
        Search { users, active: Active::default(), guesses: MAX_GUESSES + rules.len() };
    search.extend(rules).then_some(search.active)
}

struct Search<'a> {
    /// The rules that consume or make each predicate.
    users: FxHashMap<ConstId, Vec<&'a Rule>>,
    /// No rule forks on them.
    active: Active,
    guesses: usize,
}

impl Search<'_> {
    /// Adds predicates until each of `rules` consumes an active atom.
    fn extend(&mut self, rules: &[&Rule]) -> bool {
        let Some(left) = self.guesses.checked_sub(1) else { return false };
        self.guesses = left;
        let lacks = |rule: &&Rule| count(consumed(rule), &self.active) == 0;
        let Some(first) = rules.iter().position(lacks) else { return true };
        consumed(rules[first]).filter_map(Term::predicate).any(|guess| {
            self.active.insert(guess);
            let fits = !self.users[&guess].iter().any(|rule| forks(rule, &self.active))
                && deeper(|| self.extend(&rules[first + 1..]));
            if !fits {
                self.active.remove(&guess);
            }
            fits
        })
    }
}
