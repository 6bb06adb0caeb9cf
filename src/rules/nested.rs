//! The nested rules that hidden predicates stand for.
//!
//! Invariant: two nested rules get one predicate exactly when they are equal as functions of what
//! they capture. Such a function holds all the rules within it, so building one at each level of
//! a deep nest would take quadratic time. It is built only to be shown, or to be compared with a
//! rule of the same skeleton.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::OnceLock;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Variables;
use crate::lf::{Connective, ConstId, Head, Modality, Occurs, Term, VarId, VarSet};
use crate::limits::deeper;

/// Up to this size, walking a proposition again is cheaper than remembering it.
const SMALL: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Nested {
    /// Without its mark.
    pub rule: Term,
    pub modality: Modality,
    /// In order of first occurrence. The rule's other variables are local to it.
    pub captured: Vec<VarId>,
    /// Those of the declaration. `None` until it has been read to its end.
    pub variables: Option<Variables>,
    pub function: OnceLock<Term>,
}

impl Nested {
    /// The rule as a function of what it captures. `reading` are the variables of the declaration
    /// that is being read.
    pub fn function(&self, reading: &Variables) -> &Term {
        self.function.get_or_init(|| {
            let variables = self.variables.as_ref().unwrap_or(reading);
            let captured: VarSet = self.captured.iter().copied().collect();
            let mut local: Vec<VarId> =
                self.rule.variables().difference(&captured).copied().collect();
            local.sort_unstable();
            let closed = match (self.modality, variables.quantify(&local, &self.rule)) {
                (Modality::Ordered, closed) => closed,
                (modality, closed) => Term::connective(Connective::Mark(modality), [closed]),
            };
            let heads: Vec<Head> = captured.iter().map(|&variable| Head::Var(variable)).collect();
            let abstracted =
                |body, &variable: &VarId| Term::lam(variables[variable].name.clone(), body);
            captured.iter().rev().fold(closed.bind(&heads), abstracted)
        })
    }
}

/// The hidden predicates of one program.
#[derive(Clone, Debug, Default)]
pub(super) struct Hidden {
    pub nested: FxHashMap<ConstId, Nested>,
    /// The first predicate of each skeleton.
    firsts: FxHashMap<u64, ConstId>,
    /// The others, by their functions.
    others: FxHashMap<Term, ConstId>,
}

impl Hidden {
    /// The predicate of an equal rule. If there is none, the rule is filed under `next`.
    pub fn intern(
        &mut self,
        nested: Nested,
        skeleton: u64,
        next: ConstId,
        reading: &Variables,
    ) -> ConstId {
        let first = *self.firsts.entry(skeleton).or_insert(next);
        let predicate = match self.nested.get(&first) {
            Some(known) if known.function(reading) != nested.function(reading) => {
                *self.others.entry(nested.function(reading).clone()).or_insert(next)
            }
            _ => first,
        };
        self.nested.entry(predicate).or_insert(nested);
        predicate
    }
}

/// The variables of a proposition, each with a rank that is higher the earlier it first occurs.
#[derive(Clone, Default)]
struct Occurrences {
    ranks: im::OrdMap<VarId, usize>,
    highest: usize,
}

impl Occurrences {
    /// Puts some variables, given in order, before the others.
    fn prepend(&mut self, variables: impl DoubleEndedIterator<Item = VarId>) {
        for variable in variables.rev() {
            self.highest += 1;
            self.ranks.insert(variable, self.highest);
        }
    }

    fn in_order(&self, variables: impl Iterator<Item = VarId>) -> Vec<VarId> {
        let mut found: Vec<VarId> = variables.filter(|it| self.ranks.contains_key(it)).collect();
        found.sort_unstable_by_key(|variable| std::cmp::Reverse(self.ranks[variable]));
        found
    }
}

/// What is known of the large propositions in one declaration, by their addresses. Each entry
/// keeps its proposition alive.
#[derive(Default)]
pub(super) struct Survey {
    skeletons: FxHashMap<usize, (Term, u64)>,
    occurrences: FxHashMap<usize, (Term, Occurrences)>,
}

impl Survey {
    /// A hash of the connectives and predicates, which neither binders nor variables affect.
    pub fn skeleton(&mut self, proposition: &Term) -> u64 {
        let body = proposition.under_lambdas().1.target();
        let Some((connective, parts)) = body.as_connective() else {
            return FxBuildHasher.hash_one(body.predicate());
        };
        if let Some((_, known)) = self.skeletons.get(&body.address()) {
            return *known;
        }
        let mut hasher = FxBuildHasher.build_hasher();
        connective.hash(&mut hasher);
        deeper(|| parts.iter().for_each(|part| hasher.write_u64(self.skeleton(part))));
        if body.size() > SMALL {
            self.skeletons.insert(body.address(), (body.clone(), hasher.finish()));
        }
        hasher.finish()
    }

    /// Those of the `bound` variables that occur in a rule, in order of first occurrence.
    pub fn captured(&mut self, rule: &Term, bound: &VarSet) -> Vec<VarId> {
        if rule.size() <= SMALL {
            return rule.variables().into_iter().filter(|it| bound.contains(it)).collect();
        }
        self.occurrences(rule).in_order(bound.iter().copied())
    }

    fn occurrences(&mut self, term: &Term) -> Occurrences {
        if !term.has(Occurs::VAR) {
            return Occurrences::default();
        }
        if let Some((_, known)) = self.occurrences.get(&term.address()) {
            return known.clone();
        }
        let mut found = Occurrences::default();
        if term.size() <= SMALL || term.as_app().is_some() && term.as_connective().is_none() {
            found.prepend(term.variables().into_iter());
            return found;
        }
        let parts: Vec<&Term> = term.shape().children().map(|(part, _)| part).collect();
        for part in parts.into_iter().rev() {
            let earlier = deeper(|| self.occurrences(part));
            if found.ranks.is_empty() {
                found = earlier;
            } else {
                found.prepend(earlier.in_order(earlier.ranks.keys().copied()).into_iter());
            }
        }
        self.occurrences.insert(term.address(), (term.clone(), found.clone()));
        found
    }
}
