//! Tail calls: a continuation that would hand on any result unchanged is dropped.

use super::Entries;
use super::step::Step;
use super::symbolic::arguments;
use crate::limits::deeper;

pub fn eliminate(step: &mut Step, entries: &Entries) {
    if is_tail_call(step, entries) {
        step.then = None;
    }
    for next in step.then.iter_mut().flat_map(|then| &mut then.steps) {
        deeper(|| eliminate(next, entries));
    }
}

/// The outputs must be distinct variables that are not yet known: otherwise awaiting them is a test.
fn is_tail_call(step: &Step, entries: &Entries) -> bool {
    let (Some(then), [call]) = (&step.then, &step.yields[..]) else { return false };
    let (Some(last), Some(callee)) = (then.only_step(), entries.of_call(call)) else {
        return false;
    };
    let mut seen: rustc_hash::FxHashSet<_> = then.captured.iter().copied().collect();
    let mut is_new = |variable| seen.insert(variable);
    last.conditions.is_empty()
        && last.yields == last.awaited
        && last.awaited[0].predicate() == Some(callee.retn)
        && callee.results.iter().zip(arguments(&last.awaited[0])).all(|(position, result)| {
            callee.inputs.contains(position) || result.as_variable().is_some_and(&mut is_new)
        })
}
