//! Checks with the reference engine alone that no trace ends better than a given one.
//!
//! It leaves steps out only where [`Independence`] shows, state by state, that they commute with
//! those it takes. It shares nothing with the reduction that may have found the verdict.

use rustc_hash::FxHashSet;

use super::context::Context;
use super::{Driver, Options, Problem, Verdict, Via};
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::limits::{Budget, Limit, Limits};
use crate::rewrite::canonical::{Named, Normaliser};
use crate::rewrite::{Effort, Independence, Walk};
use crate::rules::Premise;

/// The states of the first round of the full search, and how many steps of the reduced one take
/// about as long as each of them.
const FIRST_STATES: u64 = 1 << 10;
const STEPS_PER_STATE: u64 = 256;

impl Problem {
    /// The verdict, given that some trace ends and does not match the goal.
    pub fn confirm_ending(&self, budget: &Budget) -> Result<Verdict, Halt> {
        let (_, possible) = self.reachable();
        let unordered =
            self.goal.iter().flat_map(|goal| &goal.unordered).filter(|it| !it.is_condition());
        let sought = self
            .goal
            .iter()
            .flat_map(|goal| goal.ordered_atoms())
            .chain(unordered.map(Premise::term));
        // Then no state has the goal's shape, and one ending is as bad as another.
        if self.translation.is_none()
            && sought.filter_map(Term::predicate).any(|it| !possible.contains(&it))
        {
            return Ok(Verdict::Stuck);
        }
        let independence = Independence::new(&self.reference).filter(|_| self.has_final_goal());
        let mut reduced = independence.map(|independence| Endings::new(self, independence, budget));
        let (mut states, most) = (FIRST_STATES, budget.limits.max_states);
        // Only the full search proves loops, and only the reduced one gets through many threads.
        loop {
            if let Some(search) = &mut reduced {
                match search.advance(states.saturating_mul(STEPS_PER_STATE)) {
                    Ok(None) => {}
                    Ok(Some(verdict)) => return Ok(verdict),
                    Err(Halt::Limit(Limit::Steps | Limit::States)) => reduced = None,
                    Err(halt) => return Err(halt),
                }
            }
            let (max_states, max_steps) = match reduced {
                Some(_) => {
                    (states.min(most), (states * STEPS_PER_STATE / 8).min(budget.limits.max_steps))
                }
                None => (most, budget.limits.max_steps),
            };
            let round =
                budget.with_limits(Limits { max_states, max_steps, ..budget.limits.clone() });
            match Driver::new(Options {
                via: Via::Reference,
                stops_at_limit: true,
                ..Options::default()
            })
            .query(self, &round)?
            .verdict
            {
                Verdict::Unknown(Limit::States | Limit::Steps) if reduced.is_some() => {
                    states = states.saturating_mul(4)
                }
                verdict => return Ok(verdict),
            }
        }
    }
}

struct Endings<'a> {
    context: Context<'a>,
    independence: Independence,
    /// States that are yet to be followed, each with the steps before it.
    pending: Vec<(Walk, u64)>,
    normaliser: Normaliser,
    seen: FxHashSet<Vec<Named>>,
    best: Verdict,
}

impl<'a> Endings<'a> {
    fn new(problem: &'a Problem, independence: Independence, budget: &'a Budget) -> Endings<'a> {
        let context = Context { problem, budget, effort: Effort::FULL };
        let (normaliser, seen) = (Normaliser::new(problem.fixed_names), FxHashSet::default());
        let pending = vec![(context.walk(problem.start.clone()), 0)];
        Endings { context, independence, pending, normaliser, seen, best: Verdict::Diverges }
    }

    /// Takes up to so many steps. Gives the verdict once every ending has been seen.
    fn advance(&mut self, allowance: u64) -> Result<Option<Verdict>, Halt> {
        let Context { problem, budget, .. } = self.context;
        for _ in 0..allowance {
            let Some((mut walk, taken)) = self.pending.pop() else { return Ok(Some(self.best)) };
            if taken > budget.limits.max_steps {
                return Err(Limit::Steps.into());
            }
            budget.tick()?;
            let steps = match self.independence.persistent_set(&walk, budget)? {
                Some(steps) => steps,
                None => {
                    Some(self.context.steps(&walk)?)
                        .filter(|it| it.complete)
                        .ok_or(Limit::Steps)?
                        .list
                }
            };
            // A cycle of single steps is noticed at the states that are remembered now and then.
            let is_single = steps.len() == 1 && !taken.is_multiple_of(1 << 12);
            if steps.is_empty() {
                let is_goal = self.context.is_at_goal(&walk)?;
                match if is_goal {
                    Verdict::Yes
                } else {
                    self.context.judge_ending(walk.state())?
                } {
                    Verdict::Yes => return Ok(Some(Verdict::Yes)),
                    verdict if self.best != Verdict::No => self.best = verdict,
                    _ => {}
                }
            } else if is_single || self.is_new(&mut walk)? {
                self.pending.extend(
                    steps[1..].iter().map(|it| (walk.after(&problem.reference, it), taken + 1)),
                );
                walk.take(&problem.reference, &steps[0]);
                self.pending.push((walk, taken + 1));
            }
        }
        Ok(None)
    }

    /// Remembers a state, after taking the garbage out of it.
    fn is_new(&mut self, walk: &mut Walk) -> Result<bool, Limit> {
        if self.seen.len() as u64 >= self.context.budget.limits.max_states {
            return Err(Limit::States);
        }
        *walk = self.context.walk(self.context.problem.collected(walk.state()).into_owned());
        Ok(self.seen.insert(self.normaliser.normal_form(walk.state())))
    }
}
