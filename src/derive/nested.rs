//! Writes steps out as nested rules, with `&` where a continuation branches.

use super::Machine;
use super::names::Names;
use super::step::{Continuation, Step};
use super::symbolic::rewrite;
use crate::lf::{Connective, Declaration, Term, VarId};
use crate::limits::deeper;
use crate::rules::Variables;

/// Adds a rule for each step, and gives back the steps that need frames. They are those with a
/// branch that refines a type index, which an equation cannot do in LF.
pub fn nest(machine: &mut Machine, names: &mut Names, steps: Vec<Step>) -> Vec<Step> {
    let mut add = |step: &Step| {
        let rule = step.variables.close("", &proposition(step, Vec::new())?);
        let name = names.rule(&machine.signature, step, 0);
        machine.add_rule(Declaration { name, origins: step.origins.clone(), ..rule });
        Some(())
    };
    steps.into_iter().filter(|step| add(step).is_none()).collect()
}

fn proposition(step: &Step, equations: Vec<Term>) -> Option<Term> {
    let premises = step.awaited.iter().chain(&equations).chain(&step.conditions).cloned().collect();
    let mut nested = None;
    if let Some(then) = &step.then {
        let branches = then.steps.iter().map(|next| deeper(|| branch(&step.variables, then, next)));
        let branches: Vec<Term> = branches.collect::<Option<_>>()?;
        let with = |rest, first| Term::connective(Connective::With, [first, rest]);
        nested = branches.into_iter().rev().reduce(with);
    }
    Some(rewrite(premises, vec![step.conclusion(nested)]))
}

/// A step of a continuation, over the `outer` variables of the step that holds it.
fn branch(outer: &Variables, then: &Continuation, step: &Step) -> Option<Term> {
    let mut variables = step.variables.clone();
    let mut inward: Vec<Option<Term>> = vec![None; outer.len()];
    let (mut shared, mut equations): (Vec<VarId>, _) = (Vec::new(), Vec::new());
    for (&captured, pattern) in then.captured.iter().zip(&step.captured) {
        let own = pattern.as_variable().filter(|own| !shared.contains(own));
        let own = match own {
            Some(own) => own,
            None if is_index(outer, then, captured) => return None,
            None => {
                let ty = outer[captured].ty.substitute(&inward);
                let own = variables.add(outer[captured].name.clone(), ty.clone());
                let equation = [ty, variables.term(own), pattern.clone()];
                equations.push(Term::connective(Connective::Equal, equation));
                own
            }
        };
        inward[captured.index()] = Some(variables.term(own));
        shared.push(own);
    }
    let body = proposition(step, equations)?;
    let mut local = variables.in_dependency_order(body.variables());
    local.retain(|variable| !shared.contains(variable));
    let mut outward = vec![None; variables.len()];
    for (own, &captured) in shared.iter().zip(&then.captured) {
        outward[own.index()] = Some(outer.term(captured));
    }
    Some(variables.quantify(&local, &body).substitute(&outward))
}

fn is_index(outer: &Variables, then: &Continuation, variable: VarId) -> bool {
    then.captured.iter().any(|&other| outer[other].ty.variables().contains(&variable))
}
