//! Proofs that the search for a proof never ends.
//!
//! The goal's judgment is given a machine of its own, whose traces are the attempts at a proof. If
//! that machine diverges, no attempt succeeds or fails. So every kind of loop is found here too.

use super::judged::GoalMachine;
use super::{Options, Outcome, Problem, Verdict};
use crate::derive::Machine;
use crate::lf::{Signature, Term};
use crate::limits::{Budget, Limits};
use crate::rules::Variables;

/// How many machines may run inside one another. `p <- not p` would take ever more.
const MAX_NESTING: u8 = 4;
/// The machine stays this far behind the search, so that the search has been where it finds a loop.
const SEARCH_STEPS_PER_STEP: u64 = 16;

/// A goal whose every attempt goes on for ever.
pub struct EndlessGoal {
    pub goal: Term,
    /// Those of the rule or query that the goal stands in.
    pub variables: Variables,
    pub search_steps: u64,
    pub machine: Machine,
    pub problem: Problem,
    /// Its verdict is `Diverges`.
    pub outcome: Outcome,
}

impl std::fmt::Debug for EndlessGoal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EndlessGoal").field("goal", &self.goal).finish_non_exhaustive()
    }
}

impl EndlessGoal {
    /// For a goal whose search has taken `search_steps` without ending. `None` if its judgment has no
    /// machine, or that is not shown to diverge well within so many steps.
    pub fn prove(
        signature: &Signature,
        (goal, variables): (&Term, &Variables),
        (search_steps, options): (u64, Options),
        budget: &Budget,
    ) -> Option<EndlessGoal> {
        if options.nesting >= MAX_NESTING {
            return None;
        }
        let max_steps = search_steps / SEARCH_STEPS_PER_STEP;
        let budget = &budget.with_limits(Limits { max_steps, ..budget.limits.clone() });
        let judged =
            GoalMachine::of(signature, goal, budget).filter(|it| !it.may_outlast_search)?;
        let options =
            Options { via: options.via, nesting: options.nesting + 1, ..Options::default() };
        let (problem, outcome) = judged.run((variables, false), options, budget).ok()?;
        let (goal, variables) = (goal.clone(), variables.clone());
        (outcome.verdict == Verdict::Diverges).then_some(EndlessGoal {
            goal,
            variables,
            search_steps,
            machine: judged.machine,
            problem,
            outcome,
        })
    }
}
