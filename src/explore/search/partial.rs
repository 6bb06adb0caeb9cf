//! Partial matches: rules with some premises met, and what one more atom makes of them.
//!
//! This is the general way, by matching terms and calling the prover.

use super::first_order::StageId;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::Term;
use crate::rewrite::Products;
use crate::rewrite::matching::Bindings;
use crate::rules::{Premise, Rule};

/// The number of the first name that a step makes, until its state is packed.
pub const NEW_NAME: u32 = 1 << 29;

#[derive(Clone)]
pub struct Partial {
    pub rule: usize,
    /// How many premises are met, the ordered ones first.
    pub met: usize,
    pub bindings: Bindings,
    /// Side conditions that left an unknown open, and are asked again at the end.
    open: Vec<Term>,
}

/// A node of the memo before its atoms have numbers.
pub enum Draft {
    Waits(Box<Partial>),
    Fires(usize, Box<Products>),
    /// A solution of a compiled stage, with the number of its outputs.
    Solves(StageId, usize),
    /// It stands for the solutions that a side condition had no time to find.
    Cut,
}

/// The premise after `met` others, if it is an atom.
pub fn atom_premise(rule: &Rule, met: usize) -> Option<&Term> {
    rule.ordered.get(met).or_else(|| {
        let premise = rule.unordered.get(met - rule.ordered.len());
        premise.filter(|premise| !premise.is_condition()).map(Premise::term)
    })
}

/// The side conditions that stand between `met` premises and the next atom.
pub fn conditions(rule: &Rule, met: usize) -> impl Iterator<Item = &Term> {
    let rest = met.checked_sub(rule.ordered.len()).map_or(&[][..], |it| &rule.unordered[it..]);
    rest.iter().take_while(|premise| premise.is_condition()).map(Premise::term)
}

impl Partial {
    /// A match whose variables have no values yet.
    pub fn new(context: Context<'_>, rule: usize, met: usize) -> Partial {
        let bindings = Bindings::new(context.problem.program().rules[rule].variables.len());
        Partial { rule, met, bindings, open: Vec::new() }
    }

    /// The next premise, if it is an atom.
    pub fn pattern<'a>(&self, context: Context<'a>) -> Option<&'a Term> {
        atom_premise(&context.problem.program().rules[self.rule], self.met)
    }

    pub fn extend(
        mut self,
        context: Context<'_>,
        atom: &Term,
        drafts: &mut Vec<Draft>,
    ) -> Result<(), Halt> {
        if !self.pattern(context).is_some_and(|pattern| self.bindings.matches(pattern, atom)) {
            return Ok(());
        }
        self.met += 1;
        self.settle(context, drafts)
    }

    /// Proves the side conditions that come next, and fires the rule if they are the last premises.
    pub fn settle(mut self, context: Context<'_>, drafts: &mut Vec<Draft>) -> Result<(), Halt> {
        if self.pattern(context).is_some() {
            drafts.push(Draft::Waits(Box::new(self)));
            return Ok(());
        }
        let (program, Context { budget, effort, .. }) = (context.problem.program(), context);
        let rule = &program.rules[self.rule];
        let Some(mut goals) = self.bindings.settle() else { return Ok(()) };
        let met = self.met + conditions(rule, self.met).count();
        goals.extend(conditions(rule, self.met).cloned());
        goals.append(&mut self.open);
        let (solutions, complete) = match self.bindings.values() {
            values if goals.is_empty() => (vec![values.to_vec()], true),
            values => context.reference().solve(&goals, &rule.variables, values, effort, budget)?,
        };
        for mut values in solutions {
            drafts.push(if atom_premise(rule, met).is_none() {
                let products = Products::build(program, rule, &mut values, NEW_NAME)?;
                Draft::Fires(self.rule, Box::new(products))
            } else {
                let open = goals.iter().filter(|goal| !goal.substitute(&values).is_ground());
                let (open, bindings) = (open.cloned().collect(), Bindings::from(values));
                Draft::Waits(Box::new(Partial { rule: self.rule, met, bindings, open }))
            });
        }
        drafts.extend((!complete).then_some(Draft::Cut));
        Ok(())
    }
}
