//! Parallel evaluation: calls that do not depend on each other run side by side.
//!
//! ```text
//! eval (pair A B) >-> eval A * eval B * (retn U * retn V >-> retn (pair U V))
//! ```
//!
//! A state is then a tree in postfix notation, so no result can be taken for another's.

use super::step::Step;
use crate::lf::Term;
use crate::limits::deeper;

/// Only pure calls are moved: effects keep the order of their premises.
pub fn fork(step: &mut Step, is_pure: &dyn Fn(&Term) -> bool) {
    while join_next_call(step, is_pure) {}
    for next in step.then.iter_mut().flat_map(|then| &mut then.steps) {
        deeper(|| fork(next, is_pure));
    }
}

/// Makes the next call together with this step's, if nothing stands between them and its inputs
/// are known already.
fn join_next_call(step: &mut Step, is_pure: &dyn Fn(&Term) -> bool) -> bool {
    let Some(then) = &mut step.then else { return false };
    let Some(next) = then.only_step() else { return false };
    let Some(last) = next.then.as_ref().and_then(|later| later.only_step()) else { return false };
    let mut inputs = next.yields.iter().flat_map(|call| call.variables());
    if !step.yields.iter().chain(&next.yields).all(is_pure)
        || !next.conditions.is_empty()
        || !inputs.all(|input| then.captured.contains(&input))
    {
        return false;
    }
    step.yields.extend(next.yields.iter().cloned());
    let joined = Step {
        captured: next.captured.clone(),
        awaited: next.awaited.iter().chain(&last.awaited).cloned().collect(),
        origins: next.origins.iter().chain(&last.origins).cloned().collect(),
        ..last.clone()
    };
    then.steps = vec![joined];
    then.waits.clear();
    true
}
