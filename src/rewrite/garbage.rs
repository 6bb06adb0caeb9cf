//! Which fresh names are within reach, and states without the cells that are not.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::State;
use crate::lf::{ConstId, Head, Occurs, Term};
use crate::rules::{Program, key_name};

/// The names in the roots, and in the atoms of `filed` predicates whose keys are among those names.
/// Any other atom of `atoms` is a root too, as is one whose key lies below `fixed`.
pub fn names_in_reach<'a>(
    atoms: impl IntoIterator<Item = &'a Term>,
    filed: &FxHashSet<ConstId>,
    fixed: u32,
) -> FxHashSet<u32> {
    let mut by_key: FxHashMap<u32, SmallVec<[&Term; 1]>> = FxHashMap::default();
    let mut pending = Vec::new();
    for atom in atoms {
        match key_of(atom, filed).filter(|&name| name >= fixed) {
            Some(name) => by_key.entry(name).or_default().push(atom),
            None => pending.push(atom),
        }
    }
    let (mut names, mut seen) = (FxHashSet::default(), FxHashSet::default());
    while let Some(atom) = pending.pop() {
        atom.walk(|part, _| {
            if let Some((Head::Fresh(name), _)) = part.as_app()
                && names.insert(name)
            {
                pending.extend(by_key.remove(&name).unwrap_or_default());
            }
            part.has(Occurs::FRESH) && (!part.is_worth_remembering() || seen.insert(part.address()))
        });
    }
    names
}

/// The name under which an atom is filed, if its predicate is among these.
pub fn key_of(atom: &Term, filed: &FxHashSet<ConstId>) -> Option<u32> {
    filed.contains(&atom.predicate()?).then(|| key_name(atom))?
}

impl State {
    /// The state without the `cells` that are out of reach, if it has any.
    pub fn collected(
        &self,
        program: &Program,
        cells: &FxHashSet<ConstId>,
        fixed: u32,
    ) -> Option<State> {
        if cells.is_empty() {
            return None;
        }
        let atoms = || self.in_order().chain(self.unordered());
        let names = names_in_reach(atoms(), cells, fixed);
        let is_live = |atom: &&Term| {
            key_of(atom, cells).is_none_or(|name| name < fixed || names.contains(&name))
        };
        (!self.unordered().all(|atom| is_live(&atom)))
            .then(|| State::new(program, atoms().filter(is_live).cloned(), self.next_name))
    }

    /// A renaming of the state whose names from `fixed` on have no gaps.
    pub fn compacted(&self, program: &Program, fixed: u32) -> State {
        let mut numbers = FxHashMap::default();
        let mut number = |head| match head {
            Head::Fresh(name) if name >= fixed => {
                let next = fixed + numbers.len() as u32;
                Head::Fresh(*numbers.entry(name).or_insert(next))
            }
            head => head,
        };
        let atoms: Vec<Term> =
            self.atoms().iter().map(|atom| atom.rename(Occurs::FRESH, &mut number)).collect();
        State::new(program, atoms, fixed + numbers.len() as u32)
    }
}
