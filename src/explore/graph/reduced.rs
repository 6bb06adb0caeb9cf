//! The graph of a reduced search. An edge stands for the steps that one thread takes in a row.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Edge, Ending, Graph, States, TraceCount};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::reduce::{Reduction, Threads, Turn};
use crate::explore::{Outcome, Problem};
use crate::limits::{Budget, Limit};

pub struct Reduced {
    /// Following a path again adds to what they remember.
    threads: Mutex<Threads>,
    /// The states that differ from one of the graph's endings only in names.
    pub renamed_endings: Vec<Ending>,
}

impl Reduced {
    pub fn threads(&self) -> MutexGuard<'_, Threads> {
        self.threads.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Graph {
    pub(in crate::explore) fn of_reduction(
        problem: &Problem,
        reduction: Reduction,
        halted: Option<Limit>,
        outcome: Outcome,
    ) -> Graph {
        let Reduction { threads, mut found, .. } = reduction;
        found.space.store.close();
        let reduced =
            Reduced { threads: Mutex::new(threads), renamed_endings: found.renamed_endings };
        let mut graph = Graph {
            problem: problem.clone(),
            outcome,
            loops: Vec::new(),
            loop_ends: Vec::new(),
            endings: found.endings,
            infinite_path: None,
            trace_count: TraceCount::Infinite,
            limit: halted.or(found.limit),
            states: States::Reduced(Box::new(reduced)),
            space: found.space,
        };
        graph.count_traces();
        graph
    }

    pub fn is_reduced(&self) -> bool {
        matches!(self.states, States::Reduced(_))
    }

    /// Which thread runs for how long, along edges from the start. `None` unless the graph is reduced.
    pub fn schedule(&self, edges: &[Edge], budget: &Budget) -> Result<Option<Vec<Turn>>, Halt> {
        let States::Reduced(reduced) = &self.states else { return Ok(None) };
        let context = Context { problem: &self.problem, budget, effort: self.outcome.trace.effort };
        reduced.threads().schedule(context, &self.space, edges).map(Some)
    }
}
