//! Checks with the reference engine alone that all traces that end have one ending.
//!
//! That is so if every rule either only adds facts, or turns one linear atom into others in the only
//! way there is. No step then disables another, so any two can be taken in either order.

use super::Problem;
use super::context::Context;
use crate::diagnostic::Halt;
use crate::lf::{Modality, Term};
use crate::limits::{Budget, Limit};
use crate::rewrite::{Effort, State};
use crate::rules::Rule;

impl Problem {
    /// Whether the ending is unique up to fresh names. Ask only if some trace ends.
    pub(super) fn has_one_ending(&self, budget: &Budget) -> Result<bool, Halt> {
        let program = self.program();
        let is = |modality| move |atom: &Term| program.modality(atom) == modality;
        let learns = |rule: &Rule| {
            rule.consumed().count() == 0
                && rule.fresh.is_empty()
                && rule.conclusion.iter().all(is(Modality::Persistent))
        };
        let converts = |rule: &Rule| {
            (rule.premise_atoms().count(), rule.consumed().count()) == (1, 1)
                && !rule.conclusion.iter().any(is(Modality::Ordered))
        };
        let commutes = |rule: &Rule| rule.ordered.is_empty() && (learns(rule) || converts(rule));
        if !self.reference.assumptions().is_empty()
            || !self.reachable().0.iter().all(|rule| commutes(rule))
        {
            return Ok(false);
        }
        let context = Context { problem: self, budget, effort: Effort::FIRST };
        let linear = self.start.unordered().filter(|it| !is(Modality::Persistent)(it));
        let (mut pending, mut next_name) = (Vec::from_iter(linear.cloned()), self.start.next_name);
        for _ in 0..budget.limits.max_steps {
            let Some(atom) = pending.pop() else { return Ok(true) };
            let mut steps = context.steps(&context.walk(State::new(program, [atom], next_name)))?;
            // A rule with no atom among its premises applies here too.
            steps.list.retain(|step| !step.consumed.is_empty());
            if let Some(step) = steps.only() {
                pending.extend(step.products.linear.iter().cloned());
                next_name = next_name.saturating_add(step.rule.fresh.len() as u32);
            } else if !steps.complete || !steps.list.is_empty() {
                return Ok(false);
            }
        }
        Err(Limit::Steps.into())
    }
}
