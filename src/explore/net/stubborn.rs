//! Depth-first search that fires only a stubborn set in each marking (Valmari).
//!
//! A set is stubborn if it has an enabled transition, with each enabled one all that conflict with
//! it, and with each disabled one all that add to some place that it lacks. Nothing outside can then
//! enable, disable or be disabled by a member, so every dead marking stays reachable.

use rustc_hash::FxHashSet;

use super::LOOK_UP;
use super::petri::{Game, Net, pack, places, weight};
use super::portfolio::{Argument, Finding, Meter, Method, Pause};

/// What a marking costs beside its own bytes, in the set and on the stack.
const BYTES_PER_MARKING: usize = 64;

pub struct StubbornSearch<'n> {
    game: Game<'n>,
    graph: Dependencies<'n>,
    seen: FxHashSet<Box<[u8]>>,
    bytes: usize,
    /// The transitions from the start, each with the length that `untried` had before it.
    path: Vec<(usize, usize)>,
    /// The transitions still to try from the markings on the path, those of the last at the end.
    untried: Vec<usize>,
}

impl<'n> StubbornSearch<'n> {
    pub fn new(net: &'n Net) -> StubbornSearch<'n> {
        let (seen, path, untried) = Default::default();
        let (game, graph) = (Game::new(net), Dependencies::new(net));
        StubbornSearch { game, graph, seen, bytes: 0, path, untried }
    }
}

impl Method for StubbornSearch<'_> {
    fn advance(&mut self, meter: &mut Meter) -> Result<Finding, Pause> {
        let mut packed = Vec::new();
        loop {
            if self.game.enabled.is_empty() {
                return Ok(Finding::Deadlock(self.path.iter().map(|step| step.0).collect()));
            }
            packed.clear();
            pack(&self.game.marking, &mut packed);
            if !self.seen.contains(&packed[..]) {
                self.seen.insert(packed[..].into());
                self.bytes += packed.len() + BYTES_PER_MARKING;
                self.game.work +=
                    2 * LOOK_UP + self.graph.stubborn_set(&self.game, &mut self.untried);
            }
            while let Some((fired, _)) = self.path.pop_if(|step| step.1 == self.untried.len()) {
                self.game.unfire(fired);
            }
            let Some(next) = self.untried.pop() else {
                return Ok(Finding::NoDeadlock(Argument::StubbornSets));
            };
            self.path.push((next, self.untried.len()));
            self.game.fire(next);
            meter.hold(self.bytes + size_of_val(&self.untried[..]))?;
            if self.seen.len() as u64 >= meter.budget.limits.max_states {
                return Err(Pause::GivesUp);
            }
            meter.spend(
                std::mem::take(&mut self.game.work) + LOOK_UP + self.game.marking.len() / 2,
            )?;
        }
    }
}

/// What a stubborn set must hold with each transition, as a graph. Its nodes are the transitions,
/// and three groups for each place: those that take from it, that lessen it, and that add to it.
struct Dependencies<'n> {
    net: &'n Net,
    /// The members of each group. For a transition, the groups that conflict with it.
    successors: Vec<Vec<usize>>,
    /// For each transition, its places, each with the group that adds to it; the smallest first.
    scapegoats: Vec<Vec<(usize, usize)>>,
    /// For each node, 0 if it was not visited, and else its position on `open` from 1, or `CLOSED`.
    numbers: Vec<usize>,
    open: Vec<usize>,
    closed: Vec<usize>,
    /// The positions on `open` at which components begin.
    roots: Vec<usize>,
    /// The nodes being visited, each with how many of its successors were tried.
    calls: Vec<(usize, usize)>,
}

const CLOSED: usize = usize::MAX;

impl<'n> Dependencies<'n> {
    fn new(net: &'n Net) -> Dependencies<'n> {
        let count = net.transitions.len();
        let [taking, lessening, adding] =
            [0, 1, 2].map(|kind| move |place| count + 3 * place + kind);
        let mut successors = vec![Vec::new(); count + 3 * net.places()];
        for (id, transition) in net.transitions.iter().enumerate() {
            for place in places(&transition.takes) {
                let lessens = weight(&transition.effect, place) < 0;
                successors[taking(place)].push(id);
                successors[id].push(if lessens { taking(place) } else { lessening(place) });
            }
            for &(place, change) in &transition.effect {
                successors[if change < 0 { lessening(place) } else { adding(place) }].push(id);
            }
        }
        let scapegoats = net.transitions.iter().map(|transition| {
            let arcs = places(&transition.takes).enumerate();
            let mut groups: Vec<_> = arcs.map(|(arc, place)| (arc, adding(place))).collect();
            groups.sort_by_key(|&(_, group)| successors[group].len());
            groups
        });
        let (scapegoats, numbers) = (scapegoats.collect(), vec![0; successors.len()]);
        let (open, closed, roots, calls) = Default::default();
        Dependencies { net, successors, scapegoats, numbers, open, closed, roots, calls }
    }

    /// Adds the enabled members of a stubborn set, and gives the work. They are those of the first
    /// strongly connected component that has any, which Gabow's algorithm finds.
    fn stubborn_set(&mut self, game: &Game, found: &mut Vec<usize>) -> usize {
        let (before, mut work) = (found.len(), 0);
        self.enter(game.enabled[game.enabled.len() - 1]);
        while let Some(&(node, tried)) = self.calls.last().filter(|_| found.len() == before) {
            work += 3;
            let top = self.calls.len() - 1;
            self.calls[top].1 += 1;
            match self.successor(game, node, tried).map(|next| (next, self.numbers[next])) {
                Some((next, 0)) => self.enter(next),
                Some((_, number)) => while self.roots.pop_if(|root| *root >= number).is_some() {},
                None => {
                    self.calls.pop();
                    if let Some(root) = self.roots.pop_if(|root| *root + 1 == self.numbers[node]) {
                        for member in self.open.drain(root..) {
                            let is_transition = member < self.scapegoats.len();
                            found.extend((is_transition && game.enables(member)).then_some(member));
                            self.numbers[member] = CLOSED;
                            self.closed.push(member);
                        }
                    }
                }
            }
        }
        self.open.drain(..).chain(self.closed.drain(..)).for_each(|node| self.numbers[node] = 0);
        self.roots.clear();
        self.calls.clear();
        work
    }

    fn enter(&mut self, node: usize) {
        self.roots.push(self.open.len());
        self.open.push(node);
        self.numbers[node] = self.open.len();
        self.calls.push((node, 0));
    }

    fn successor(&self, game: &Game, node: usize, tried: usize) -> Option<usize> {
        let Some(scapegoats) = self.scapegoats.get(node).filter(|_| !game.enables(node)) else {
            return self.successors[node].get(tried).copied();
        };
        let takes = &self.net.transitions[node].takes;
        let lacks = |it: &&(usize, usize)| game.marking[takes[it.0].0] < takes[it.0].1;
        let groups = (tried == 0).then(|| scapegoats.iter().filter(lacks).map(|it| it.1))?;
        // A group that is in the set already costs nothing more.
        groups.min_by_key(|&group| self.numbers[group] == 0)
    }
}
