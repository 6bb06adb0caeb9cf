//! Search among the traces from a state at which several steps apply.
//!
//! Time is counted in work, never on a clock, so that a query always has the same outcome.

mod atoms;
mod breadth;
mod counting;
mod cycles;
mod depth;
mod expand;
mod first_order;
mod leaps;
mod memo;
pub(super) mod packing;
mod partial;
mod rows;
mod single;
mod slots;
mod space;
mod store;
mod witness;
mod workers;

pub use atoms::Atoms;
pub use breadth::{Breadth, Purpose};
use depth::Depth;
pub use slots::hash;
pub use space::{Edges, Space};
pub use witness::cross;
use workers::Workers;

use super::context::Context;
use super::driver::Attempt;
use super::stretch::{Run, StretchRunner};
use super::{Outcome, Verdict};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Limit;
use crate::rewrite::Steps;

/// The limit that stopped a search, if one did.
pub fn limit_of(searched: Result<(), Halt>) -> Result<Option<Limit>, Diagnostic> {
    match searched {
        Ok(()) => Ok(None),
        Err(Halt::Limit(limit)) => Ok(Some(limit)),
        Err(Halt::Error(error)) => Err(error),
    }
}

/// The outcome from the state that `run` has come to, at which `steps` apply.
pub fn decide(
    context: Context<'_>,
    runner: &mut StretchRunner,
    run: &Run,
    steps: Steps,
) -> Attempt<Outcome> {
    let taken = run.trace.steps;
    let mut breadth = Breadth::new(context, run.walk.state().clone(), taken, Purpose::Verdict);
    let max_steps = context.budget.limits.max_steps.saturating_sub(taken);
    let depth = Depth::new(context, run.walk.clone(), steps, max_steps);
    // With no goal to meet on the way, no trace is shorter than a saturation that has proved long.
    let (mut decided, may_be_small) =
        (None, context.problem.goal.is_some() || !run.left_saturation);
    let halted = limit_of(
        Workers::new(&mut breadth, runner, depth, max_steps)
            .run(may_be_small)
            .map(|outcome| decided = outcome),
    )?;
    if let Some(outcome) = decided {
        return Ok((
            Outcome { states: outcome.states.max(breadth.space.len().max(1) as u64), ..outcome },
            false,
        ));
    }
    let outcome = breadth.outcome(runner, halted)?;
    let retry = breadth.was_cut && halted.is_none() && outcome.verdict != Verdict::Yes;
    Ok((outcome, retry))
}
