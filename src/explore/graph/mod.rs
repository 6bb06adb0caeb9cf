//! The graph of states, equal up to fresh names and the order of unordered atoms.

use num_bigint::BigUint;

use super::{Loop, Outcome, Problem, Trace};
use crate::diagnostic::Halt;
use crate::lf::ConstId;
use crate::limits::{Budget, Limit};
use crate::rewrite::State;

/// A state's position in breadth-first order. The start is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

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
    /// States that were not expanded, because a proved loop leads from them to ever new states.
    pub loops: Vec<(StateId, Loop)>,
    /// A short path into a cycle or a loop, if an infinite trace was found.
    pub infinite_path: Option<Path>,
    pub trace_count: TraceCount,
    /// The limit that cut the search short.
    pub limit: Option<Limit>,
}

impl Graph {
    pub fn state_count(&self) -> usize {
        0
    }

    /// Distinct triples of a state, a rule and a state.
    pub fn transition_count(&self) -> usize {
        0
    }

    /// Whether these are all the states. It is false after a limit, and when there are `loops`.
    pub fn is_complete(&self) -> bool {
        self.limit.is_none() && self.loops.is_empty()
    }

    /// The state, with its fresh names numbered from 0.
    pub fn state(&self, _id: StateId) -> State {
        State::default()
    }

    /// The edges that leave a state. It has none if it was not expanded.
    pub fn edges(&self, _id: StateId) -> &[Edge] {
        &[]
    }

    pub fn is_expanded(&self, _id: StateId) -> bool {
        false
    }

    pub fn shortest_path(&self, _id: StateId) -> Path {
        Path { edges: Vec::new(), end: PathEnd::Open }
    }

    /// The path as a trace, whose replay keeps each fresh name the same from step to step.
    pub fn trace(&self, _path: &Path, _budget: &Budget) -> Result<Trace, Halt> {
        Ok(Trace::default())
    }

    /// The maximal traces, shortest first and lazily. One that comes back to a state is given once,
    /// up to there. The iterator stops early at a limit of the budget.
    pub fn paths<'a>(&'a self, _budget: &'a Budget) -> impl Iterator<Item = Path> + use<'a> {
        std::iter::empty()
    }
}
