//! Liveness (Ager): a continuation captures only the variables that one of its steps needs.

use rustc_hash::FxHashSet;

use super::Entries;
use super::step::Step;
use super::symbolic::{arguments, variables_of};
use crate::lf::{Shape, Term, VarId};
use crate::limits::{Limit, checkpoint, deeper};

/// A call of one of `entries` hands back the type indices of its result, so they need no frame.
/// The variables that types mention come first in what is left.
pub fn prune(step: &mut Step, entries: &Entries) -> Result<(), Limit> {
    let Some(then) = &mut step.then else { return Ok(()) };
    then.steps.iter_mut().try_for_each(|next| deeper(|| prune(next, entries)))?;
    checkpoint()?;
    let mut returned = returned_indices(&step.yields, entries);
    // An exit hands back no indices.
    let results =
        Vec::from_iter(step.yields.iter().filter_map(|it| Some(entries.of_call(it)?.retn)));
    let is_handler = |next: &Step| {
        next.awaited != next.yields
            && !next.awaited[0].predicate().is_some_and(|it| results.contains(&it))
    };
    if then.steps.iter().any(is_handler) {
        returned.clear();
    }
    let needed = then.steps.iter().flat_map(needed_positions).map(|at| then.captured[at]);
    let live = step.variables.with_dependencies(needed.filter(|it| !returned.contains(it)));
    let indices = variables_of(live.iter().map(|&variable| &step.variables[variable].ty));
    let mut kept: Vec<usize> = (0..then.captured.len()).collect();
    kept.retain(|&at| live.contains(&then.captured[at]));
    kept.sort_by_key(|&at| !indices.contains(&then.captured[at]));
    select(&mut then.captured, &kept);
    then.steps.iter_mut().for_each(|next| select(&mut next.captured, &kept));
    then.waits.iter_mut().for_each(|wait| select(&mut wait.captured, &kept));
    Ok(())
}

/// The variables that matching the `retn` atoms of the calls binds to the values they have now.
fn returned_indices(calls: &[Term], entries: &Entries) -> Vec<VarId> {
    let mut found = Vec::new();
    for call in calls {
        let Some(callee) = entries.of_call(call) else { continue };
        let inputs = callee.inputs.iter().zip(arguments(call));
        for (_, index) in inputs.filter(|(position, _)| callee.results.contains(position)) {
            index.walk(|part, _| {
                found.extend(part.as_variable());
                part.as_constant().is_some() || matches!(part.shape(), Shape::Lam { .. })
            });
        }
    }
    found
}

/// The captured values that a step tests or uses.
fn needed_positions(step: &Step) -> Vec<usize> {
    let mut seen = FxHashSet::default();
    let is_test = |pattern: &&Term| pattern.as_variable().is_none_or(|it| !seen.insert(it));
    let tests = step.captured.iter().filter(is_test);
    let uses = step.awaited.iter().chain(&step.conditions).chain(&step.yields).chain(tests);
    let uses = uses.chain(&step.changes.spawned).chain(&step.changes.added);
    let passed_on = step.then.iter().flat_map(|then| then.captured.iter().copied());
    let used: Vec<VarId> =
        step.variables.with_dependencies(variables_of(uses).into_iter().chain(passed_on));
    let is_needed =
        |&at: &usize| step.captured[at].as_variable().is_none_or(|it| used.contains(&it));
    (0..step.captured.len()).filter(is_needed).collect()
}

fn select<T: Clone>(items: &mut Vec<T>, positions: &[usize]) {
    *items = positions.iter().map(|&position| items[position].clone()).collect();
}
