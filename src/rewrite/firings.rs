//! A run of rules with no ordered premise, recorded by the atoms that each step used.

use std::sync::Arc;

use super::{Effort, Reference, State, Step};
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::limits::Budget;

/// For each step, the position of its rule and then the number of each atom among its premises.
///
/// The unordered atoms of the first state are numbered in the order of [`State::atoms`]. Each atom
/// of each conclusion then gets the next number, whether or not it is new. A side condition takes
/// its first solution.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Firings(pub Arc<Vec<u32>>);

/// Turns a record back into steps.
pub struct FiringReader {
    record: Firings,
    position: usize,
    atoms: Vec<Term>,
}

impl FiringReader {
    pub fn new(record: Firings, start: &State) -> FiringReader {
        FiringReader { record, position: 0, atoms: start.atoms().split_off(start.ordered.len()) }
    }

    pub fn is_over(&self) -> bool {
        self.position == self.record.0.len()
    }

    /// The next step. `None` if the record names none that applies to the state.
    pub fn next(
        &mut self,
        reference: &Reference,
        state: &State,
        budget: &Budget,
    ) -> Result<Option<Step>, Halt> {
        let Some((index, used)) = self.read(reference) else { return Ok(None) };
        let step = Effort::rising(budget, |effort| {
            reference.step_with(state, index, &used, effort, budget)
        })?;
        if let Some(step) = &step {
            self.atoms
                .extend(step.rule.conclusion.iter().map(|atom| atom.substitute(&step.values)));
        }
        Ok(step)
    }

    fn read(&mut self, reference: &Reference) -> Option<(usize, Vec<Term>)> {
        let (&index, rest) = self.record.0[self.position..].split_first()?;
        let rule =
            reference.program().rules.get(index as usize).filter(|it| it.ordered.is_empty())?;
        let numbers = rest.get(..rule.premise_atoms().count())?;
        self.position += 1 + numbers.len();
        let used = numbers.iter().map(|&number| self.atoms.get(number as usize).cloned());
        Some((index as usize, used.collect::<Option<_>>()?))
    }
}
