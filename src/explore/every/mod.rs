//! Claims about every trace: `START ~>! GOAL` and `ends (START)`.
//!
//! The states at which there is a choice are the junctions of a graph, and the forced stretches
//! between them are its edges. Stretches take turns, so a trace that goes wrong is found however
//! long the others are. Where a persistent set can be shown, only its steps are taken: that keeps
//! every ending, and keeps some infinite trace if there is one.
//!
//! Invariant: the goal is looked for only where a trace ends, so the stretches run without one.

mod crowded;
mod endless;
mod reduced;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use indexmap::IndexSet;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::context::Context;
use super::driver::Attempt;
use super::stretch::{Arrival, Run, StretchRunner};
use super::{Outcome, Problem, Trace, Verdict};
use crate::diagnostic::Halt;
use crate::limits::Limit;
use crate::rewrite::canonical::{Named, Normaliser};
use crate::rewrite::{Answer, Independence, State, Steps, Walk};
use crate::rules::Traces;

/// The work that a stretch does in one turn.
const SLICE: u64 = 1024;
/// The junctions at which an infinite trace is first looked for. It is again at every fourfold.
const FIRST_LOOK: usize = 64;
/// With this many junctions, the search over packed states is tried, which is far quicker for each.
const CROWDED: usize = 1 << 11;

/// What was learnt of all traces, beyond the one that an outcome shows.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// The distinct ways in which the endings match the goal.
    pub answers: Vec<Answer>,
    /// The claim is false, even if a limit left open which verdict says so.
    pub is_refuted: bool,
}

/// A stretch from a junction, or from the start.
struct Stretch {
    source: Option<NodeIndex>,
    /// The step that begins it.
    choice: Trace,
    run: Run,
    /// The steps after which it is next asked whether it goes on for ever.
    next_look: u64,
}

impl Stretch {
    /// Whether it is time to ask again whether it goes on for ever.
    fn is_due(&mut self) -> bool {
        let is_due = self.run.trace.steps >= self.next_look;
        if is_due {
            self.next_look = self.run.trace.steps.saturating_mul(16);
        }
        is_due
    }
}

struct Junction {
    /// The way by which it was first reached, from this junction.
    source: Option<NodeIndex>,
    way: Trace,
    /// The steps from the start.
    depth: u64,
}

struct Search<'a> {
    /// Its problem has no goal.
    context: Context<'a>,
    asked: &'a Problem,
    runner: &'a mut StretchRunner,
    independence: Option<Independence>,
    normaliser: Normaliser,
    known: FxHashMap<Vec<Named>, NodeIndex>,
    /// An edge has its number of steps.
    graph: DiGraph<Junction, u64>,
    pending: VecDeque<Stretch>,
    answers: IndexSet<Answer, FxBuildHasher>,
    /// For each verdict, the first trace that shows it.
    shown: Vec<Outcome>,
    /// A limit that cut off some traces.
    limit: Option<Limit>,
    was_cut: bool,
}

/// The verdict on a problem that speaks of every trace.
pub(super) fn decide(context: Context<'_>, runner: &mut StretchRunner) -> Attempt<Outcome> {
    let aimless = context.problem.without_goal();
    let mut search = Search {
        context: Context { problem: &aimless, ..context },
        asked: context.problem,
        runner,
        independence: None,
        normaliser: Normaliser::new(aimless.fixed_names),
        known: FxHashMap::default(),
        graph: DiGraph::new(),
        pending: VecDeque::new(),
        answers: IndexSet::default(),
        shown: Vec::new(),
        limit: None,
        was_cut: false,
    };
    match search.run() {
        Ok(()) => {}
        Err(Halt::Limit(limit)) => (search.limit, search.was_cut) = (Some(limit), false),
        Err(Halt::Error(error)) => return Err(error),
    }
    let retries = search.was_cut && !search.is_settled();
    Ok((search.outcome(), retries))
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Halt> {
        let walk = self.context.walk(self.context.problem.start.clone());
        let run = Run::new(self.context, walk, self.runner.options.first_probe);
        self.begin(None, Trace::empty(self.context.effort), run);
        let (mut next_look, mut is_crowded, mut beside) =
            (FIRST_LOOK, false, reduced::Beside::default());
        while let Some(stretch) = self.pending.pop_front() {
            self.context.budget.tick()?;
            // Naming a junction takes time in step with its size.
            let (before, size) = (self.runner.work, stretch.run.walk.state().size() as u64);
            self.advance(stretch)?;
            if self.reduce(&mut beside, size + self.runner.work - before)? {
                return Ok(());
            }
            let junctions = self.graph.node_count();
            if junctions >= next_look && self.asked.traces == Traces::Finite {
                next_look *= 4;
                self.look_for_cycle()?;
                self.look_down_deepest_path()?;
            }
            if junctions >= CROWDED
                && !std::mem::replace(&mut is_crowded, true)
                && self.list_states()?
            {
                return Ok(());
            }
            if self.is_settled() {
                return Ok(());
            }
        }
        self.look_for_cycle()
    }

    fn begin(&mut self, source: Option<NodeIndex>, choice: Trace, run: Run) {
        self.pending.push_back(Stretch { source, choice, run, next_look: endless::LONG_STRETCH });
    }

    /// After the first stretch that a limit has cut off, no proof about another can settle anything.
    fn looks_at_limit(&self) -> bool {
        self.limit.is_none() && !self.runner.options.stops_at_limit
    }

    fn depth(&self, stretch: &Stretch) -> u64 {
        stretch.source.map_or(0, |source| self.graph[source].depth) + stretch.choice.steps
    }

    fn advance(&mut self, mut stretch: Stretch) -> Result<(), Halt> {
        let context = self.context;
        let max_steps = context.budget.limits.max_steps.saturating_sub(self.depth(&stretch));
        let allowance = SLICE + stretch.run.weight();
        match self.runner.advance(context, &mut stretch.run, max_steps, allowance)? {
            Arrival::Paused if stretch.is_due() && self.goes_on_for_ever(&stretch)? => {}
            Arrival::OutOfSteps if self.looks_at_limit() && self.goes_on_for_ever(&stretch)? => {}
            // A side condition that was cut short may be one that never ends.
            Arrival::Choice(steps)
                if steps.list.is_empty()
                    && self.looks_at_limit()
                    && self.goes_on_for_ever(&stretch)? => {}
            Arrival::Paused => self.pending.push_back(stretch),
            Arrival::OutOfSteps => self.limit = Some(Limit::Steps),
            Arrival::Choice(steps) => self.arrive(stretch, steps)?,
            Arrival::End => {
                let verdict = self.judge_ending(stretch.run.walk.state())?;
                self.show(&stretch, verdict, |_| Ok(Some(stretch.run.outcome(verdict))))?;
            }
            arrival @ (Arrival::Loop(_) | Arrival::Goal(_)) => {
                let conclude = |it: &mut StretchRunner| it.conclude(context, &stretch.run, arrival);
                self.show(&stretch, Verdict::Diverges, conclude)?;
            }
        }
        Ok(())
    }

    /// What one ending shows. Its answers are noted.
    fn judge_ending(&mut self, state: &State) -> Result<Verdict, Halt> {
        let answers = self.asked.answers(state, usize::MAX, self.context.budget)?;
        if answers.is_empty() {
            return Context { problem: self.asked, ..self.context }.judge_ending(state);
        }
        self.answers.extend(answers);
        Ok(Verdict::Yes)
    }

    /// Keeps the outcome of a stretch, if it is the first with its verdict.
    fn show(
        &mut self,
        stretch: &Stretch,
        verdict: Verdict,
        outcome: impl FnOnce(&mut StretchRunner) -> Result<Option<Outcome>, Halt>,
    ) -> Result<(), Halt> {
        if self.first(verdict).is_none()
            && let Some(outcome) = outcome(self.runner)?
        {
            let mut prefix = self.trace_to(stretch.source);
            prefix.append(&stretch.choice);
            self.shown.push(outcome.after(&prefix));
        }
        Ok(())
    }

    fn first(&self, verdict: Verdict) -> Option<&Outcome> {
        self.shown.iter().find(|outcome| outcome.verdict == verdict)
    }

    /// Whether a trace shows the verdict that comes before all others.
    fn is_settled(&self) -> bool {
        let first =
            if self.asked.traces == Traces::Finite { Verdict::Diverges } else { Verdict::Stuck };
        self.first(first).is_some()
    }

    fn trace_to(&self, junction: Option<NodeIndex>) -> Trace {
        let path: Vec<NodeIndex> =
            std::iter::successors(junction, |&it| self.graph[it].source).collect();
        let mut trace = Trace::empty(self.context.effort);
        path.into_iter().rev().for_each(|junction| trace.append(&self.graph[junction].way));
        trace
    }

    fn key(&mut self, state: &State) -> Vec<Named> {
        self.normaliser.normal_form(&self.asked.collected(state))
    }

    fn arrive(&mut self, stretch: Stretch, steps: Steps) -> Result<(), Halt> {
        let (limits, depth) =
            (&self.context.budget.limits, self.depth(&stretch) + stretch.run.trace.steps);
        let Stretch { source, choice: mut way, run, .. } = stretch;
        way.append(&run.trace);
        let (key, length) = (self.key(run.walk.state()), way.steps);
        let target = match self.known.get(&key) {
            Some(&known) => known,
            None if self.graph.node_count() as u64 >= limits.max_states => {
                return Err(Limit::States.into());
            }
            None => {
                let junction = self.graph.add_node(Junction { source, way, depth });
                self.context.budget.progress.states.store(self.graph.node_count() as u64, Relaxed);
                self.known.insert(key, junction);
                self.was_cut |= !steps.complete;
                if depth >= limits.max_steps || !steps.complete {
                    self.limit = Some(Limit::Steps);
                }
                if depth < limits.max_steps {
                    for (choice, run) in self.branches(&run.walk, &steps)? {
                        self.begin(Some(junction), choice, run);
                    }
                }
                junction
            }
        };
        source.into_iter().for_each(|source| _ = self.graph.add_edge(source, target, length));
        Ok(())
    }

    /// The steps to try at a junction, each with the run that follows it.
    fn branches(&mut self, walk: &Walk, steps: &Steps) -> Result<Vec<(Trace, Run)>, Halt> {
        let context = self.context;
        if self.graph.node_count() == 1 {
            self.independence = Independence::new(context.reference());
        }
        let independence = self.independence.as_ref().filter(|_| steps.complete);
        let enough =
            independence.map(|it| it.persistent_set(walk, context.budget)).transpose()?.flatten();
        let wanted = steps.list.iter().enumerate().filter(|(_, step)| {
            enough.as_ref().is_none_or(|enough| enough.iter().any(|other| other.same_effect(step)))
        });
        let branches = wanted.map(|(index, step)| {
            self.runner.note(context, step);
            let mut choice = Trace::empty(context.effort);
            choice.choose(index);
            (choice, Run::branch(context, walk.after(context.reference(), step)))
        });
        Ok(branches.collect())
    }

    fn outcome(self) -> Outcome {
        let is_finite = self.asked.traces == Traces::Finite;
        let order = [Verdict::Stuck, Verdict::No, Verdict::Diverges, Verdict::Yes];
        let first = order.into_iter().find_map(|verdict| self.first(verdict)).cloned();
        let is_refuted = first.as_ref().is_some_and(|outcome| outcome.verdict != Verdict::Yes);
        let start = || {
            Outcome::new(
                Verdict::Unknown(Limit::States),
                Trace::default(),
                Some(self.asked.start.clone()),
            )
        };
        let mut outcome = first.unwrap_or_else(start);
        match self.limit.filter(|_| !self.is_settled()) {
            Some(limit) => outcome.verdict = Verdict::Unknown(limit),
            None if is_finite && outcome.verdict == Verdict::Diverges => {
                outcome.verdict = Verdict::No
            }
            None => {}
        }
        let answers = Vec::from_iter(self.answers);
        if outcome.verdict == Verdict::Yes {
            outcome.answer = answers.first().cloned().unwrap_or_default();
        }
        outcome.states = outcome.states.max(self.graph.node_count() as u64);
        Outcome { survey: Survey { answers, is_refuted }, ..outcome }
    }
}
