//! The graph of states of a query, and its traces.

use std::fmt;
use std::time::Duration;

use super::{Error, Verdict};
use crate::explore::{self, EndingKind, Graph, Path, PathEnd};
use crate::lf::print::Printer;
use crate::limits::{Budget, Limits};
use crate::session::Run;

/// The states that a start leads to, equal up to renaming.
pub struct Exploration {
    run: Run,
    graph: Graph,
    /// For walking traces, which goes at the caller's pace and so has no clock.
    budget: Budget,
}

/// A trace that cannot be made longer, or that goes on for ever.
#[derive(Clone)]
pub struct Trace<'a> {
    exploration: &'a Exploration,
    path: Path,
}

/// How a trace ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// In a state of the goal's shape.
    Returns,
    /// In a state of another shape.
    Stuck,
    /// It does not: its last state is an earlier one, or begins a proved loop.
    Diverges,
    /// A limit stopped the search before its last state was looked at.
    Unknown,
}

/// One rule application.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The name of the rule.
    pub rule: String,
    /// The state that it leads to, as text that parses back.
    pub state: String,
}

impl Exploration {
    pub(super) fn new(run: Run, graph: Graph, limits: &Limits) -> Exploration {
        Exploration {
            run,
            graph,
            budget: Budget::new(Limits { timeout: Duration::MAX, ..limits.clone() }),
        }
    }

    /// The verdict on the query.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.graph.outcome.verdict.into(), self.graph.limit)
    }

    /// The number of distinct states.
    pub fn state_count(&self) -> usize {
        self.graph.state_count()
    }

    /// The number of distinct triples of a state, a rule and a state.
    pub fn transition_count(&self) -> usize {
        self.graph.transition_count()
    }

    /// Whether these are all the states.
    pub fn is_complete(&self) -> bool {
        self.graph.is_complete()
    }

    /// The traces, shortest first. Each is found when it is asked for, so there may be far more
    /// than could be listed. The iterator ends early at the limit on memory, or on an interrupt.
    pub fn traces(&self) -> impl Iterator<Item = Trace<'_>> {
        self.graph.paths(&self.budget).map(|path| Trace { exploration: self, path })
    }
}

impl Trace<'_> {
    /// How it ends.
    pub fn ending(&self) -> Ending {
        match self.path.end {
            PathEnd::Ends(EndingKind::Goal | EndingKind::Shape) => Ending::Returns,
            PathEnd::Ends(EndingKind::Stuck) => Ending::Stuck,
            PathEnd::Cycles(_) | PathEnd::Loops(_) => Ending::Diverges,
            PathEnd::Open => Ending::Unknown,
        }
    }

    /// The name of each step's rule.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = &str> {
        let signature = &self.exploration.graph.problem.program().signature;
        self.path.edges.iter().map(|edge| &*signature[edge.rule].name)
    }

    /// Each step with the state that it leads to. This runs the trace again, so it can meet a limit.
    pub fn steps(&self) -> Result<Vec<Step>, Error> {
        let Exploration { run, graph, budget } = self.exploration;
        let signature = &graph.problem.program().signature;
        let printer = Printer::new(signature).dialect(run.text.dialect);
        let trace: explore::Trace = graph.trace(&self.path, budget).map_err(Error::new)?;
        let (mut replay, mut steps) = (graph.problem.replay(&trace, budget), Vec::new());
        while let Some(step) = replay.next().transpose().map_err(Error::new)? {
            let atoms = graph.problem.show(replay.state(), budget).map_err(Error::new)?;
            let rule = signature[step.rule.declaration].name.to_string();
            steps.push(Step { rule, state: printer.product(&atoms) });
        }
        Ok(steps)
    }
}

impl fmt::Debug for Exploration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Exploration");
        fields.field("verdict", &self.verdict()).field("states", &self.state_count());
        fields.finish_non_exhaustive()
    }
}

impl fmt::Debug for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rules: Vec<&str> = self.rules().collect();
        f.debug_struct("Trace").field("rules", &rules).field("ending", &self.ending()).finish()
    }
}
