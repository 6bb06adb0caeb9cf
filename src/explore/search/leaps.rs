//! Takes long stretches out of the breadth-first search.
//!
//! For a verdict, a state from which there has long been no choice, or which can be saturated, is
//! handed to a run that keeps no states. For a graph, such a stretch is only probed for a loop.
//! For both, a state that holds a sealed loop is not expanded.

use super::breadth::{Approach, Breadth, Purpose};
use super::expand::Summary;
use super::slots::hash;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::loops::{Seal, Thread};
use crate::explore::stretch::{Arrival, Run, Saturation, StretchRunner};
use crate::explore::{Edge, LoopKind, StateId, Verdict};

/// The forced steps after which a stretch counts as long.
const LONG: u32 = 32;

/// The work that a run does in one turn, for a small state.
pub const SLICE: u64 = 1024;
/// The steps that one look for sealed loops may take, and the part of all work that it gets.
const SCOUTING: std::ops::Range<u64> = 128..4096;
const SCOUTING_SHARE: u64 = 256;
/// The most steps of a stretch that are watched for a loop.
const LONGEST_PROBE: u64 = 1 << 16;

impl Breadth<'_> {
    /// Whether a state was dealt with in another way than by expanding it.
    pub(super) fn divert(
        &mut self,
        runner: &mut StretchRunner,
        id: StateId,
        approach: Approach,
        summary: Summary,
    ) -> Result<bool, Halt> {
        if !self.seals.is_empty() && self.is_doomed(id) {
            return Ok(true);
        }
        let forced = approach.forced;
        match self.purpose {
            Purpose::Verdict
                if (forced >= LONG || summary.saturates) && !self.landings.contains(&id) =>
            {
                self.hand_over(id, approach.steps, runner.saturation)
            }
            Purpose::Graph
                if forced >= LONG && forced.is_power_of_two() && forced.ilog2() % 2 == 1 =>
            {
                self.cut_at_loop(runner, id, forced)
            }
            _ => Ok(false),
        }
    }

    fn is_doomed(&mut self, id: StateId) -> bool {
        let state = self.state(id);
        self.work += 1 + state.size() as u64 / 4;
        let seal = self.seals.iter().find(|(seal, _)| seal.dooms(self.context, &state));
        self.looping.extend(seal.map(|&(_, finding)| (id, finding)));
        seal.is_some()
    }

    /// Looks for sealed loops from the root and from the newest state, for a small share of the work.
    pub(super) fn scout(&mut self) -> Result<(), Halt> {
        self.next_scout = 2 * self.work;
        let allowance = (SCOUTING.start + self.work / SCOUTING_SHARE).min(SCOUTING.end) as usize;
        for id in [StateId::START, StateId(self.space.len() as u32 - 1)] {
            let walk = self.context.walk(self.state(id));
            for thread in Thread::BOTH {
                let Some((seal, outcome)) = Seal::scout(self.context, &walk, thread, allowance)?
                else {
                    continue;
                };
                let found = &outcome.loops[0];
                // A graph is cut only where it is surely infinite.
                let is_wanted = self.purpose == Purpose::Verdict
                    || !found.left.is_empty()
                    || !found.right.is_empty();
                if is_wanted && !self.seals.iter().any(|(known, _)| known.patterns == seal.patterns)
                {
                    self.seals.push((seal, self.findings.len()));
                    self.findings.push((id, outcome));
                }
            }
        }
        Ok(())
    }

    fn hand_over(
        &mut self,
        id: StateId,
        steps_before: u64,
        saturation: Saturation,
    ) -> Result<bool, Halt> {
        let walk = self.context.walk(self.state(id));
        let steps = self.context.steps(&walk)?;
        self.work += 1 + (steps.list.len() + walk.state().size() / 4) as u64;
        let learns =
            || steps.list.iter().find(|step| step.saturates()).filter(|_| saturation.takes(&steps));
        let Some(step) = steps.only().or_else(learns) else {
            return Ok(false);
        };
        // The edge is bent to where the run arrives.
        self.edges.push(Edge { rule: step.rule.declaration, target: id });
        self.runs.push_back((id, steps_before, Run::branch(self.context, walk)));
        Ok(true)
    }

    /// Gives the run that has waited longest one turn.
    pub fn advance_run(&mut self, runner: &mut StretchRunner) -> Result<(), Halt> {
        let Some((source, steps_before, mut run)) = self.runs.pop_front() else { return Ok(()) };
        let max_steps = self.context.budget.limits.max_steps.saturating_sub(steps_before);
        let allowance = SLICE + run.weight();
        match runner.advance(self.context, &mut run, max_steps, allowance)? {
            Arrival::Paused => self.runs.push_back((source, steps_before, run)),
            Arrival::Choice(_) => {
                let packed = self.memo.atoms.intern_state(self.context.problem, run.walk.state());
                let approach = Approach { steps: steps_before + run.trace.steps, forced: 0 };
                let target = self.enter(runner, hash(&packed[..]), &packed, source, approach)?;
                self.space.bend(source, target);
                self.landings.insert(target);
                self.leaps.insert(source, run.trace);
            }
            arrival => match runner.conclude(self.context, &run, arrival)? {
                Some(outcome) if let Verdict::Unknown(limit) = outcome.verdict => {
                    self.limit = Some(limit)
                }
                // Every loop is part of a proof of divergence, but one ending of a kind is enough.
                Some(outcome)
                    if outcome.verdict == Verdict::Diverges || !self.has_found(outcome.verdict) =>
                {
                    self.findings.push((source, outcome));
                }
                _ => {}
            },
        }
        Ok(())
    }

    pub fn has_found(&self, verdict: Verdict) -> bool {
        self.findings.iter().any(|(_, outcome)| outcome.verdict == verdict)
    }

    /// Stops at a state if the forced steps that led to it are a loop through ever new states.
    fn cut_at_loop(
        &mut self,
        runner: &mut StretchRunner,
        id: StateId,
        forced: u32,
    ) -> Result<bool, Halt> {
        let first = (0..forced).fold(id, |id, _| self.space.parents[id.index()]);
        // Once the goal is reached, it no longer matters whether it lies on the loop.
        let aimless = self.goal.map(|_| self.context.problem.without_goal());
        let context =
            Context { problem: aimless.as_ref().unwrap_or(self.context.problem), ..self.context };
        let length = u64::from(forced).min(LONGEST_PROBE);
        let mut run = Run::probing(context, context.walk(self.state(first)), length);
        let arrival = runner.advance(context, &mut run, length, u64::MAX)?;
        let is_endless = matches!(&arrival, Arrival::Loop(found) if found.kind != LoopKind::Cycle && !found.may_repeat);
        if !is_endless || !run.trace.choices.is_empty() {
            return Ok(false);
        }
        self.looping.push((id, self.findings.len()));
        self.findings
            .extend(runner.conclude(context, &run, arrival)?.map(|outcome| (first, outcome)));
        Ok(true)
    }
}
