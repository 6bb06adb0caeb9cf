//! The states that a search has found, with the edges between them.
//!
//! Invariant: states are expanded in the order of their numbers, and a state's parent has a lower
//! number than it has.
//!
//! Edges outnumber states, so they are packed too. Each is its target's distance from the target
//! before, which breadth-first order keeps small, and its rule if that differs from the one before.

use rustc_hash::FxHashMap;

use super::atoms::Atoms;
use super::packing::{read, write};
use super::rows::Rows;
use super::store::Store;
use crate::explore::{Edge, Problem, StateId};
use crate::lf::ConstId;
use crate::limits::Limit;
use crate::rewrite::State;

#[derive(Default)]
pub struct Space {
    pub store: Store,
    /// The state from which each was first reached. The root is its own parent.
    pub parents: Vec<StateId>,
    /// A row for each expanded state.
    edges: Rows,
    edge_count: usize,
    /// The states whose one edge was given its target later.
    bent: FxHashMap<StateId, StateId>,
    /// Whether some edge leads to a number no higher than its source's, and whether to the root.
    pub(super) turns_back: bool,
    pub(super) returns_to_root: bool,
    row: Vec<u8>,
}

/// The edges that leave one state.
#[derive(Clone)]
pub struct Edges<'a> {
    bytes: &'a [u8],
    previous: Edge,
}

impl Edges<'_> {
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }
}

impl Iterator for Edges<'_> {
    type Item = Edge;

    #[inline]
    fn next(&mut self) -> Option<Edge> {
        if self.is_empty() {
            return None;
        }
        let number = read(&mut self.bytes);
        if number & 1 == 1 {
            self.previous.rule = ConstId(read(&mut self.bytes) as u32);
        }
        let distance = (number >> 2) as u32 ^ 0u32.wrapping_sub(number as u32 >> 1 & 1);
        self.previous.target.0 = self.previous.target.0.wrapping_add(distance);
        Some(self.previous)
    }
}

/// What the first edge of a state is told apart from.
fn before_first(target: StateId) -> Edge {
    Edge { rule: ConstId(0), target }
}

impl Space {
    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.len() as u32).map(StateId)
    }

    pub fn edge_count(&self) -> usize {
        self.edge_count
    }

    pub fn size_in_bytes(&self) -> usize {
        self.store.size_in_bytes() + self.edges.size_in_bytes() + size_of_val(&self.parents[..])
    }

    /// The number of states that have had their turn.
    pub fn expanded(&self) -> usize {
        self.edges.len()
    }

    /// Adds a state that is kept elsewhere, and that no search will look up.
    pub fn add_unpacked(&mut self, parent: StateId) -> Result<(), Limit> {
        self.parents.push(parent);
        self.store.skip()
    }

    /// Gives the next state its edges.
    #[inline]
    pub fn close_state(&mut self, edges: &[Edge]) -> Result<(), Limit> {
        let source = StateId(self.expanded() as u32);
        let (mut previous, mut lowest) = (before_first(source), StateId(u32::MAX));
        self.row.clear();
        for &edge in edges {
            let distance = edge.target.0.wrapping_sub(previous.target.0) as i32;
            // The sign goes last, so that a short way back is a small number.
            let folded = u64::from((distance << 1 ^ distance >> 31) as u32);
            write(&mut self.row, folded << 1 | u64::from(edge.rule != previous.rule));
            if edge.rule != previous.rule {
                write(&mut self.row, edge.rule.0.into());
            }
            (previous, lowest) = (edge, lowest.min(edge.target));
        }
        self.edges.push(&self.row)?;
        self.edge_count += edges.len();
        self.note_edge(source, lowest);
        Ok(())
    }

    /// Gives a new target to the one edge of a state, which led back to that state.
    pub fn bend(&mut self, source: StateId, target: StateId) {
        self.bent.insert(source, target);
        self.note_edge(source, target);
    }

    fn note_edge(&mut self, source: StateId, target: StateId) {
        self.turns_back |= target <= source;
        self.returns_to_root |= target == StateId::START;
    }

    #[inline]
    pub fn edges(&self, id: StateId) -> Edges<'_> {
        let bytes = if id.index() < self.expanded() { self.edges.get(id.index()) } else { &[] };
        Edges { bytes, previous: before_first(self.bent.get(&id).copied().unwrap_or(id)) }
    }

    pub fn state(&self, atoms: &Atoms, problem: &Problem, id: StateId) -> State {
        atoms.state(problem, self.store.get(id))
    }

    /// The edges by which a state was first reached from the root.
    pub fn path_to(&self, mut id: StateId) -> Vec<Edge> {
        let mut edges = Vec::new();
        while id != StateId::START {
            let parent = self.parents[id.index()];
            edges.extend(self.edges(parent).find(|edge| edge.target == id));
            id = parent;
        }
        edges.reverse();
        edges
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_come_back_as_they_were_given() {
        let (mut space, mut random) = (Space::default(), fastrand::Rng::with_seed(1));
        let mut number = || random.u32(..) >> random.u32(..32);
        let mut edge = || Edge { rule: ConstId(number() % 300), target: StateId(number()) };
        let rows: Vec<Vec<Edge>> =
            (0..9000).map(|row| (0..row % 5).map(|_| edge()).collect()).collect();
        rows.iter().for_each(|row| space.close_state(row).unwrap());
        for (id, row) in (0..).map(StateId).zip(&rows) {
            assert_eq!(&Vec::from_iter(space.edges(id)), row);
        }
    }
}
