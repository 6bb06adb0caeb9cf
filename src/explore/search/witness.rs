//! Turns what a breadth-first search found into a verdict, with a trace that shows it.
//!
//! The search renames states as it packs them, so a path is followed again from the real root.

use std::sync::Arc;

use super::breadth::Breadth;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::context::Context;
use crate::explore::loops::{Seal, Thread};
use crate::explore::stretch::{Run, StretchRunner};
use crate::explore::{Edge, EndingKind, Loop, Outcome, StateId, Trace, Verdict};
use crate::limits::{Budget, Limit, Limits};
use crate::rewrite::{State, Step, Walk};

/// The work that is given, in turn, to finding a sealed loop again.
const SEAL_ALLOWANCES: [usize; 3] = [128, 1024, 8192];

/// Takes the step of `walk` that an edge stands for. `target` gives the state that it leads to.
pub fn cross(
    context: Context<'_>,
    walk: &mut Walk,
    trace: &mut Trace,
    edge: Edge,
    target: impl FnOnce() -> State,
) -> Result<Step, Halt> {
    let mut steps = context.steps(walk)?.list;
    let rivals: Vec<usize> =
        (0..steps.len()).filter(|&at| steps[at].rule.declaration == edge.rule).collect();
    let index = if let [only] = rivals[..] {
        Some(only)
    } else {
        let target = target();
        rivals
            .into_iter()
            .find(|&at| context.problem.are_alike(&walk.state().after(&steps[at]), &target))
    };
    let index =
        index.ok_or_else(|| Diagnostic::new("a path of the search cannot be followed again"))?;
    walk.take(context.reference(), &steps[index]);
    trace.choose(index);
    Ok(steps.swap_remove(index))
}

impl Breadth<'_> {
    /// The verdict, given the limit that stopped the search, if one did.
    pub fn outcome(
        &self,
        runner: &mut StretchRunner,
        halted: Option<Limit>,
    ) -> Result<Outcome, Diagnostic> {
        // What was found before a limit still deserves its trace.
        let budget =
            Budget::new(Limits { interrupt: Arc::default(), ..self.context.budget.limits.clone() });
        let context = Context { budget: &budget, ..self.context };
        let walk = context.walk(self.root.clone());
        let mut witness = Witness {
            breadth: self,
            context,
            runner,
            walk,
            at: StateId::START,
            trace: Trace::empty(context.effort),
        };
        let outcome = match witness.judge(halted.or(self.limit)) {
            Ok(outcome) => outcome,
            Err(Halt::Limit(limit)) => witness.here(Verdict::Unknown(limit)),
            Err(Halt::Error(error)) => return Err(error),
        };
        Ok(Outcome { states: self.space.len() as u64, ..outcome })
    }
}

struct Witness<'a> {
    breadth: &'a Breadth<'a>,
    context: Context<'a>,
    runner: &'a mut StretchRunner,
    walk: Walk,
    at: StateId,
    trace: Trace,
}

impl Witness<'_> {
    fn here(&self, verdict: Verdict) -> Outcome {
        Outcome::new(verdict, self.trace.clone(), Some(self.walk.state().clone()))
    }

    fn judge(&mut self, limit: Option<Limit>) -> Result<Outcome, Halt> {
        let breadth = self.breadth;
        if let Some(goal) = breadth.goal {
            self.follow(&breadth.space.path_to(goal))?;
            let answer = self.context.problem.answer(self.walk.state(), self.context.budget)?;
            return Ok(Outcome { answer: answer.unwrap_or_default(), ..self.here(Verdict::Yes) });
        }
        if let Some(outcome) = self.finding(Verdict::Yes)? {
            return Ok(outcome);
        }
        if let Some(limit) = limit {
            return Err(limit.into());
        }
        for (kind, verdict) in
            [(EndingKind::Shape, Verdict::No), (EndingKind::Stuck, Verdict::Stuck)]
        {
            if let Some(ending) = breadth.endings.iter().find(|ending| ending.kind == kind) {
                self.follow(&breadth.space.path_to(ending.state))?;
                return Ok(self.here(verdict));
            }
            if let Some(outcome) = self.finding(verdict)? {
                return Ok(outcome);
            }
        }
        let Some(mut outcome) = self.finding(Verdict::Diverges)? else { return self.cycle() };
        outcome
            .loops
            .extend(breadth.findings.iter().skip(1).flat_map(|(_, other)| other.loops.clone()));
        Ok(outcome)
    }

    /// The first run that came to this verdict, if one did.
    fn finding(&mut self, verdict: Verdict) -> Result<Option<Outcome>, Halt> {
        let findings = &self.breadth.findings;
        let Some((source, found)) = findings.iter().find(|(_, found)| found.verdict == verdict)
        else {
            return Ok(None);
        };
        self.follow(&self.breadth.space.path_to(*source))?;
        if !self.context.problem.makes_names() {
            return Ok(Some(found.clone().after(&self.trace)));
        }
        if self.breadth.seals.iter().any(|&(_, finding)| std::ptr::eq(&findings[finding].1, found))
        {
            return self.sealed(found).map(Some);
        }
        let mut run = Run::branch(self.context, self.walk.clone());
        let arrival = self.runner.advance(
            self.context,
            &mut run,
            self.context.budget.limits.max_steps,
            u64::MAX,
        )?;
        let outcome = self.runner.conclude(self.context, &run, arrival)?.ok_or(Limit::Steps)?;
        Ok(Some(outcome.after(&self.trace)))
    }

    /// A sealed loop that was found from a renaming of the present state, found again from this one.
    fn sealed(&mut self, found: &Outcome) -> Result<Outcome, Halt> {
        for allowance in SEAL_ALLOWANCES {
            for thread in Thread::BOTH {
                if let Some((_, mut outcome)) =
                    Seal::scout(self.context, &self.walk, thread, allowance)?
                {
                    outcome.loops.extend(found.loops.iter().cloned());
                    return Ok(outcome.after(&self.trace));
                }
            }
        }
        Err(Limit::States.into())
    }

    /// With no ending and no limit, every state leads to a cycle.
    fn cycle(&mut self) -> Result<Outcome, Halt> {
        let (entry, turn) = self.breadth.space.first_cycle().ok_or(Limit::States)?;
        self.follow(&self.breadth.space.path_to(entry))?;
        let (steps, state) = (self.trace.steps, self.walk.state().clone());
        self.follow(&turn)?;
        let loops = vec![Loop::cycle(&state, self.trace.steps - steps)];
        // The choices of the turn stay, for a replay that goes on into it.
        let trace = Trace { steps, ..self.trace.clone() };
        Ok(Outcome { loops, ..Outcome::new(Verdict::Diverges, trace, Some(state)) })
    }

    fn follow(&mut self, edges: &[Edge]) -> Result<(), Halt> {
        let (breadth, context) = (self.breadth, self.context);
        for &edge in edges {
            match breadth.leaps.get(&self.at) {
                None => {
                    let step = cross(context, &mut self.walk, &mut self.trace, edge, || {
                        breadth.state(edge.target)
                    })?;
                    self.runner.note(context, &step);
                }
                Some(leap) if !context.problem.makes_names() => {
                    self.trace.append(leap);
                    self.walk = context.walk(breadth.state(edge.target));
                }
                Some(_) => {
                    let mut run = Run::branch(context, self.walk.clone());
                    self.runner.advance(context, &mut run, u64::MAX, u64::MAX)?;
                    self.trace.append(&run.trace);
                    self.walk = run.walk;
                }
            }
            self.at = edge.target;
        }
        Ok(())
    }
}
