//! Steps whose side conditions are too long for the reference engine.

use super::{Arrival, Run, StretchRunner};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::rewrite::compiled::Stop;

/// The compiled steps of a side condition for each that the general prover gets: about as long, and
/// once some condition has been seen to be long.
const IMPATIENT: u64 = 16;
const PATIENT: u64 = 1 << 13;

/// A probe gets one long step for so many that the run has taken. Each takes some fifty times as long.
const STEPS_PER_PROBED: u64 = 128;
/// A shorter probe cannot see a step come again.
const SHORTEST_PROBE: u64 = 3;

/// The compiled steps of the side conditions of one step, and of all before it.
pub struct LongStep {
    length: u64,
    earlier: u64,
}

impl StretchRunner {
    /// The steps for which the compiled engine searches for the proof of a side condition.
    pub fn patience(&self, context: Context<'_>) -> u64 {
        let steps = context.effort.steps(context.budget);
        let factor = if self.is_patient { PATIENT } else { IMPATIENT };
        steps.saturating_mul(factor).min(context.budget.limits.max_steps.saturating_mul(2))
    }

    /// Tries the compiled engine, with patience from now on, at a state whose side conditions were
    /// cut short. `None` if it did not take the step.
    pub fn prove_at_length(
        &mut self,
        context: Context<'_>,
        run: &mut Run,
    ) -> Result<Option<LongStep>, Halt> {
        self.is_patient = true;
        let Some(engine) = self.engine(context, run.walk.state()) else { return Ok(None) };
        let earlier = engine.searched;
        match engine.run(1, context.budget) {
            (_, Stop::Limit(limit)) => return Err(limit.into()),
            (0, _) => return Ok(None),
            _ => {}
        }
        let (state, length) = (engine.state(), engine.searched - earlier);
        let fired = Vec::from_iter(engine.fired());
        self.fired.extend(fired);
        (run.walk, run.probe, run.trace.steps) = (context.walk(state), None, run.trace.steps + 1);
        run.pace.stop_waiting();
        // A probe is cut short at such a step, so the next one waits.
        run.checkpoint = run.checkpoint.max(run.trace.steps.saturating_mul(8) + 64);
        Ok(Some(LongStep { length, earlier }))
    }

    /// Whether a probe with the effort for a long step finds a loop, once the run has paid for one.
    pub fn loops_at_length(
        &mut self,
        mut context: Context<'_>,
        run: &Run,
        LongStep { length, earlier }: LongStep,
    ) -> Result<bool, Halt> {
        let steps =
            earlier / length.max(context.effort.steps(context.budget)).max(1) / STEPS_PER_PROBED;
        if steps < SHORTEST_PROBE {
            return Ok(false);
        }
        while let Some(raised) = context.effort.raised(context.budget) {
            context.effort = raised;
            if raised.steps(context.budget) >= length {
                break;
            }
        }
        let mut probing = Run::probing(context, run.walk.clone(), steps);
        Ok(matches!(self.advance(context, &mut probing, steps, u64::MAX)?, Arrival::Loop(_)))
    }
}
