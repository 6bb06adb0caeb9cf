//! Checks the verdict `Diverges` of a run with choices, with the reference engine alone.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::probe::prove_nearby;
use super::{Seal, Thread};
use crate::diagnostic::Halt;
use crate::explore::Problem;
use crate::explore::context::Context;
use crate::limits::{Budget, Limit};
use crate::rewrite::canonical::Normaliser;
use crate::rewrite::{Effort, Independence, Step, Walk};

impl Problem {
    /// Whether no trace ends or reaches the goal. It follows every trace until a state repeats, or
    /// until a loop with one of these periods is proved.
    pub fn confirm_divergence(&self, periods: &[u64], budget: &Budget) -> Result<bool, Halt> {
        let context = Context { problem: self, budget, effort: Effort::FULL };
        let (mut normaliser, mut seen) = (Normaliser::new(self.fixed_names), FxHashSet::default());
        let mut pending = VecDeque::from([context.walk(self.start.clone())]);
        let independence = Independence::new(&self.reference).filter(|_| self.has_final_goal());
        let mut seals = Vec::new();
        while let Some(mut walk) = pending.pop_front() {
            let Some(steps) = follow(context, &mut walk, periods)? else { return Ok(false) };
            if steps.is_empty()
                || !seen.insert(normaliser.normal_form(&self.collected(walk.state())))
            {
                continue;
            }
            if is_doomed(context, &walk, periods, &mut seals)? {
                continue;
            }
            if seen.len() as u64 > budget.limits.max_states {
                return Err(Limit::States.into());
            }
            // To show that no trace ends, the steps that lead to every ending are enough.
            let enough =
                independence.as_ref().map(|it| it.persistent_set(&walk, budget)).transpose()?;
            pending.extend(
                enough
                    .flatten()
                    .unwrap_or(steps)
                    .iter()
                    .map(|step| walk.after(&self.reference, step)),
            );
        }
        Ok(true)
    }
}

/// Whether a state holds a sealed loop: a known one, or one that is proved here and added.
fn is_doomed(
    context: Context<'_>,
    walk: &Walk,
    periods: &[u64],
    seals: &mut Vec<Seal>,
) -> Result<bool, Halt> {
    if seals.iter().any(|seal| seal.dooms(context, walk.state())) {
        return Ok(true);
    }
    for (&period, thread) in
        periods.iter().flat_map(|period| Thread::BOTH.map(|thread| (period, thread)))
    {
        if let Some((seal, _)) = Seal::prove(context, walk, period, thread)? {
            seals.push(seal);
            return Ok(true);
        }
    }
    Ok(false)
}

/// Goes on to the next choice and gives its steps, or none if a loop comes first. `None` if the
/// trace ends or reaches the goal.
fn follow(
    context: Context<'_>,
    walk: &mut Walk,
    periods: &[u64],
) -> Result<Option<Vec<Step>>, Halt> {
    let mut anchor = None;
    for taken in 1..=context.budget.limits.max_steps {
        let steps = context.steps(walk)?;
        if !steps.complete {
            break;
        }
        if steps.list.is_empty() || context.is_at_goal(walk)? {
            return Ok(None);
        }
        let saturating = steps.list.iter().find(|step| step.saturates());
        let Some(step) = steps.only().or(saturating) else { return Ok(Some(steps.list)) };
        if anchor.as_ref().is_some_and(|anchor| context.problem.are_alike(walk.state(), anchor)) {
            return Ok(Some(Vec::new()));
        }
        if taken.is_power_of_two() {
            anchor = Some(walk.state().clone());
            for &period in periods {
                if prove_nearby(context, walk, period)?.is_some() {
                    return Ok(Some(Vec::new()));
                }
            }
        }
        walk.take(context.reference(), step);
    }
    Err(Limit::Steps.into())
}
