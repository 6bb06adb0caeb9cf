//! The cycles of a state space.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Space;
use crate::explore::{Edge, StateId};

impl Space {
    /// The states, each after all that have an edge to it, or `None` if there is a cycle. This is
    /// Kahn's algorithm.
    pub(super) fn topological_order(&self) -> Option<Vec<StateId>> {
        if self.returns_to_root {
            return None;
        }
        let mut waiting = vec![0u32; self.len()];
        self.ids().flat_map(|id| self.edges(id)).for_each(|edge| waiting[edge.target.index()] += 1);
        let (mut order, mut done) = (vec![StateId::START], 0);
        while let Some(&id) = order.get(done) {
            for Edge { target, .. } in self.edges(id) {
                waiting[target.index()] -= 1;
                if waiting[target.index()] == 0 {
                    order.push(target);
                }
            }
            done += 1;
        }
        (done == self.len()).then_some(order)
    }

    /// For each state, whether it lies on a cycle: Tarjan's components, with an explicit stack.
    pub fn on_cycle(&self) -> Vec<bool> {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let (mut low, mut cyclic) = (vec![UNSEEN; self.len()], vec![false; self.len()]);
        let Some(root) = low.first_mut().filter(|_| self.turns_back) else { return cyclic };
        *root = 1;
        let mut open = vec![StateId::START];
        let mut calls = vec![(StateId::START, 1, self.edges(StateId::START))];
        while let Some((id, depth, edges)) = calls.pop() {
            let mut later = edges.clone();
            let Some(Edge { target, .. }) = later.next() else {
                if low[id.index()] == depth {
                    let is_cycle = open.len() > depth as usize;
                    for member in open.drain(depth as usize - 1..) {
                        cyclic[member.index()] |= is_cycle;
                        low[member.index()] = CLOSED;
                    }
                }
                continue;
            };
            if low[target.index()] == UNSEEN {
                open.push(target);
                low[target.index()] = open.len() as u32;
                calls.extend([(id, depth, edges), (target, open.len() as u32, self.edges(target))]);
            } else {
                cyclic[id.index()] |= target == id;
                low[id.index()] = low[id.index()].min(low[target.index()]);
                calls.push((id, depth, later));
            }
        }
        cyclic
    }

    /// The first state that lies on a cycle, and a cycle through it with the fewest edges.
    pub fn first_cycle(&self) -> Option<(StateId, Vec<Edge>)> {
        // Often it is the root, and then the components are not needed.
        let entry =
            if self.returns_to_root { 0 } else { self.on_cycle().iter().position(|&is| is)? };
        let entry = StateId(entry as u32);
        let (mut reached, mut pending) = (FxHashMap::default(), VecDeque::from([entry]));
        while !reached.contains_key(&entry) {
            let id = pending.pop_front()?;
            for edge in self.edges(id) {
                reached.entry(edge.target).or_insert_with(|| {
                    pending.push_back(edge.target);
                    (id, edge)
                });
            }
        }
        let back = |&(source, _): &(StateId, Edge)| (source != entry).then(|| reached[&source]);
        let steps = std::iter::successors(Some(reached[&entry]), back);
        let mut edges: Vec<Edge> = steps.map(|(_, edge)| edge).collect();
        edges.reverse();
        Some((entry, edges))
    }
}
