//! The graph of states, equal up to fresh names and the order of unordered atoms.

mod chain;
mod paths;
mod reduced;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

pub(super) use self::chain::Chain;
use self::chain::Traced;
use self::paths::Paths;
use super::context::Context;
use super::search::{Atoms, Breadth, Edges, Space, cross};
use super::stretch::StretchRunner;
use super::{Loop, Outcome, Problem, Trace};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::ConstId;
use crate::limits::{Budget, Limit};
use crate::rewrite::State;

/// A state's position in breadth-first order. The start is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

impl StateId {
    pub const START: StateId = StateId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    /// The declared rule, as in [`crate::rules::Rule::declaration`].
    pub rule: ConstId,
    pub target: StateId,
}

/// A state in which no step applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ending {
    pub state: StateId,
    pub kind: EndingKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndingKind {
    /// It matches the goal, or there is no goal.
    Goal,
    /// It has the goal's shape, with other arguments. This and `Goal` count as returning.
    Shape,
    Stuck,
}

/// The number of maximal traces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TraceCount {
    Exactly(BigUint),
    /// The search was cut short, and found this many.
    AtLeast(BigUint),
    Infinite,
}

/// A path from the start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub edges: Vec<Edge>,
    pub end: PathEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathEnd {
    Ends(EndingKind),
    /// The last edge leads back to the state that was reached after this many edges.
    Cycles(usize),
    /// From the last state on, this entry of [`Graph::loops`] goes on for ever.
    Loops(usize),
    /// The last state has steps, or was not expanded.
    Open,
}

pub struct Graph {
    pub problem: Problem,
    /// The verdict with a shortest trace that shows it, as a query would report it.
    pub outcome: Outcome,
    /// In breadth-first order.
    pub endings: Vec<Ending>,
    /// Proved loops through ever new states, each with a state from which it goes on. The search
    /// stopped a few turns into each.
    pub loops: Vec<(StateId, Loop)>,
    /// A short path into a cycle or a loop, if an infinite trace was found.
    pub infinite_path: Option<Path>,
    pub trace_count: TraceCount,
    /// The limit that cut the search short.
    pub limit: Option<Limit>,
    /// The states from which an entry of `loops` goes on, in ascending order.
    loop_ends: Vec<(StateId, usize)>,
    states: States,
    space: Space,
}

/// What turns the number of a state into the state.
enum States {
    Packed(Box<Atoms>),
    Chain(Chain),
    Reduced(Box<reduced::Reduced>),
}

type LoopEnds = Vec<(StateId, usize)>;

/// The loops at which a search stopped, and the states from which each goes on.
fn loops_of(breadth: &Breadth<'_>) -> (Vec<(StateId, Loop)>, LoopEnds) {
    let (mut loops, mut ends, mut positions) = (Vec::new(), Vec::new(), FxHashMap::default());
    for &(cut, finding) in &breadth.looping {
        let position = *positions.entry(finding).or_insert_with(|| {
            let (source, outcome) = &breadth.findings[finding];
            let found = &outcome.loops[0];
            // The states on the way from the loop's beginning to the cut are known already.
            let parent = |&id: &StateId| (id > *source).then(|| breadth.space.parents[id.index()]);
            let way: Vec<StateId> = std::iter::successors(Some(cut), parent).collect();
            let entry = way.iter().rev().nth(outcome.trace.steps as usize).copied();
            let entry = entry
                .filter(|&id| breadth.context.problem.are_alike(&breadth.state(id), &found.state));
            ends.extend(entry.filter(|&entry| entry != cut).map(|entry| (entry, loops.len())));
            loops.push((entry.unwrap_or(cut), found.clone()));
            loops.len() - 1
        });
        ends.push((cut, position));
    }
    ends.sort_unstable();
    (loops, ends)
}

impl Graph {
    /// The graph of a search that is over, or that `halted` at a limit.
    pub(super) fn new(
        mut breadth: Breadth<'_>,
        halted: Option<Limit>,
        runner: &mut StretchRunner,
    ) -> Result<Graph, Diagnostic> {
        breadth.space.store.close();
        let (loops, loop_ends) = loops_of(&breadth);
        let mut graph = Graph {
            problem: breadth.context.problem.clone(),
            outcome: breadth.outcome(runner, halted)?,
            loops,
            loop_ends,
            endings: breadth.endings,
            infinite_path: None,
            trace_count: TraceCount::Infinite,
            limit: halted.or(breadth.limit),
            states: States::Packed(Box::new(breadth.memo.atoms)),
            space: breadth.space,
        };
        graph.count_traces();
        Ok(graph)
    }

    /// The graph that is one trace.
    pub(super) fn of_chain(
        problem: &Problem,
        Traced { chain, space, outcome, ending }: Traced,
    ) -> Graph {
        let mut graph = Graph {
            problem: problem.clone(),
            outcome,
            loops: Vec::new(),
            loop_ends: Vec::new(),
            endings: vec![ending],
            infinite_path: None,
            trace_count: TraceCount::Infinite,
            limit: None,
            states: States::Chain(chain),
            space,
        };
        graph.count_traces();
        graph
    }

    fn count_traces(&mut self) {
        match self.space.count_paths(|id| self.end_at(id).is_some()) {
            None => self.infinite_path = self.path_into_cycle(),
            Some(_) if !self.loops.is_empty() => {
                self.infinite_path = Some(self.shortest_path(self.loops[0].0))
            }
            Some(count) if self.limit.is_some() => self.trace_count = TraceCount::AtLeast(count),
            Some(count) => self.trace_count = TraceCount::Exactly(count),
        }
    }

    fn path_into_cycle(&self) -> Option<Path> {
        let (entry, turn) = self.space.first_cycle()?;
        let stem = self.space.path_to(entry);
        Some(Path { end: PathEnd::Cycles(stem.len()), edges: [stem, turn].concat() })
    }

    /// How a path ends at a state, if none goes beyond it.
    fn end_at(&self, id: StateId) -> Option<PathEnd> {
        let among = |endings: &[Ending]| {
            let position = endings.binary_search_by_key(&id, |ending| ending.state).ok()?;
            Some(PathEnd::Ends(endings[position].kind))
        };
        let ending = among(&self.endings).or_else(|| match &self.states {
            States::Reduced(reduced) => among(&reduced.renamed_endings),
            States::Packed(_) | States::Chain(_) => None,
        });
        let looping = || self.loop_ends.binary_search_by_key(&id, |&(id, _)| id).ok();
        ending.or_else(|| Some(PathEnd::Loops(self.loop_ends[looping()?].1)))
    }

    pub fn state_count(&self) -> usize {
        self.space.len()
    }

    /// Distinct triples of a state, a rule and a state.
    pub fn transition_count(&self) -> usize {
        self.space.edge_count()
    }

    /// Whether these are all the states. It is false after a limit, and when there are `loops`.
    pub fn is_complete(&self) -> bool {
        self.limit.is_none() && self.loops.is_empty()
    }

    /// The state, with its fresh names numbered from 0.
    pub fn state(&self, id: StateId) -> State {
        match &self.states {
            States::Reduced(reduced) => reduced.threads().state_at(&self.problem, &self.space, id),
            States::Packed(atoms) => self.space.state(atoms, &self.problem, id),
            States::Chain(chain) => chain.state(&self.problem, id),
        }
    }

    /// The edges that leave a state. It has none if it was not expanded.
    pub fn edges(&self, id: StateId) -> Edges<'_> {
        self.space.edges(id)
    }

    pub fn is_expanded(&self, id: StateId) -> bool {
        !self.edges(id).is_empty() || matches!(self.end_at(id), Some(PathEnd::Ends(_)))
    }

    pub fn shortest_path(&self, id: StateId) -> Path {
        Path { edges: self.space.path_to(id), end: self.end_at(id).unwrap_or(PathEnd::Open) }
    }

    /// The path as a trace, whose replay keeps each fresh name the same from step to step.
    pub fn trace(&self, path: &Path, budget: &Budget) -> Result<Trace, Halt> {
        let context = Context { problem: &self.problem, budget, effort: self.outcome.trace.effort };
        if let States::Reduced(reduced) = &self.states {
            return reduced.threads().trace(context, &self.problem.start, &self.space, &path.edges);
        }
        let mut walk = context.walk(self.problem.start.clone());
        let mut trace = Trace::empty(context.effort);
        for &edge in &path.edges {
            cross(context, &mut walk, &mut trace, edge, || self.state(edge.target))?;
        }
        Ok(trace)
    }

    /// The maximal traces, shortest first and lazily. One that comes back to a state is given once,
    /// up to there. The iterator stops early at a limit of the budget.
    pub fn paths<'a>(&'a self, budget: &'a Budget) -> impl Iterator<Item = Path> + use<'a> {
        Paths::new(self, budget)
    }
}
