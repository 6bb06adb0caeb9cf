//! Whether a system of linear rules can get stuck, when it has too many states to list.
//!
//! Such a system is a Petri net, and an ending is a dead marking. The search consults this module
//! once it has grown large, and goes on in case nothing comes of it.
//!
//! Invariants: there is a verdict only if no trace can reach the goal, or there is no goal. The
//! reference engine replays every trace that is reported, and confirms that an ending is one.

mod backward;
mod diagram;
mod equation;
mod ground;
mod petri;
mod portfolio;
mod reduce;
mod runs;
mod stubborn;
#[cfg(test)]
mod tests;
mod walk;

use std::cell::OnceCell;

use self::ground::Grounding;
pub use self::portfolio::Argument;
use self::portfolio::{Finding, Meter, Portfolio};
use self::reduce::Reduced;
use super::context::Context;
use super::{Loop, LoopKind, Outcome, Trace, Verdict};
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::rewrite::State;

/// The states that the search lists alone, so that a small space gives a shortest trace.
const HEAD_START: u64 = 30_000;
/// The work that is done here for each state that it lists, which makes about nine tenths of the time.
const WORK_PER_STATE: u64 = 8000;
/// The work of a look-up in a large table, which misses the processor's caches.
const LOOK_UP: usize = 24;
/// The work that may go into showing that the goal is out of reach.
const WORK_ON_GOAL: u64 = 1 << 27;

/// How a verdict was shown, where that was not by listing the states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// The rules can never make the goal, so one ending decides.
    Ending,
    /// The rules can never make the goal, and this shows that there is no ending.
    NoEnding(Argument),
}

pub struct Nets {
    grounding: Grounding,
    reduced: Reduced,
    /// Whether a state might have the goal's shape, though it cannot match it.
    may_have_shape: bool,
}

/// The analysis that accompanies one search. It keeps its nets in a cell that outlives it.
pub struct Analysis<'n> {
    nets: &'n OnceCell<Option<Nets>>,
    /// While it is under way.
    portfolio: Option<Portfolio<'n>>,
}

impl<'n> Analysis<'n> {
    pub fn new(nets: &'n OnceCell<Option<Nets>>) -> Analysis<'n> {
        Analysis { nets, portfolio: None }
    }

    /// Does the work that is due when the search from `root` has so many states, or has
    /// worked as much. The outcome's
    /// trace has at most `most_steps`.
    pub fn keep_up(
        &mut self,
        context: Context<'_>,
        (root, most_steps): (&State, u64),
        states: u64,
    ) -> Result<Option<Outcome>, Halt> {
        if states < HEAD_START {
            return Ok(None);
        }
        if self.nets.get().is_none() {
            let nets = Nets::new(context, root)?;
            let nets = self.nets.get_or_init(|| nets).as_ref();
            self.portfolio = nets.map(|it| Portfolio::new(&it.grounding.net, &it.reduced));
        }
        while let (Some(portfolio), Some(Some(nets))) = (&mut self.portfolio, self.nets.get())
            && portfolio.work <= states * WORK_PER_STATE
        {
            if let Some(finding) = portfolio.round(context.budget)? {
                self.portfolio = None;
                let outcome = nets.outcome(context, root, finding)?;
                return Ok(outcome.filter(|outcome| outcome.trace.steps <= most_steps));
            }
        }
        Ok(None)
    }
}

impl Nets {
    /// `None` if the rules are no net, or the goal may be within reach.
    fn new(context: Context<'_>, root: &State) -> Result<Option<Nets>, Halt> {
        let Context { problem, budget, .. } = context;
        let Some(grounding) = Grounding::new(context, root)? else { return Ok(None) };
        let mut may_have_shape = false;
        if let Some(goal) = &problem.goal {
            // With no arguments, to have the goal's shape is to match it.
            let is_bare = |atom: &Term| matches!(atom.as_constant(), Some((_, [])));
            may_have_shape = problem.has_shape(&grounding.everything, budget)?
                && !goal.unordered.iter().all(|it| !it.is_condition() && is_bare(it.term()));
            let may_match = match problem.answer(&grounding.everything, budget) {
                Err(limit @ Halt::Limit(_)) => return Err(limit),
                answer => !matches!(answer, Ok(None)),
            };
            let (wanted, mut meter) = (grounding.wanted(problem), Meter::new(budget, WORK_ON_GOAL));
            if may_match
                && !equation::cannot_cover(&grounding.net, &wanted, &mut meter).unwrap_or(false)
            {
                return Ok(None);
            }
        }
        let reduced = Reduced::new(&grounding.net, budget)?;
        Ok(Some(Nets { grounding, reduced, may_have_shape }))
    }

    fn outcome(
        &self,
        context: Context<'_>,
        root: &State,
        finding: Finding,
    ) -> Result<Option<Outcome>, Halt> {
        let (grounding, net) = (&self.grounding, &self.grounding.net);
        let (mut walk, mut trace) = (context.walk(root.clone()), Trace::empty(context.effort));
        let argument = match finding {
            Finding::NoDeadlock(argument) => argument,
            Finding::Deadlock(run) => {
                let run = runs::without_cycles(net, &run);
                if !grounding.follow(context, &run, &mut walk, &mut trace)? {
                    return Ok(None);
                }
                let (steps, verdict) = (context.steps(&walk)?, context.judge_ending(walk.state())?);
                // Another ending might have the goal's shape, which would come first.
                let decides = verdict != Verdict::Stuck || !self.may_have_shape;
                let outcome = Outcome::new(verdict, trace, Some(walk.state().clone()));
                let outcome = Outcome { shortcut: Some(Shortcut::Ending), ..outcome };
                return Ok((steps.complete && steps.list.is_empty() && decides).then_some(outcome));
            }
        };
        let Some(runs::Lasso { run, turn }) = runs::lasso(net, context.budget)? else {
            return Ok(None);
        };
        let applies = grounding.follow(context, &run, &mut walk, &mut trace)?;
        let (steps, state) = (trace.steps, walk.state().clone());
        if !applies || !grounding.follow(context, &turn, &mut walk, &mut trace)? {
            return Ok(None);
        }
        let mut example = Loop::cycle(&state, turn.len() as u64);
        example.right = grounding.surplus(&turn);
        if !example.right.is_empty() {
            example.kind = LoopKind::Growing;
        }
        // The choices of the turn stay, for a replay that goes on into it.
        let outcome = Outcome::new(Verdict::Diverges, Trace { steps, ..trace }, Some(state));
        Ok(Some(Outcome {
            loops: vec![example],
            shortcut: Some(Shortcut::NoEnding(argument)),
            ..outcome
        }))
    }
}
