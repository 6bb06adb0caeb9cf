//! A graph that is one finite trace through large states, kept as a few of them.
//!
//! Packing each state would take time and memory quadratic in the trace. It is not needed: where
//! one step applies each time and the run ends, no state can come twice.

use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::search::Space;
use crate::explore::stretch::{Arrival, Run, StretchRunner};
use crate::explore::{
    Edge, Ending, EndingKind, Options, Outcome, Problem, StateId, Trace, Verdict,
};
use crate::limits::{Budget, Limits};
use crate::rewrite::{Effort, State, Walk};

/// A search is worth replacing when it has so many states in a row, of so many bytes on average.
const LEAST_STATES: usize = 256;
const LEAST_BYTES: usize = 96;
/// At least so many steps lie between two states that are kept, and at most so many are kept.
const LEAST_STRIDE: usize = 16;
const MOST_KEPT: usize = 1 << 16;

pub struct Chain {
    /// The states at every `stride` steps, which share most of their memory.
    kept: Vec<Walk>,
    stride: usize,
    effort: Effort,
}

/// All that a graph needs to know of the trace.
pub struct Traced {
    pub chain: Chain,
    /// Its states are only numbers.
    pub space: Space,
    pub outcome: Outcome,
    pub ending: Ending,
}

impl Chain {
    /// Whether a search so far looks like the beginning of such a graph.
    pub fn is_suggested_by(space: &Space) -> bool {
        space.len() >= LEAST_STATES
            && space.len() == space.expanded() + 1
            && space.store.size_in_bytes() >= LEAST_BYTES * space.len()
    }

    /// `None` unless the run from the start meets no choice, and ends within the limits.
    pub fn trace(context: Context<'_>, options: Options) -> Result<Option<Traced>, Halt> {
        let Context { problem, budget, effort } = context;
        let Some(length) = length(context, options)? else { return Ok(None) };
        let stride = (length / MOST_KEPT).max(LEAST_STRIDE);
        let (mut kept, mut space, mut reached) = (Vec::new(), Space::default(), None);
        let (mut walk, mut trace) = (context.walk(problem.start.clone()), Trace::empty(effort));
        for number in 0..=length as u32 {
            kept.extend((number as usize).is_multiple_of(stride).then(|| walk.clone()));
            space.add_unpacked(StateId(number.saturating_sub(1)))?;
            if reached.is_none() && context.is_at_goal(&walk)? {
                let answer = problem.answer(walk.state(), budget)?.unwrap_or_default();
                let outcome = Outcome::new(Verdict::Yes, trace.clone(), Some(walk.state().clone()));
                reached = Some(Outcome { answer, ..outcome });
            }
            let steps = context.steps(&walk)?;
            let target = StateId(number + 1);
            let mut edges = Vec::from_iter(
                steps.list.iter().map(|it| Edge { rule: it.rule.declaration, target }),
            );
            edges.sort_unstable();
            edges.dedup();
            space.close_state(&edges)?;
            match (steps.only(), number as usize == length) {
                (Some(step), false) => walk.take(context.reference(), step),
                (None, true) if steps.complete && steps.list.is_empty() => break,
                _ => return Ok(None),
            }
            trace.choose(0);
        }
        let verdict = context.judge_ending(walk.state())?;
        let kind = match verdict {
            _ if verdict == Verdict::Yes || context.is_at_goal(&walk)? => EndingKind::Goal,
            Verdict::No => EndingKind::Shape,
            _ => EndingKind::Stuck,
        };
        let outcome =
            reached.unwrap_or_else(|| Outcome::new(verdict, trace, Some(walk.state().clone())));
        let outcome = Outcome { states: space.len() as u64, ..outcome };
        let ending = Ending { state: StateId(length as u32), kind };
        Ok(Some(Traced { chain: Chain { kept, stride, effort }, space, outcome, ending }))
    }

    pub fn state(&self, problem: &Problem, id: StateId) -> State {
        // These steps were taken before, so they end, and no limit need cut them short.
        let (timeout, max_memory_mib) = (std::time::Duration::MAX, u64::MAX);
        let budget = Budget::new(Limits { timeout, max_memory_mib, ..Limits::default() });
        let context = Context { problem, budget: &budget, effort: self.effort };
        let mut walk = self.kept[id.index() / self.stride].clone();
        for _ in 0..id.index() % self.stride {
            let Ok(steps) = context.steps(&walk) else { break };
            steps.list.iter().take(1).for_each(|step| walk.take(context.reference(), step));
        }
        walk.state().clone()
    }
}

/// The steps to the end of the run, at full speed, unless it comes to a choice or a loop.
fn length(context: Context<'_>, options: Options) -> Result<Option<usize>, Halt> {
    let Limits { max_steps, max_states, .. } = context.budget.limits;
    let most = max_steps.min(max_states.min(u32::MAX.into()).saturating_sub(1));
    let context = Context { problem: &context.problem.without_goal(), ..context };
    let mut run = Run::new(context, context.walk(context.problem.start.clone()), 0);
    let arrival = StretchRunner::new(options).advance(context, &mut run, most, u64::MAX)?;
    Ok(matches!(arrival, Arrival::End).then_some(run.trace.steps as usize))
}
