//! All reachable markings as a decision diagram, by saturation (Ciardo, Lüttgen and Siminiceanu).
//!
//! A node is *saturated* if its set is closed under the transitions that touch no higher level.
//! Unions of saturated nodes are saturated. A pause unwinds the recursion, and the next turn finds
//! its way back through the caches, which forget nothing.

mod forest;
mod order;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::forest::{BYTES_PER_ENTRY, EMPTY, Edges, Forest, Node, UNIT};
pub use self::order::orders;
use super::petri::{Marking, Net, Tokens, places, weight};
use super::portfolio::{Argument, Finding, Meter, Method, Pause};
use super::{LOOK_UP, backward};
use crate::limits::deeper;

/// A place with more tokens is likely unbounded, and its nodes too wide to be of use.
const MOST_TOKENS: Tokens = 1 << 14;

/// What a transition does at one level, and below. Transitions share their equal ends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Event {
    level: usize,
    takes: Tokens,
    gives: Tokens,
    below: Option<EventId>,
}

type EventId = u32;

pub struct Saturation<'n> {
    net: &'n Net,
    /// The place of each level, from the bottom.
    order: Vec<usize>,
    events: IndexSet<Event, FxBuildHasher>,
    /// For each level, the transitions whose highest place is there.
    tops: Vec<Vec<EventId>>,
    /// The same for the transitions without what they give.
    guards: Vec<Vec<EventId>>,
    forest: Forest,
    /// The saturated initial marking of so many of the lowest levels.
    reached: (usize, Node),
    images: FxHashMap<(EventId, Node), Node>,
    /// The part of a set that does not meet a guard, or with `None`, any.
    disabled: FxHashMap<(Option<EventId>, Node), Node>,
}

impl<'n> Saturation<'n> {
    pub fn new(net: &'n Net, order: &[usize]) -> Saturation<'n> {
        let mut levels = vec![0; order.len()];
        order.iter().enumerate().for_each(|(level, &place)| levels[place] = level);
        let mut events = IndexSet::default();
        let [mut tops, mut guards] = [(); 2].map(|()| vec![Vec::new(); order.len()]);
        for transition in &net.transitions {
            for (gives, lists) in [(&transition.gives, &mut tops), (&Vec::new(), &mut guards)] {
                let mut touched: Vec<usize> =
                    places(&transition.takes).chain(places(gives)).collect();
                touched.sort_unstable_by_key(|&place| levels[place]);
                touched.dedup();
                let top = touched.iter().fold(None, |below, &place| {
                    let (takes, gives) = (weight(&transition.takes, place), weight(gives, place));
                    let event = Event { level: levels[place], takes, gives, below };
                    Some(events.insert_full(event).0 as EventId)
                });
                top.into_iter().for_each(|top| lists[events[top as usize].level].push(top));
            }
        }
        let (order, (forest, images, disabled)) = (order.to_vec(), Default::default());
        Saturation {
            net,
            order,
            events,
            tops,
            guards,
            forest,
            reached: (0, UNIT),
            images,
            disabled,
        }
    }

    fn bytes(&self) -> usize {
        self.forest.bytes() + BYTES_PER_ENTRY * (self.images.len() + self.disabled.len())
    }

    /// The node of some edges to saturated nodes, closed under the transitions of its own level.
    fn saturate(
        &mut self,
        level: usize,
        mut edges: Edges,
        meter: &mut Meter,
    ) -> Result<Node, Pause> {
        let mut pending: smallvec::SmallVec<[u32; 8]> = Default::default();
        pending.extend(edges.iter().map(|edge| edge.0).filter(|_| !self.tops[level].is_empty()));
        while let Some(tokens) = pending.pop() {
            for at in 0..self.tops[level].len() {
                let event = self.events[self.tops[level][at] as usize];
                let Some(after) = event.after(tokens)? else { continue };
                let source = edges[edges.partition_point(|edge| edge.0 < tokens)].1;
                let image = self.image(event.below, level, source, meter)?;
                if image == EMPTY {
                    continue;
                }
                let position = edges.partition_point(|edge| edge.0 < after);
                if edges.get(position).is_none_or(|edge| edge.0 != after) {
                    edges.insert(position, (after, EMPTY));
                }
                let union = self.forest.union(edges[position].1, image, meter)?;
                if std::mem::replace(&mut edges[position].1, union) != union
                    && !pending.contains(&after)
                {
                    pending.insert(0, after);
                }
            }
            meter.count(self.tops[level].len() + (pending.len() + edges.len()) / 8);
        }
        self.forest.node(&edges)
    }

    /// The saturated image of a saturated node, which is just below the level `above`.
    fn image(
        &mut self,
        event: Option<EventId>,
        above: usize,
        node: Node,
        meter: &mut Meter,
    ) -> Result<Node, Pause> {
        let Some(id) = event else { return Ok(node) };
        if let Some(&known) = self.images.get(&(id, node)) {
            meter.count(LOOK_UP / 2);
            return Ok(known);
        }
        let (level, event, mut edges) = (above - 1, self.events[id as usize], Edges::new());
        for at in 0..self.forest.edges(node).len() {
            let (tokens, child) = self.forest.edges(node)[at];
            let (after, rest) = match event.level == level {
                true => (event.after(tokens)?, event.below),
                false => (Some(tokens), Some(id)),
            };
            if let Some(after) = after {
                let image = deeper(|| self.image(rest, level, child, meter))?;
                edges.extend((image != EMPTY).then_some((after, image)));
            }
        }
        let image = self.saturate(level, edges, meter)?;
        self.images.insert((id, node), image);
        meter.hold(self.bytes())?;
        meter.spend(3 * LOOK_UP)?;
        Ok(image)
    }

    /// The markings of a node below the level `above` that do not meet a guard, or with `None`, any
    /// guard of the levels that they have.
    fn disable(
        &mut self,
        guard: Option<EventId>,
        above: usize,
        node: Node,
        meter: &mut Meter,
    ) -> Result<Node, Pause> {
        if node == EMPTY || node == UNIT {
            return Ok(node);
        }
        if let Some(&known) = self.disabled.get(&(guard, node)) {
            return Ok(known);
        }
        let (level, mut edges) = (above - 1, Edges::new());
        let here = guard.map(|id| self.events[id as usize]).filter(|event| event.level == level);
        for at in 0..self.forest.edges(node).len() {
            let (tokens, child) = self.forest.edges(node)[at];
            let kept = match here {
                Some(event) if Tokens::from(tokens) < event.takes => child,
                Some(Event { below: None, .. }) => EMPTY,
                _ => {
                    deeper(|| self.disable(here.map_or(guard, |it| it.below), level, child, meter))?
                }
            };
            edges.extend((kept != EMPTY).then_some((tokens, kept)));
        }
        let mut result = self.forest.node(&edges)?;
        for at in 0..if guard.is_none() { self.guards[level].len() } else { 0 } {
            result = self.disable(Some(self.guards[level][at]), above, result, meter)?;
        }
        self.disabled.insert((guard, node), result);
        meter.hold(self.bytes())?;
        meter.spend(3 * LOOK_UP)?;
        Ok(result)
    }

    /// A run to one of some reachable markings.
    fn run_to(&self, targets: Node, meter: &mut Meter) -> Result<Vec<usize>, Pause> {
        let (net, mut target, mut node) = (self.net, self.net.initial.clone(), targets);
        for &place in self.order.iter().rev() {
            let edge = self.forest.edges(node)[0];
            (target[place], node) = (edge.0.into(), edge.1);
        }
        let is_reachable = |marking: &Marking| {
            self.forest
                .contains(self.reached.1, self.order.iter().rev().map(|&place| marking[place]))
        };
        backward::run_to(net, target, is_reachable, meter)?.ok_or(Pause::GivesUp)
    }
}

impl Event {
    /// The tokens that it leaves of so many, if they are enough.
    fn after(&self, tokens: u32) -> Result<Option<u32>, Pause> {
        let left = Tokens::from(tokens) - self.takes;
        (left >= 0).then(|| count(left + self.gives)).transpose()
    }
}

fn count(tokens: Tokens) -> Result<u32, Pause> {
    if tokens > MOST_TOKENS { Err(Pause::GivesUp) } else { Ok(tokens as u32) }
}

impl Method for Saturation<'_> {
    fn advance(&mut self, meter: &mut Meter) -> Result<Finding, Pause> {
        while let (level, below) = self.reached
            && let Some(&place) = self.order.get(level)
        {
            let edges = Edges::from_slice(&[(count(self.net.initial[place])?, below)]);
            self.reached = (level + 1, self.saturate(level, edges, meter)?);
        }
        let dead = self.disable(None, self.order.len(), self.reached.1, meter)?;
        if dead == EMPTY || self.net.transitions.iter().any(|it| it.takes.is_empty()) {
            return Ok(Finding::NoDeadlock(Argument::DecisionDiagram));
        }
        self.run_to(dead, meter).map(Finding::Deadlock)
    }
}
