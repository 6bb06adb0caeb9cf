//! Active predicates: those at whose atoms all steps happen, such as `eval` and `retn`, or a Turing
//! machine's head.
//!
//! If every rule consumes an active atom, then in a state with just one no step applies anywhere
//! else. The search for such predicates is bounded, so it may miss a choice that exists.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Program, Rule};
use crate::lf::{ConstId, Modality, Term};
use crate::limits::deeper;

/// How many predicates are tried, beyond one for each constraint.
const MOST_GUESSES: usize = 2000;

/// A set of predicates that count as active.
#[derive(Default)]
pub struct Active(FxHashSet<ConstId>);

/// The predicates of some atoms, of which a certain number must be active.
pub struct Constraint {
    /// In the order in which to try them.
    pub predicates: Vec<ConstId>,
    pub needs_one: bool,
    pub forbids_two: bool,
}

impl FromIterator<ConstId> for Active {
    fn from_iter<I: IntoIterator<Item = ConstId>>(predicates: I) -> Active {
        Active(predicates.into_iter().collect())
    }
}

impl Active {
    /// Predicates of which each rule consumes one atom and makes at most one.
    pub fn sequential(rules: &[&Rule]) -> Option<Active> {
        let constraint = |atoms: &mut dyn Iterator<Item = &Term>, needs_one| Constraint {
            predicates: atoms.filter_map(Term::predicate).collect(),
            needs_one,
            forbids_two: true,
        };
        let sides = rules.iter().flat_map(|rule| {
            [constraint(&mut rule.consumed(), true), constraint(&mut rule.conclusion.iter(), false)]
        });
        Active::satisfying(&Vec::from_iter(sides))
    }

    /// Predicates that meet all the constraints, which are taken up in order.
    pub fn satisfying(constraints: &[Constraint]) -> Option<Active> {
        let mut exclusive: FxHashMap<ConstId, Vec<&[ConstId]>> = FxHashMap::default();
        for Constraint { predicates, .. } in constraints.iter().filter(|it| it.forbids_two) {
            predicates.iter().for_each(|&id| exclusive.entry(id).or_default().push(predicates));
        }
        let guesses = MOST_GUESSES + constraints.len();
        let mut search = Search { exclusive, active: Active::default(), guesses };
        search.extend(constraints).then_some(search.active)
    }

    pub fn includes(&self, predicate: ConstId) -> bool {
        self.0.contains(&predicate)
    }

    pub fn holds(&self, atom: &Term) -> bool {
        atom.predicate().is_some_and(|predicate| self.includes(predicate))
    }

    /// Whether a rule consumes one active atom and makes at most one.
    pub fn is_sequential(&self, rule: &Rule) -> bool {
        rule.consumed().filter(|atom| self.holds(atom)).count() == 1
            && rule.conclusion.iter().filter(|atom| self.holds(atom)).count() <= 1
    }

    /// Whether on each side of each rule the first ordered atom is active, and no other.
    pub fn always_leads(&self, program: &Program) -> bool {
        let leads = |atoms: &[Term]| {
            let mut atoms = atoms.iter().filter(|atom| program.modality(atom) == Modality::Ordered);
            atoms.next().is_some_and(|atom| self.holds(atom)) && !atoms.any(|atom| self.holds(atom))
        };
        program.rules.iter().all(|rule| leads(&rule.ordered) && leads(&rule.conclusion))
    }

    fn count(&self, predicates: &[ConstId]) -> usize {
        predicates.iter().filter(|&&predicate| self.includes(predicate)).count()
    }
}

struct Search<'a> {
    /// For each predicate, the lists that have it and may have only one that is active.
    exclusive: FxHashMap<ConstId, Vec<&'a [ConstId]>>,
    /// No such list has two of them.
    active: Active,
    guesses: usize,
}

impl Search<'_> {
    /// Adds predicates until each of the constraints that needs one has one.
    fn extend(&mut self, constraints: &[Constraint]) -> bool {
        let lacks = |it: &Constraint| it.needs_one && self.active.count(&it.predicates) == 0;
        let Some(first) = constraints.iter().position(lacks) else { return true };
        for same in constraints[first].predicates.chunk_by(|a, b| a == b) {
            let (guess, Some(left)) = (same[0], self.guesses.checked_sub(1)) else { break };
            self.guesses = left;
            self.active.0.insert(guess);
            let fits = (self.exclusive.get(&guess).into_iter().flatten())
                .all(|predicates| self.active.count(predicates) <= 1);
            if fits && deeper(|| self.extend(&constraints[first + 1..])) {
                return true;
            }
            self.active.0.remove(&guess);
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::a_machine("r : a >-> a * c. s : a >-> b. t : b * c >-> b.", Some("ab"))]
    #[case::after_a_wrong_guess("r : a * b >-> c. s : b >-> a * a.", Some("b"))]
    #[case::a_fork("r : a >-> a * a.", None)]
    #[case::a_rule_that_consumes_nothing("r : one >-> a.", None)]
    fn sequential(#[case] rules: &str, #[case] expected: Option<&str>) {
        let text = format!("a : prop ord. b : prop ord. c : prop ord. {rules}");
        let signature = crate::load::from_text(&text).signature;
        let program = Program::new(&signature);
        let found = Active::sequential(&Vec::from_iter(program.rules.iter().map(|it| &**it)));
        let names = found.map(|active| {
            let predicates = signature.iter().filter(|(id, _)| active.includes(*id));
            predicates.map(|(_, it)| &*it.name).collect::<String>()
        });
        assert_eq!(names.as_deref(), expected);
    }
}
