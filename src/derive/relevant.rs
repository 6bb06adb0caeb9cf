//! The rules of a large machine that matter to one query, so that a small run stays small.
//!
//! A predicate is *possible* if the query, a clause or a rule that may fire mentions it anywhere.
//! Invariant: a rule is left out only if it needs an atom of a predicate that is not possible.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Machine;
use crate::lf::{Class, Connective, ConstId, Signature, Term};
use crate::rules::{Program, reachable};

/// A machine with no more rules is run whole. A larger one keeps this many of the rules that have
/// only some of their atoms, since a stuck state is explained by those that nearly apply.
const FEW_RULES: usize = 1000;

impl Machine {
    /// [`Machine::program`], for runs from `start` alone.
    pub fn program_for(&self, start: &Term, goal: Option<&Term>) -> Program {
        if self.rules.len() <= FEW_RULES || self.translation.is_some() {
            return self.program();
        }
        let clauses =
            self.signature.iter().filter(|(_, it)| matches!(it.class(), Class::Object(_)));
        let roots = clauses.map(|(_, it)| &it.classifier).chain([start]).chain(goal);
        Program::of(&self.signature, relevant(&self.signature, &self.rules, roots, FEW_RULES))
    }
}

/// In order, the rules that may fire, and at most `near` of those that have some of their atoms.
fn relevant<'a>(
    signature: &'a Signature,
    rules: &[ConstId],
    roots: impl Iterator<Item = &'a Term>,
    near: usize,
) -> Vec<ConstId> {
    let needs = |&rule: &ConstId| needs(signature, &signature[rule].classifier);
    let makes = |&rule: &ConstId| mentions(signature, &signature[rule].classifier);
    let mut possible: FxHashSet<_> = roots.flat_map(|root| mentions(signature, root)).collect();
    let may_fire = reachable(rules, &mut possible, needs, makes);
    let mut room = 0..near;
    let is_kept = |&(rule, may_fire): &(&ConstId, bool)| {
        may_fire || needs(rule).iter().any(|it| possible.contains(it)) && room.next().is_some()
    };
    rules.iter().zip(may_fire).filter(is_kept).map(|(&rule, _)| rule).collect()
}

/// The predicates of the atoms without which a rule cannot fire.
fn needs(signature: &Signature, rule: &Term) -> SmallVec<[ConstId; 4]> {
    use Connective::{Around, Fuse, Left, Right};
    let mut found = SmallVec::new();
    if let Some((Left | Right | Around, [premises @ .., _])) = rule.target().as_connective() {
        for premise in premises {
            premise.walk(|part, _| {
                found.extend(signature.modality(part).and(part.predicate()));
                matches!(part.as_connective(), Some((Fuse, _)))
            });
        }
    }
    found
}

/// The predicates in a proposition or a clause.
fn mentions(signature: &Signature, term: &Term) -> SmallVec<[ConstId; 4]> {
    let mut found = SmallVec::new();
    term.walk(|part, _| {
        found.extend(signature.modality(part).and(part.predicate()));
        part.as_constant().is_none()
    });
    found
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::through_conclusions("r : b >-> c. s : a >-> b. t : d >-> a.", 0, "r s")]
    #[case::all_atoms_are_needed("r : a * b >-> c. s : c >-> d.", 0, "")]
    #[case::some_near_misses("r : a * b >-> c. s : a * c >-> d. t : c >-> d.", 1, "r")]
    #[case::through_nested_rules("r : a >-> (a >-> b). s : b >-> c.", 0, "r s")]
    #[case::with_no_atom("r : one >-> b. s : b >-> c.", 0, "r s")]
    #[case::a_condition_is_no_atom("q : type. r : a * not q >-> b.", 0, "r")]
    #[case::a_trace_in_a_clause("q : type. k : q <- (c >-> d). r : c >-> d.", 0, "r")]
    fn kept_from_a(#[case] rules: &str, #[case] near: usize, #[case] expected: &str) {
        let text = format!("a : prop ord. b : prop lin. c : prop ord. d : prop ord. {rules}");
        let signature = &crate::load::from_text(&text).signature;
        let start = Term::constant(signature.lookup("a").unwrap(), []);
        let clause = signature.lookup("k").map(|id| &signature[id].classifier);
        let rules = Vec::from_iter(signature.rules());
        let kept = relevant(signature, &rules, clause.into_iter().chain([&start]), near);
        assert_eq!(Vec::from_iter(kept.iter().map(|&id| &*signature[id].name)).join(" "), expected);
    }
}
