//! The states that a search has found, with the edges between them.
//!
//! Invariant: states are expanded in the order of their numbers, and a state's parent has a lower
//! number than it has.

use super::atoms::Atoms;
use super::store::{Store, reserve_ahead};
use crate::explore::{Edge, Problem, StateId};
use crate::rewrite::State;

#[derive(Default)]
pub struct Space {
    pub store: Store,
    /// The state from which each was first reached. The root is its own parent.
    pub parents: Vec<StateId>,
    pub edges: Vec<Edge>,
    /// Where the edges of each expanded state end.
    edge_ends: Vec<usize>,
}

impl Space {
    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.len() as u32).map(StateId)
    }

    pub fn reserve_ahead(&mut self) {
        self.store.reserve_ahead();
        reserve_ahead(&mut self.parents);
        reserve_ahead(&mut self.edges);
        reserve_ahead(&mut self.edge_ends);
    }

    /// The number of states that have had their turn.
    pub fn expanded(&self) -> usize {
        self.edge_ends.len()
    }

    /// Gives the next state the edges that were added since the last call.
    pub fn close_state(&mut self) {
        self.edge_ends.push(self.edges.len());
    }

    /// Whether edges were added since then.
    pub fn has_open_edges(&self) -> bool {
        self.edge_ends.last().copied().unwrap_or(0) < self.edges.len()
    }

    /// The positions in `edges` of those that leave a state.
    #[inline]
    pub fn edge_range(&self, id: StateId) -> std::ops::Range<usize> {
        let Some(&end) = self.edge_ends.get(id.index()) else { return 0..0 };
        id.index().checked_sub(1).map_or(0, |previous| self.edge_ends[previous])..end
    }

    #[inline]
    pub fn edges(&self, id: StateId) -> &[Edge] {
        &self.edges[self.edge_range(id)]
    }

    pub fn state(&self, atoms: &Atoms, problem: &Problem, id: StateId) -> State {
        atoms.state(problem, self.store.get(id))
    }

    /// The edges by which a state was first reached from the root.
    pub fn path_to(&self, mut id: StateId) -> Vec<Edge> {
        let mut edges = Vec::new();
        while id != StateId::START {
            let parent = self.parents[id.index()];
            edges.extend(self.edges(parent).iter().find(|edge| edge.target == id));
            id = parent;
        }
        edges.reverse();
        edges
    }
}
