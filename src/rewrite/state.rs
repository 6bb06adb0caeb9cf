//! States: contexts of ordered logic. They are persistent, so keeping one is cheap.

use crate::lf::{Modality, Term};
use crate::rules::Program;

/// Invariant: every atom is ground, and every fresh name in it is below `next_name`.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub ordered: im::Vector<Term>,
    unordered: im::Vector<Term>,
    pub next_name: u32,
}

impl State {
    /// The state of these atoms, each placed as its modality says.
    pub fn new(program: &Program, atoms: impl IntoIterator<Item = Term>, next_name: u32) -> State {
        let mut state = State { next_name, ..State::default() };
        for atom in atoms {
            match program.modality(&atom) {
                Modality::Ordered => state.ordered.push_back(atom),
                Modality::Persistent if state.unordered.contains(&atom) => {}
                _ => state.unordered.push_back(atom),
            }
        }
        state
    }

    /// The linear, affine and persistent atoms, each as often as it is there.
    pub fn unordered(&self) -> impl Iterator<Item = &Term> {
        self.unordered.iter()
    }
}
