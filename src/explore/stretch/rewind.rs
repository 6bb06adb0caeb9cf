//! Finds where a loop begins. A probe sees it late, at a moment that depends on the engine.

use super::{Run, StretchRunner};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::loops::{Sighting, prove_nearby};
use crate::explore::{Loop, LoopKind};
use crate::rewrite::Walk;

impl StretchRunner {
    /// The earliest loop of the same kind and period as the one that `run` has come to, and the
    /// steps before it. At a limit, the earliest that was proved by then.
    pub(super) fn rewind(&mut self, context: Context<'_>, run: &Run, found: Loop) -> Sighting {
        let mut best = (run.trace.steps, found);
        let (state, steps) = run.origin.clone();
        let _ = self.bisect(context, context.walk(state), steps, &mut best);
        best
    }

    /// Gallops forward from `walk`, which is after `low` steps, and then halves the distance.
    fn bisect(
        &mut self,
        context: Context<'_>,
        mut walk: Walk,
        mut low: u64,
        best: &mut Sighting,
    ) -> Result<(), Halt> {
        let (mut high, mut stride) = (best.0, 0);
        while low + stride.min(1) < high {
            let distance = stride.min((high - low) / 2);
            let Some(middle) = self.skip(context, &walk, distance)? else { break };
            match self.same_loop(context, &middle, &best.1)? {
                Some((offset, found)) => {
                    high = low + distance;
                    if high + offset < best.0 {
                        *best = (high + offset, found);
                    }
                }
                None => (walk, low) = (middle, low + distance),
            }
            stride = stride.saturating_mul(2).max(1);
        }
        Ok(())
    }

    fn same_loop(
        &mut self,
        context: Context<'_>,
        walk: &Walk,
        known: &Loop,
    ) -> Result<Option<Sighting>, Halt> {
        if known.kind == LoopKind::Cycle {
            let recurs = self.recurs(context, walk, known.period)?;
            return Ok(recurs.then(|| (0, Loop::cycle(walk.state(), known.period))));
        }
        Ok(prove_nearby(context, walk, known.period)?.filter(|(_, found)| found.kind == known.kind))
    }
}
