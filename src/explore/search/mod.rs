//! Search among the traces from a state at which several steps apply.
//!
//! Three workers share the time evenly: breadth-first search, the long stretches that it has handed
//! over, and a depth-first search. The first two together reach every state, so the search is fair.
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
mod packing;
mod partial;
mod rows;
mod slots;
mod space;
mod store;
mod witness;

use std::cell::OnceCell;

pub use atoms::Atoms;
pub use breadth::{Breadth, Purpose};
use depth::Depth;
pub use space::{Edges, Space};
pub use witness::cross;

use super::closed::ClosureSearch;
use super::context::Context;
use super::driver::Attempt;
use super::stretch::{Run, Stretcher};
use super::{Outcome, Trace, Verdict, Via, net};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Limit;
use crate::rewrite::Steps;

/// The work that breadth-first search does alone, so that a small search gives a shortest trace.
const HEAD_START: u64 = 8192;
/// Once its states and edges take this many bytes, it gets less time while the others have work.
const CROWDED: usize = 256 << 20;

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
    stretcher: &mut Stretcher,
    run: &Run,
    steps: Steps,
) -> Attempt<Outcome> {
    let taken = run.trace.steps;
    let mut breadth = Breadth::new(context, run.walk.state().clone(), taken, Purpose::Verdict);
    let max_steps = context.budget.limits.max_steps.saturating_sub(taken);
    let mut depth = Depth::new(context, run.walk.clone(), steps, max_steps);
    let mut decided = None;
    let halted = limit_of(
        share(&mut breadth, &mut depth, stretcher, max_steps).map(|outcome| decided = outcome),
    )?;
    if let Some(outcome) = decided {
        return Ok((Outcome { states: breadth.space.len().max(1) as u64, ..outcome }, false));
    }
    let outcome = breadth.outcome(stretcher, halted)?;
    let retry = breadth.was_cut && halted.is_none() && outcome.verdict != Verdict::Yes;
    Ok((outcome, retry))
}

/// Gives each turn to the worker that has had the least, until one of the searches is over.
/// Returns the outcome if that is the depth-first one, or a closed set or the analysis of a net.
fn share(
    breadth: &mut Breadth<'_>,
    depth: &mut Depth,
    stretcher: &mut Stretcher,
    max_steps: u64,
) -> Result<Option<Outcome>, Halt> {
    let nets = OnceCell::new();
    let mut analysis = net::Analysis::new(&nets);
    let mut closure = ClosureSearch::new(stretcher.options);
    closure.offer(&breadth.root, &Trace::empty(breadth.context.effort));
    let (mut spent, earlier_work) = ([0, 0, HEAD_START], stretcher.work);
    while breadth.goal.is_none() && !breadth.has_found(Verdict::Yes) {
        let walks = depth.is_active() && stretcher.answers.is_none();
        let has_work = [breadth.has_frontier(), !breadth.runs.is_empty(), walks];
        let next = (0..3).filter(|&worker| has_work[worker]).min_by_key(|&worker| spent[worker]);
        let Some(worker) = next.filter(|_| has_work[0] || has_work[1]) else { break };
        let before = breadth.work + stretcher.work;
        match worker {
            0 => breadth.advance(stretcher)?,
            1 => {
                breadth.advance_run(stretcher)?;
                depth.leave_long_stretch();
            }
            _ => depth.advance(breadth.context, stretcher)?,
        }
        if let Some(outcome) = depth.outcome() {
            return Ok(Some(outcome));
        }
        if stretcher.options.via != Via::Reference
            && breadth.goal.is_none()
            && let Some(outcome) = analysis.keep_up(
                breadth.context,
                (&breadth.root, max_steps),
                breadth.space.len(),
            )?
        {
            return Ok(Some(outcome));
        }
        if breadth.goal.is_none()
            && let Some(outcome) =
                closure.look(breadth.context, breadth.work + stretcher.work - earlier_work)
        {
            return Ok(Some(outcome));
        }
        let price = if worker == 0 && breadth.space.size_in_bytes() > CROWDED { 16 } else { 1 };
        // A worker with nothing to do saves up no time.
        for idle in (0..3).filter(|&other| !has_work[other]) {
            spent[idle] = spent[idle].max(spent[worker]);
        }
        spent[worker] += price * (1 + breadth.work + stretcher.work - before);
    }
    Ok(None)
}
