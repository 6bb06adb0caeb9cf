//! What every part of one search needs to take a step.

use super::{Problem, Verdict};
use crate::diagnostic::Halt;
use crate::limits::{Budget, Limit};
use crate::rewrite::{Effort, Reference, State, Step, Steps, Walk};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub problem: &'a Problem,
    pub budget: &'a Budget,
    pub effort: Effort,
}

impl<'a> Context<'a> {
    pub fn reference(&self) -> &'a Reference {
        &self.problem.reference
    }

    pub fn walk(&self, state: State) -> Walk {
        let walk = Walk::new(self.reference(), state);
        match self.problem.outline() {
            Some(goal) => walk.watching(goal),
            None => walk,
        }
    }

    /// Fails once half of the memory is used, which a worker that is not needed for fairness heeds.
    pub fn spare_memory(&self) -> Result<(), Limit> {
        self.budget.afford(self.budget.limits.max_memory_mib.saturating_mul(1 << 19))
    }

    pub fn is_at_goal(&self, walk: &Walk) -> Result<bool, Halt> {
        Ok(!walk.misses_goal() && self.problem.answer(walk.state(), self.budget)?.is_some())
    }

    pub fn steps(&self, walk: &Walk) -> Result<Steps, Halt> {
        walk.steps(self.reference(), self.effort, self.budget)
    }

    /// The step from a state, unless the state is a choice, an ending or the goal.
    pub fn forced_step(&self, walk: &Walk) -> Result<Option<Step>, Halt> {
        if self.is_at_goal(walk)? {
            return Ok(None);
        }
        let steps = self.steps(walk)?;
        Ok(steps.only().is_some().then(|| steps.list.into_iter().next()).flatten())
    }

    /// The verdict that an ending shows, when it does not match the goal.
    pub fn judge_ending(&self, state: &State) -> Result<Verdict, Halt> {
        Ok(match self.problem.has_shape(state, self.budget)? {
            true if self.problem.goal.is_none() => Verdict::Yes,
            true => Verdict::No,
            false => Verdict::Stuck,
        })
    }
}
