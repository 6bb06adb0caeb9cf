//! Lists the maximal traces of a graph, shortest first, without ever holding them all.
//!
//! It is a best-first search over paths. Each is ranked by its length and a lower bound on what it
//! still needs, which is exact where there is no cycle.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::{Edge, Graph, Path, PathEnd, StateId};
use crate::limits::Budget;

const NEVER: u32 = u32::MAX;

/// A path, as its last edge and the position of the path before that edge.
struct Link {
    edge: Option<Edge>,
    previous: usize,
    /// Set if the path is maximal.
    end: Option<PathEnd>,
}

pub struct Paths<'a> {
    graph: &'a Graph,
    budget: &'a Budget,
    on_cycle: Vec<bool>,
    /// From each state, the fewest edges to an ending, a loop or a cycle.
    distances: Vec<u32>,
    links: Vec<Link>,
    /// The least bound first; then the longest path, which is nearest to its end; then the oldest.
    queue: BinaryHeap<(Reverse<u32>, u32, Reverse<usize>)>,
}

impl<'a> Paths<'a> {
    pub fn new(graph: &'a Graph, budget: &'a Budget) -> Paths<'a> {
        let on_cycle = graph.space.on_cycle();
        let distances = distances(graph, &on_cycle);
        let mut paths = Paths {
            graph,
            budget,
            on_cycle,
            distances,
            links: Vec::new(),
            queue: BinaryHeap::new(),
        };
        if graph.state_count() > 0 {
            paths.push(Link { edge: None, previous: 0, end: graph.end_at(StateId::START) }, 0);
        }
        paths
    }

    fn push(&mut self, link: Link, length: u32) {
        let distance = self.distances[link.state().index()];
        let to_go = if link.end.is_some() { 0 } else { distance.max(1) };
        if to_go != NEVER {
            self.queue.push((Reverse(length + to_go), length, Reverse(self.links.len())));
            self.links.push(link);
        }
    }

    /// The links of a path, from its end back to the start.
    fn backwards(&self, last: usize) -> impl Iterator<Item = &Link> {
        let earlier = |link: &&Link| link.edge.map(|_| &self.links[link.previous]);
        std::iter::successors(Some(&self.links[last]), earlier)
    }
}

impl Link {
    fn state(&self) -> StateId {
        self.edge.map_or(StateId::START, |edge| edge.target)
    }
}

impl Iterator for Paths<'_> {
    type Item = Path;

    fn next(&mut self) -> Option<Path> {
        loop {
            self.budget.tick().ok()?;
            let (_, length, Reverse(last)) = self.queue.pop()?;
            if let Some(end) = self.links[last].end {
                let mut edges: Vec<Edge> =
                    self.backwards(last).filter_map(|link| link.edge).collect();
                edges.reverse();
                return Some(Path { edges, end });
            }
            for edge in self.graph.edges(self.links[last].state()) {
                let on_cycle =
                    self.backwards(last).take_while(|link| self.on_cycle[link.state().index()]);
                let back = on_cycle.map(Link::state).position(|state| state == edge.target);
                let cycle = back.map(|back| PathEnd::Cycles(length as usize - back));
                let end = cycle.or_else(|| self.graph.end_at(edge.target));
                self.push(Link { edge: Some(edge), previous: last, end }, length + 1);
            }
        }
    }
}

fn distances(graph: &Graph, on_cycle: &[bool]) -> Vec<u32> {
    let space = &graph.space;
    let reversed = space.ids().flat_map(|id| space.edges(id).map(move |edge| (edge.target, id)));
    let mut reversed: Vec<(StateId, StateId)> = reversed.collect();
    reversed.sort_unstable();
    let is_last = |&id: &StateId| on_cycle[id.index()] || graph.end_at(id).is_some();
    let mut pending: VecDeque<StateId> = space.ids().filter(is_last).collect();
    let mut distances = vec![NEVER; space.len()];
    pending.iter().for_each(|id| distances[id.index()] = 0);
    while let Some(id) = pending.pop_front() {
        let first = reversed.partition_point(|&(target, _)| target < id);
        for &(_, source) in reversed[first..].iter().take_while(|&&(target, _)| target == id) {
            if distances[source.index()] == NEVER {
                distances[source.index()] = distances[id.index()] + 1;
                pending.push_back(source);
            }
        }
    }
    distances
}
