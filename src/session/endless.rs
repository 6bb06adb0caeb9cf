//! Proof search beside the goal's machine, which may show the only answer or that there is no end.

use std::ops::ControlFlow;
use std::time::Duration;

use super::search::FIRST_TURN;
use super::{Proof, Run};
use crate::diagnostic::Halt;
use crate::explore::{EndlessGoal, Options, Via, only_answer};
use crate::lf::{Connective, ConstId};
use crate::limits::{Budget, Limit, Limits};
use crate::load::QueryText;
use crate::prove::{Prover, Search, Solution};
use crate::rules::Query;

/// A search that has taken this many steps is suspected of looping: once before the compiled engine
/// is tried, and once after that has applied so many clauses.
const STEPS_BEFORE_SUSPICION: u64 = 1 << 16;
const COMPILED_BEFORE_SUSPICION: u64 = 1 << 28;
/// While the search can go on, its machine may have one state for so many of its steps.
const STEPS_PER_STATE: u64 = 8;
/// A low estimate of the prover's speed, for a search that a limit on time or memory has stopped.
const STEPS_PER_MILLISECOND: u64 = 1 << 10;

impl Proof {
    /// As [`Proof::solve`]. If there is no solution because every attempt goes on for ever, it may
    /// give the proof of that in place of a limit.
    pub fn solve_or_diverge(
        &self,
        wants_proofs: bool,
        budget: &Budget,
        found: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<Option<EndlessGoal>, Halt> {
        let (most_steps, mut given) = (budget.limits.max_steps, 0);
        let (mut max_steps, mut on_machine) = (FIRST_TURN.min(most_steps), Duration::ZERO);
        loop {
            let clauses = most_steps.min(max_steps.max(COMPILED_BEFORE_SUSPICION));
            let (round, mut seen) =
                (budget.with_limits(Limits { max_steps, ..budget.limits.clone() }), 0);
            let ended = self.solve_within(wants_proofs, clauses, &round, &mut |solution| {
                seen += 1;
                if seen > given { found(solution) } else { ControlFlow::Continue(()) }
            });
            let Err(Halt::Limit(limit)) = ended else { return ended.map(|()| None) };
            given = given.max(seen);
            let steps = match limit {
                Limit::Steps => max_steps,
                _ => max_steps.min(
                    (budget.elapsed() - on_machine).as_millis() as u64 * STEPS_PER_MILLISECOND,
                ),
            };
            let is_last = limit != Limit::Steps || max_steps == most_steps;
            // A goal that backtracks much has a machine with very many states.
            let max_states = if is_last { u64::MAX } else { steps / STEPS_PER_STATE };
            let max_states = max_states.min(budget.limits.max_states);
            let aside = budget.with_limits(Limits { max_states, ..budget.limits.clone() }).grace();
            if given == 0
                && limit != Limit::Interrupt
                && let Some(endless) = self.endless(steps, Via::Compiled, &aside)
            {
                return Ok(Some(endless));
            } else if is_last {
                return Err(limit.into());
            }
            if given == 0 && max_steps == FIRST_TURN && self.may_compile(wants_proofs) {
                let before = budget.elapsed();
                let goal = (&self.goal, &self.query.variables);
                if let Some(values) = only_answer(&self.signature, goal, budget)? {
                    if found(Solution::of_values(values)).is_break() {
                        return Ok(None);
                    }
                    given = 1;
                }
                on_machine = budget.elapsed() - before;
            }
            let next =
                if max_steps < STEPS_BEFORE_SUSPICION { STEPS_BEFORE_SUSPICION } else { u64::MAX };
            max_steps = next.min(most_steps);
        }
    }

    /// The clauses that the beginning of the search uses, in the order of their first uses.
    pub fn first_clauses(&self, budget: &Budget) -> Vec<ConstId> {
        let max_steps = STEPS_BEFORE_SUSPICION.min(budget.limits.max_steps);
        let budget = budget.with_limits(Limits { max_steps, ..budget.limits.clone() }).grace();
        let (search, mut used) =
            (Search::new(std::slice::from_ref(&self.goal), &self.query.variables), Vec::new());
        // It is known to meet a limit.
        let _ = Prover::new(&self.signature).first_noting(search, &budget, Some(&mut used));
        used
    }

    /// The proof that the search never ends, given that it has not ended within some steps.
    pub fn endless(&self, search_steps: u64, via: Via, budget: &Budget) -> Option<EndlessGoal> {
        let mut goal = &self.goal;
        while let Some((Connective::Not, [denied])) = goal.as_connective() {
            goal = denied;
        }
        let options = Options { via, ..Options::default() };
        EndlessGoal::prove(
            &self.signature,
            (goal, &self.query.variables),
            (search_steps, options),
            budget,
        )
    }
}

impl Run {
    /// The run that shows a goal to be endless, which was met in answering a query.
    pub fn of_endless(endless: &EndlessGoal, text: &QueryText, query: &Query) -> Run {
        Run {
            text: text.clone(),
            machine: endless.machine.clone(),
            query: query.clone(),
            problem: endless.problem.clone(),
            notes: Vec::new(),
            program: None,
            transcript: None,
            coverage: None,
            options: Options::default(),
        }
    }
}
