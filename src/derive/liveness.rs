//! Liveness (Ager): a continuation captures only the variables that one of its steps needs.

use rustc_hash::FxHashSet;

use super::step::Step;
use super::symbolic::variables_of;
use crate::lf::{Term, VarId};
use crate::limits::deeper;

pub fn prune(step: &mut Step) {
    let Some(then) = &mut step.then else { return };
    then.steps.iter_mut().for_each(|next| deeper(|| prune(next)));
    let needed = then.steps.iter().flat_map(needed_positions).map(|at| then.captured[at]);
    let live = step.variables.with_dependencies(needed);
    let keep: Vec<bool> = then.captured.iter().map(|variable| live.contains(variable)).collect();
    retain(&mut then.captured, &keep);
    then.steps.iter_mut().for_each(|next| retain(&mut next.captured, &keep));
    then.waits.iter_mut().for_each(|wait| retain(&mut wait.captured, &keep));
}

/// The captured values that a step tests or uses.
fn needed_positions(step: &Step) -> Vec<usize> {
    let mut seen = FxHashSet::default();
    let is_test = |pattern: &&Term| pattern.as_variable().is_none_or(|it| !seen.insert(it));
    let tests = step.captured.iter().filter(is_test);
    let uses = step.awaited.iter().chain(&step.conditions).chain(&step.yields).chain(tests);
    let passed_on = step.then.iter().flat_map(|then| then.captured.iter().copied());
    let used: Vec<VarId> =
        step.variables.with_dependencies(variables_of(uses).into_iter().chain(passed_on));
    let is_needed =
        |&at: &usize| step.captured[at].as_variable().is_none_or(|it| used.contains(&it));
    (0..step.captured.len()).filter(is_needed).collect()
}

fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}
