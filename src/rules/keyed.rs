//! Predicates whose atoms can be found only by whoever knows their first argument.
//!
//! An atom of such a predicate that is filed under a fresh name is out of reach of every rule until
//! that name is within reach. This is what lets a cell be garbage, or private to a thread.

use rustc_hash::FxHashSet;

use super::{Goal, Premise, Program, Rule};
use crate::lf::{ConstId, Head, Modality, Occurs, Role, Term, VarId};

/// The fresh name that is an atom's first argument.
pub fn key_name(atom: &Term) -> Option<u32> {
    match key(atom)?.as_app()? {
        (Head::Fresh(name), []) => Some(name),
        _ => None,
    }
}

fn key(atom: &Term) -> Option<&Term> {
    atom.as_constant()?.1.first()
}

fn is_among(atom: &Term, predicates: &FxHashSet<ConstId>) -> bool {
    atom.predicate().is_some_and(|predicate| predicates.contains(&predicate))
}

impl Program {
    /// The unordered predicates whose first argument every rule knows before it looks for an atom.
    pub fn keyed_predicates(&self) -> FxHashSet<ConstId> {
        let atoms = self.rules.iter().flat_map(|rule| rule.premise_atoms().chain(&rule.conclusion));
        let unordered =
            atoms.filter(|it| key(it).is_some() && self.modality(it) != Modality::Ordered);
        let mut keyed: FxHashSet<ConstId> = unordered.filter_map(Term::predicate).collect();
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for rule in &self.rules {
                while let Some(predicate) = sought_without_key(rule, &keyed) {
                    keyed.remove(&predicate);
                    is_settled = false;
                }
            }
        }
        keyed
    }

    /// The cells that neither a rule nor the goal could miss once their names are out of reach.
    /// No rule drops one, or makes one under a name that is not new.
    pub fn cells(&self, goal: Option<&Goal>) -> FxHashSet<ConstId> {
        let atoms = self.rules.iter().flat_map(|rule| rule.premise_atoms().chain(&rule.conclusion));
        let is_cell = |&(id, spine): &(ConstId, &[Term])| {
            self.signature[id].role == Some(Role::Cell) && spine.len() == 2
        };
        let mut cells: FxHashSet<ConstId> =
            atoms.filter_map(Term::as_constant).filter(is_cell).map(|(id, _)| id).collect();
        let sought = || goal.iter().flat_map(|goal| &goal.unordered).map(Premise::term);
        let mut in_goal = sought().chain(goal.iter().flat_map(|goal| goal.ordered_atoms()));
        if cells.is_empty() || in_goal.any(|term| term.has(Occurs::FRESH)) {
            return FxHashSet::default();
        }
        let keyed = self.keyed_predicates();
        cells.retain(|&cell| {
            keyed.contains(&cell)
                && sought().all(|atom| atom.predicate() != Some(cell))
                && self.rules.iter().all(|rule| keeps_cells(rule, cell))
        });
        cells
    }
}

/// A predicate among `keyed` of which the rule may look for an atom without knowing its key.
fn sought_without_key(rule: &Rule, keyed: &FxHashSet<ConstId>) -> Option<ConstId> {
    let given = rule.premise_atoms().filter(|atom| !is_among(atom, keyed));
    let mut known: FxHashSet<VarId> = given.flat_map(Term::variables).collect();
    for run in rule.unordered.split_inclusive(Premise::is_condition) {
        let atoms = run.iter().filter(|it| !it.is_condition()).map(Premise::term);
        let mut waiting: Vec<&Term> = atoms.filter(|atom| is_among(atom, keyed)).collect();
        while !waiting.is_empty() {
            let is_ready = |atom: &&Term| {
                key(atom).is_some_and(|key| key.variables().iter().all(|it| known.contains(it)))
            };
            match waiting.iter().position(is_ready) {
                Some(ready) => known.extend(waiting.remove(ready).variables()),
                None => return waiting[0].predicate(),
            }
        }
        known.extend(run.last().into_iter().flat_map(|it| it.term().variables()));
    }
    None
}

/// Whether the rule puts back each cell that it takes, and makes others only under new names.
fn keeps_cells(rule: &Rule, cell: ConstId) -> bool {
    let is_cell = |atom: &&Term| atom.predicate() == Some(cell);
    let mut taken: Vec<&Term> = rule.consumed().filter(is_cell).filter_map(key).collect();
    let is_new = |key: &Term| key.as_variable().is_some_and(|it| rule.fresh.contains(&it));
    let mut made = rule.conclusion.iter().filter(is_cell).filter_map(key);
    made.all(|key| match taken.iter().position(|&old| old == key) {
        Some(position) => taken.swap_remove(position) == key,
        None => is_new(key),
    }) && taken.is_empty()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::known_from_the_token("r : go L * at L M >-> go M * at L M.", true, true)]
    #[case::known_from_another_cell("r : go L * at M N * at L M >-> at L M * at M L.", true, true)]
    #[case::new("r : go L >-> exists [m] go m * at m L.", true, true)]
    #[case::any_will_do("r : go L * at M N >-> go N * at M N.", false, false)]
    #[case::only_tested("r : go L * at M N * M != L >-> go N * at M N.", false, false)]
    #[case::known_from_each_other("r : at L M * at M L >-> at L L * at M M.", false, false)]
    #[case::freed("r : go L * at L M >-> go M.", true, false)]
    #[case::made_twice("r : go L >-> at L L.", true, false)]
    fn keys_and_cells(#[case] rule: &str, #[case] is_keyed: bool, #[case] is_cell: bool) {
        let text = "l : type. go : l -> prop ord. at : l -> l -> prop lin. %role cell at.";
        let program = Program::new(&crate::load::from_text(&format!("{text} {rule}")).signature);
        let at = program.signature.lookup("at").unwrap();
        let found = (program.keyed_predicates().contains(&at), program.cells(None).contains(&at));
        assert_eq!(found, (is_keyed, is_cell));
    }
}
