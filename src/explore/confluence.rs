//! Checks with the reference engine alone that all traces that end have one ending.
//!
//! That is so if each rule only adds facts, or needs one linear atom and no other, or needs ordered
//! atoms and no others, and if there is never a choice of what becomes of those. No step then disables
//! another, so any two can be taken in either order.

use super::Problem;
use crate::diagnostic::Halt;
use crate::lf::{Modality, Term};
use crate::limits::Budget;
use crate::rewrite::{Effort, Site, State, Steps, Walk};
use crate::rules::Rule;

impl Problem {
    /// Whether an ending that does not match the goal is the only one, and shows that no state does.
    /// It follows up to `fuel` of the steps that do more than add facts.
    pub fn is_settled_by(
        &self,
        ending: &State,
        mut fuel: u64,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let (program, (rules, _)) = (self.program(), self.reachable());
        let is = |modality| move |atom: &Term| program.modality(atom) == modality;
        let learns = |rule: &Rule| {
            rule.consumed().count() == 0
                && rule.fresh.is_empty()
                && rule.conclusion.iter().all(is(Modality::Persistent))
        };
        let commutes = |rule: &Rule| match (rule.ordered.len(), rule.premise_atoms().count()) {
            (0, 1) if !learns(rule) => {
                rule.consumed().count() == 1 && !rule.conclusion.iter().any(is(Modality::Ordered))
            }
            (0, _) => learns(rule),
            (ordered, all) => ordered == all,
        };
        // With no facts to derive, a search settles it as soon.
        if !self.reference.assumptions().is_empty()
            || !rules.iter().any(|rule| learns(rule))
            || !rules.iter().all(|rule| commutes(rule))
            || !self.is_refuted_by(ending, budget)?
        {
            return Ok(false);
        }
        let is_context_free = rules.iter().all(|rule| rule.ordered.len() <= 1);
        match self.follow_ordered(is_context_free, &mut fuel, budget)? {
            Some(state) => self.has_no_linear_choice(&state, fuel, budget),
            None => Ok(false),
        }
    }

    fn steps_at(&self, state: &State, sites: &[Site], budget: &Budget) -> Result<Steps, Halt> {
        budget.tick()?;
        Ok(self.reference.inspect(state, sites, Effort::FIRST, budget)?.0)
    }

    /// The state after all steps with ordered premises, if they leave no choice. Where each rule needs
    /// one atom, it is no choice which atom goes first.
    fn follow_ordered(
        &self,
        is_context_free: bool,
        fuel: &mut u64,
        budget: &Budget,
    ) -> Result<Option<State>, Halt> {
        let (mut walk, mut from) = (Walk::new(&self.reference, self.start.clone()), 0);
        while let Some(left) = fuel.checked_sub(1) {
            *fuel = left;
            let sites = &walk.sites()[walk.sites().partition_point(|it| it.position < from)..];
            let Some(sites) =
                sites.chunk_by(|a, b| !is_context_free || a.position == b.position).next()
            else {
                return Ok(Some(walk.state().clone()));
            };
            let steps = self.steps_at(walk.state(), sites, budget)?;
            match steps.only() {
                Some(step) => walk.take(&self.reference, step),
                None if steps.are_none() => from = sites[sites.len() - 1].position + 1,
                None => break,
            }
        }
        Ok(None)
    }

    /// Whether each linear atom, and each that it leads to, has at most one step.
    fn has_no_linear_choice(
        &self,
        state: &State,
        fuel: u64,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let program = self.program();
        let consuming = |&&rule: &&usize| program.rules[rule].consumed().next().is_some();
        let rules = self.reference.floating().iter().filter(consuming);
        let sites = Vec::from_iter(rules.map(|&rule| Site { position: 0, rule }));
        let linear = state.unordered().filter(|it| program.modality(it) != Modality::Persistent);
        let (mut pending, mut next_name) = (Vec::from_iter(linear.cloned()), state.next_name);
        for _ in 0..fuel {
            let Some(atom) = pending.pop() else { return Ok(true) };
            let steps = self.steps_at(&State::new(program, [atom], next_name), &sites, budget)?;
            if let Some(step) = steps.only() {
                pending.extend(step.products.linear.iter().cloned());
                next_name = next_name.saturating_add(step.rule.fresh.len() as u32);
            } else if !steps.are_none() {
                break;
            }
        }
        Ok(false)
    }
}
