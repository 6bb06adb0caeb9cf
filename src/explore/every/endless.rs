//! Finds an infinite trace that no single stretch shows by its loop.
//!
//! It may be a cycle through junctions. Or it may go through ever new ones: then the rules that a
//! long path uses are run alone. Their traces are traces of all the rules, so if they diverge, some
//! trace is infinite.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashSet;

use super::{Search, Stretch};
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::Choice;
use crate::explore::stretch::Arrival;
use crate::explore::{Driver, Loop, Options, Outcome, Pick, Problem, Trace, Verdict};
use crate::lf::ConstId;
use crate::limits::Limits;
use crate::rewrite::{State, Step, Walk};

/// A stretch of this many steps is asked whether it diverges, and again at every sixteenfold.
pub const LONG_STRETCH: u64 = 1 << 18;

/// The limits of such a question.
const MAX_STEPS: u64 = 1 << 14;
const MAX_STATES: u64 = 1 << 10;

/// The steps of the deepest path that are looked at, and the parts into which they are cut.
const LONGEST_PATH: u64 = 1 << 12;
const WINDOWS: usize = 4;

impl Search<'_> {
    /// The proof that no trace of a problem ends, if a short search finds one.
    fn divergence(&self, problem: &Problem) -> Result<Option<Outcome>, Halt> {
        let budget = self.context.budget;
        let (max_steps, max_states) =
            (MAX_STEPS.min(budget.limits.max_steps), MAX_STATES.min(budget.limits.max_states));
        let short = budget.with_limits(Limits { max_steps, max_states, ..budget.limits.clone() });
        let options = Options { notes_rules: false, ..self.runner.options };
        let outcome = Driver::new(options).query(problem, &short)?;
        budget.check()?;
        Ok(Some(outcome).filter(|outcome| outcome.verdict == Verdict::Diverges))
    }

    /// Whether a stretch is shown to diverge, by the proofs that only a whole query tries.
    pub(super) fn goes_on_for_ever(&mut self, stretch: &Stretch) -> Result<bool, Halt> {
        let Some(start) = stretch.run.outcome(Verdict::Yes).state else { return Ok(false) };
        let Some(proof) = self.divergence(&self.context.problem.starting_at(start))? else {
            return Ok(false);
        };
        self.show(stretch, Verdict::Diverges, |_| Ok(Some(proof.after(&stretch.run.trace))))?;
        Ok(true)
    }

    pub(super) fn look_for_cycle(&mut self) -> Result<(), Halt> {
        if self.first(Verdict::Diverges).is_some() || self.first(Verdict::No).is_some() {
            return Ok(());
        }
        let is_cyclic =
            |it: &Vec<NodeIndex>| it.len() > 1 || self.graph.contains_edge(it[0], it[0]);
        let Some(entry) = kosaraju_scc(&self.graph).into_iter().filter(is_cyclic).flatten().min()
        else {
            return Ok(());
        };
        let turns = self.graph.edges(entry).filter_map(|first| {
            let (length, path) =
                astar(&self.graph, first.target(), |it| it == entry, |it| *it.weight(), |_| 0)?;
            Some((length + first.weight(), path))
        });
        let Some((_, turn)) = turns.min() else { return Ok(()) };
        let mut trace = self.trace_to(Some(entry));
        let (steps, state) = (trace.steps, self.state_after(&trace)?);
        let mut walk = self.context.walk(state.clone());
        for target in turn {
            walk = self.cross(&walk, target, &mut trace)?;
        }
        let loops = vec![Loop::cycle(&state, trace.steps - steps)];
        // The choices of the turn stay, for a replay that goes on into it.
        self.shown.push(Outcome {
            loops,
            ..Outcome::new(Verdict::Diverges, Trace { steps, ..trace }, Some(state))
        });
        Ok(())
    }

    pub(super) fn state_after(&self, trace: &Trace) -> Result<State, Halt> {
        let mut replay = self.context.problem.replay(trace, self.context.budget);
        replay.by_ref().try_for_each(|step| step.map(drop))?;
        Ok(replay.state().clone())
    }

    /// Takes the shortest edge to a junction. The names here may differ from those with which the
    /// edge was found, and so may the order of the steps, so each is tried.
    fn cross(&mut self, walk: &Walk, target: NodeIndex, trace: &mut Trace) -> Result<Walk, Halt> {
        let context = self.context;
        let lengths =
            self.graph.edges_directed(target, petgraph::Incoming).map(|edge| *edge.weight());
        let (longest, mut arrivals) = (lengths.max().unwrap_or(0), Vec::new());
        for (mut way, mut run) in self.branches(walk, &context.steps(walk)?)? {
            let mut arrival = Arrival::Paused;
            while matches!(arrival, Arrival::Paused) {
                arrival = self.runner.advance(context, &mut run, longest, u64::MAX)?;
            }
            let key = self.key(run.walk.state());
            if matches!(arrival, Arrival::Choice(_)) && self.known.get(&key) == Some(&target) {
                way.append(&run.trace);
                arrivals.push((way, run.walk));
            }
        }
        let (way, walk) = (arrivals.into_iter().min_by_key(|(way, _)| way.steps))
            .ok_or_else(|| Diagnostic::new("a path of the search cannot be followed again"))?;
        trace.append(&way);
        Ok(walk)
    }

    /// Runs the rules of some parts of the deepest path alone, from where each part begins.
    pub(super) fn look_down_deepest_path(&mut self) -> Result<(), Halt> {
        let deepest = self.graph.node_indices().max_by_key(|&junction| self.graph[junction].depth);
        let (problem, mut trace) = (self.context.problem, self.trace_to(deepest));
        trace.steps = trace.steps.min(LONGEST_PATH);
        let steps: Vec<Step> =
            problem.replay(&trace, self.context.budget).collect::<Result<_, _>>()?;
        let mut state = problem.start.clone();
        let width = steps.len().div_ceil(WINDOWS).max(1);
        for (number, window) in steps.chunks(width).enumerate() {
            let used: FxHashSet<ConstId> =
                window.iter().map(|step| step.rule.declaration).collect();
            let restricted = problem
                .starting_at(state.clone())
                .with_rules(|rule| used.contains(&rule.declaration));
            if !self.is_settled()
                && let Some(proof) = self.divergence(&restricted)?
            {
                let mut prefix = Trace { steps: (number * width) as u64, ..trace.clone() };
                prefix.choices.retain(|choice| choice.after < prefix.steps);
                let proof = self.among_all_rules(&restricted, proof)?;
                self.shown.push(proof.after(&prefix));
            }
            window.iter().for_each(|step| state.apply(step));
        }
        Ok(())
    }

    /// The outcome with its steps, and one turn of its loop, counted among those of all the rules.
    fn among_all_rules(&self, restricted: &Problem, mut proof: Outcome) -> Result<Outcome, Halt> {
        let (context, mut choices) = (self.context, Vec::new());
        let mut walk = context.walk(restricted.start.clone());
        let mut replay = restricted.replay(&proof.trace, context.budget);
        replay.lengthen(proof.loops.first().map_or(0, |found| found.period));
        for (after, step) in (0..).zip(replay) {
            let step = step?;
            let is_same = |other: &Step| {
                other.rule.declaration == step.rule.declaration && other.same_effect(&step)
            };
            let index = context.steps(&walk)?.list.iter().position(is_same).unwrap_or(0);
            choices.extend((index > 0).then_some(Choice { after, pick: Pick::Step(index) }));
            walk.take(context.reference(), &step);
        }
        proof.trace = Trace { choices, effort: context.effort, ..proof.trace };
        Ok(proof)
    }
}
