//! The clauses of an `%atomic` judgment, each of which is one step.
//!
//! ```text
//! bump L <- cell/get L N <- int/add N 1 M <- cell/set L M
//! eval_bump L * cell L N * int/add N 1 M >-> retn * cell L M
//! ```
//!
//! A clause may meet an atom that it holds already, under another name. So it gives a step for
//! each way in which its atoms may coincide.

use super::inline::old_contents;
use crate::derive::Entry;
use crate::derive::calls::Calls;
use crate::derive::step::{Changes, Step};
use crate::derive::symbolic::{arguments, variables_of};
use crate::diagnostic::Diagnostic;
use crate::lf::{Connective, ConstId, Mode, Operation, Origin, Signature, Term, VarSet};
use crate::limits::{Limit, checkpoint};
use crate::rules::{Clause, Variables};

/// Checks that a clause can be one step.
pub fn check(signature: &Signature, id: ConstId, calls: &Calls) -> Result<(), Diagnostic> {
    let declaration = &signature[id];
    let Clause { head, premises, .. } = Clause::read(&declaration.classifier);
    let modes = declaration.clause_of().and_then(|it| signature[it].modes.as_ref());
    let given = arguments(&head).iter().zip(modes.into_iter().flatten());
    let mut known = variables_of(given.filter(|it| *it.1 == Mode::Input).map(|it| it.0));
    let mut fresh = VarSet::default();
    for (at, premise) in premises.iter().enumerate() {
        let is_fresh = |terms: &[Term]| !variables_of(terms).is_disjoint(&fresh);
        let fault = match (signature.operation(premise).map(|it| it.0), arguments(premise)) {
            (Some(Operation::New), [_, location]) => {
                let new = location.as_variable().filter(|it| !known.contains(it));
                fresh.extend(new);
                new.is_none().then_some("needs a new variable for the location")
            }
            (Some(Operation::Put | Operation::Raise), _) => None,
            (Some(Operation::Set), spine) if !is_fresh(&spine[..1]) => None,
            (Some(Operation::Catch | Operation::Spawn | Operation::Ask), _) => {
                Some("takes more than one step")
            }
            (None, _) if premise.predicate().is_some_and(|it| calls.has_effect(it)) => {
                Some("is a call with an effect, which takes steps of its own")
            }
            _ if is_fresh(std::slice::from_ref(premise)) => {
                Some("looks at a location that is made only when the step is taken")
            }
            _ => None,
        };
        if let Some(fault) = fault {
            let span = declaration.premise_spans.get(at).or(declaration.span.as_ref());
            let message = format!("`{}` is atomic, but this premise {fault}", declaration.name);
            return Err(Diagnostic::new(message).at(span.cloned()).help(
                "an atomic rule has side conditions, and the operations of stores and resources",
            ));
        }
        known.extend(premise.variables());
    }
    Ok(())
}

/// The steps of a clause that has passed [`check`].
pub fn steps(signature: &Signature, entry: &Entry, id: ConstId) -> Result<Vec<Step>, Limit> {
    let Clause { variables, head, premises, .. } = Clause::read(&signature[id].classifier);
    let goal = entry.eval_atom(arguments(&head));
    let mut steps = vec![Step {
        variables,
        captured: Vec::new(),
        awaited: vec![goal.clone()],
        conditions: Vec::new(),
        yields: vec![entry.retn_atom(arguments(&head))],
        changes: Changes::default(),
        then: None,
        goal,
        origins: [Origin { clause: id, premise: None }].into(),
    }];
    for premise in &premises {
        checkpoint()?;
        steps = steps.into_iter().flat_map(|step| perform(signature, step, premise)).collect();
        steps.retain(|step| !is_absurd(step));
    }
    Ok(steps)
}

/// Whether a step asks that two terms be both equal and different.
fn is_absurd(step: &Step) -> bool {
    let sides = |wanted| {
        step.conditions.iter().filter_map(move |condition| match condition.as_connective()? {
            (connective, [_, left, right]) if connective == wanted => Some((left, right)),
            _ => None,
        })
    };
    sides(Connective::Differ).any(|(left, right)| {
        sides(Connective::Equal).any(|pair| pair == (left, right) || pair == (right, left))
    })
}

/// The ways for a step to go on by one premise.
fn perform(signature: &Signature, mut step: Step, premise: &Term) -> Vec<Step> {
    let Some((operation, predicate)) = signature.operation(premise) else {
        step.conditions.push(premise.clone());
        return vec![step];
    };
    let spine = arguments(premise);
    let atom = |spine: &[Term]| Term::constant(predicate, spine.to_vec());
    match operation {
        Operation::New => {
            step.changes.fresh.extend(spine[1].as_variable());
            step.changes.added.push(atom(&[spine[1].clone(), spine[0].clone()]));
        }
        Operation::Put => step.changes.added.push(atom(spine)),
        Operation::Raise => step.yields = vec![atom(spine)],
        Operation::Take => return take(signature, step, &atom(spine), operation),
        _ => {
            let old = match operation {
                Operation::Get => spine[1].clone(),
                _ => old_contents(signature, predicate, &mut step.variables),
            };
            let mut ways = take(signature, step, &atom(&[spine[0].clone(), old]), operation);
            ways.iter_mut().for_each(|way| way.changes.added.push(atom(spine)));
            return ways;
        }
    }
    vec![step]
}

/// The ways to consume an atom: one that the step would add, or one of the state.
fn take(signature: &Signature, mut step: Step, wanted: &Term, operation: Operation) -> Vec<Step> {
    let is_cell = operation != Operation::Take;
    let (predicate, patterns) = wanted.as_constant().expect("what is taken is an atom");
    let types = Variables::of_binders(&signature[predicate].classifier);
    let compare = |connective, at: usize, held: &Term| {
        let ty = types.iter().nth(at).map(|(_, variable)| variable.ty.clone());
        let sides = [patterns[at].clone(), arguments(held)[at].clone()];
        Term::connective(connective, ty.into_iter().chain(sides))
    };
    let (mut ways, mut apart) = (Vec::new(), Vec::new());
    for (position, held) in step.changes.added.iter().enumerate() {
        let is_new =
            |term: &Term| term.variables().iter().any(|it| step.changes.fresh.contains(it));
        if held.predicate() != Some(predicate) || is_cell && is_new(&arguments(held)[0]) {
            continue;
        }
        let mut way = step.clone();
        way.changes.added.remove(position);
        // A write does not look at the old contents.
        let compared = if operation == Operation::Set { 1 } else { patterns.len() };
        let tested = (0..compared).filter(|&at| patterns[at] != arguments(held)[at]);
        way.conditions.extend(tested.map(|at| compare(Connective::Equal, at, held)));
        if is_cell && patterns[0] == arguments(held)[0] {
            return vec![way];
        }
        ways.push(way);
        apart.extend(is_cell.then(|| compare(Connective::Differ, 0, held)));
    }
    step.conditions.extend(apart);
    step.conditions.push(wanted.clone());
    ways.push(step);
    ways
}
