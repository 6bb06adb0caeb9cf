//! The cycles of a state space, and the number of its maximal traces when it has none.

use std::collections::VecDeque;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::Space;
use crate::explore::{Edge, StateId};

impl Space {
    /// The number of paths from the root to the states that pass the test, or `None` if there is
    /// a cycle. Once a state's successors have its count, its memory serves another.
    pub fn count_paths(&self, is_end: impl Fn(StateId) -> bool) -> Option<BigUint> {
        const NONE: u32 = u32::MAX;
        if self.len() == 0 {
            return Some(BigUint::ZERO);
        }
        // For each state, the edges that have yet to bring it their counts, and where its own is.
        let mut states = vec![(0u32, NONE); self.len()];
        self.edges.iter().for_each(|edge| states[edge.target.index()].0 += 1);
        let Some((0, root)) = states.first_mut() else { return None };
        *root = 0;
        let (mut counts, mut free) = (vec![BigUint::from(1u8)], Vec::new());
        let (mut ready, mut done, mut total) = (VecDeque::from([StateId::START]), 0, BigUint::ZERO);
        while let Some(id) = ready.pop_front() {
            let own = states[id.index()].1;
            let count = std::mem::take(&mut counts[own as usize]);
            for Edge { target, .. } in self.edges(id) {
                let (waiting, place) = &mut states[target.index()];
                if *place == NONE {
                    *place = free.pop().unwrap_or_else(|| {
                        counts.push(BigUint::ZERO);
                        counts.len() as u32 - 1
                    });
                    counts[*place as usize].clone_from(&count);
                } else {
                    counts[*place as usize] += &count;
                }
                *waiting -= 1;
                if *waiting == 0 {
                    ready.push_back(*target);
                }
            }
            if self.edges(id).is_empty() && is_end(id) {
                total += &count;
            }
            counts[own as usize] = count;
            free.push(own);
            done += 1;
        }
        (done == self.len()).then_some(total)
    }

    /// For each state, whether it lies on a cycle: Tarjan's components, with an explicit stack.
    pub fn on_cycle(&self) -> Vec<bool> {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let (mut low, mut cyclic) = (vec![UNSEEN; self.len()], vec![false; self.len()]);
        let (mut open, mut calls) = (vec![StateId::START], vec![(StateId::START, 1, 0)]);
        let Some(root) = low.first_mut() else { return cyclic };
        *root = 1;
        while let Some((id, depth, next)) = calls.pop() {
            let Some(&Edge { target, .. }) = self.edges(id).get(next) else {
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
                calls.extend([(id, depth, next), (target, open.len() as u32, 0)]);
            } else {
                cyclic[id.index()] |= target == id;
                low[id.index()] = low[id.index()].min(low[target.index()]);
                calls.push((id, depth, next + 1));
            }
        }
        cyclic
    }

    /// The first state that lies on a cycle, and a cycle through it with the fewest edges.
    pub fn first_cycle(&self) -> Option<(StateId, Vec<Edge>)> {
        // Often it is the root, and then the components are not needed.
        let through_root = self.edges.iter().any(|edge| edge.target == StateId::START);
        let entry = if through_root { 0 } else { self.on_cycle().iter().position(|&is| is)? };
        let entry = StateId(entry as u32);
        let (mut reached, mut pending) = (FxHashMap::default(), VecDeque::from([entry]));
        while !reached.contains_key(&entry) {
            let id = pending.pop_front()?;
            for &edge in self.edges(id) {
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
