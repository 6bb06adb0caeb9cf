//! Where nearly every state is a junction, the graph of packed states is the quicker way to all.

use super::Search;
use crate::diagnostic::Halt;
use crate::explore::{Driver, Graph, Loop, Options, Outcome, Path, PathEnd, Trace, Verdict};
use crate::limits::Limits;
use crate::rules::Traces;

/// The limit on states grows by this factor, so that a fault is met long before memory is full.
const GROWTH: u64 = 16;

/// Edges of more steps than this on average hold too many states to list.
const LONGEST_EDGE: u64 = 8;

impl Search<'_> {
    /// Whether a graph of states settles the verdict, or has come as far as the limits allow.
    pub(super) fn list_states(&mut self) -> Result<bool, Halt> {
        let steps: u64 = self.graph.edge_weights().sum();
        if self.is_settled() || steps > LONGEST_EDGE * self.graph.edge_count() as u64 {
            return Ok(false);
        }
        let budget = self.context.budget;
        let mut max_states = self.graph.node_count() as u64;
        loop {
            max_states = max_states.saturating_mul(GROWTH).min(budget.limits.max_states);
            let round = budget.with_limits(Limits { max_states, ..budget.limits.clone() });
            let options = Options { notes_rules: false, ..self.runner.options };
            let graph = Driver::new(options).explore(self.context.problem, &round)?;
            self.read_off(&graph)?;
            let is_full = graph.state_count() as u64 >= max_states;
            if self.is_settled() || !is_full || max_states == budget.limits.max_states {
                (self.limit, self.was_cut) = (graph.limit, false);
                self.shown
                    .iter_mut()
                    .for_each(|outcome| outcome.states = graph.state_count() as u64);
                return Ok(true);
            }
        }
    }

    fn read_off(&mut self, graph: &Graph) -> Result<(), Halt> {
        for ending in graph.endings.iter().filter(|_| self.asked.traces == Traces::Every) {
            self.context.budget.tick()?;
            let verdict = self.judge_ending(&graph.state(ending.state))?;
            if self.first(verdict).is_none() {
                self.shown.push(self.along(graph, &graph.shortest_path(ending.state), verdict)?);
            }
        }
        if let Some(ending) = graph.endings.first().filter(|_| self.shown.is_empty()) {
            self.shown.push(self.along(graph, &graph.shortest_path(ending.state), Verdict::Yes)?);
        }
        let Some(path) =
            graph.infinite_path.as_ref().filter(|_| self.first(Verdict::Diverges).is_none())
        else {
            return Ok(());
        };
        let mut outcome = self.along(graph, path, Verdict::Diverges)?;
        outcome.loops = match (path.end, &outcome.state) {
            (PathEnd::Cycles(stem), Some(state)) => {
                vec![Loop::cycle(state, (path.edges.len() - stem) as u64)]
            }
            _ => graph.loops.iter().take(1).map(|(_, found)| found.clone()).collect(),
        };
        self.shown.push(outcome);
        Ok(())
    }

    /// The outcome of a path. That of a cycle stops where the cycle begins, and keeps its choices.
    fn along(&self, graph: &Graph, path: &Path, verdict: Verdict) -> Result<Outcome, Halt> {
        let mut trace: Trace = graph.trace(path, self.context.budget)?;
        if let PathEnd::Cycles(stem) = path.end {
            trace.steps = stem as u64;
        }
        let state = self.state_after(&trace)?;
        Ok(Outcome::new(verdict, trace, Some(state)))
    }
}
