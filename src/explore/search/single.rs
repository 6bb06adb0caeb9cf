//! One trace, tried at full speed beside the fair search.
//!
//! A `yes` needs no more. If the trace made no choice that matters, its ending is the only one, and
//! it settles `no` and `stuck` too. Otherwise it just stops, as it does when it is seen to go round.

use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::follow::{Follower, Progress};
use crate::explore::{Outcome, Verdict};
use crate::limits::Limit;
use crate::rewrite::Walk;

/// The work in one turn.
const ALLOWANCE: u64 = 512;

/// The steps that the reference engine may take, to show that the choices of a trace did not matter.
const MOST_CHECKED_STEPS: u64 = 1 << 20;

pub struct SingleTrace {
    follower: Option<Follower>,
    max_steps: u64,
    turns: u64,
    pub work: u64,
}

impl SingleTrace {
    pub fn new(
        context: Context<'_>,
        root: Option<Walk>,
        max_steps: u64,
        patience: u64,
    ) -> SingleTrace {
        let follower = root.map(|root| Follower::new(context, root, patience));
        SingleTrace { follower, max_steps, turns: 0, work: 0 }
    }

    pub fn is_active(&self) -> bool {
        self.follower.is_some()
    }

    pub fn advance(&mut self, context: Context<'_>) -> Result<Option<Outcome>, Halt> {
        let Some(mut follower) = self.follower.take() else { return Ok(None) };
        let progress = self.turn(context, &mut follower);
        self.work = follower.work;
        let (answer, is_goal) = match progress {
            Ok(Some(Progress::Going)) => {
                self.follower = Some(follower);
                return Ok(None);
            }
            Ok(Some(Progress::Goal(answer))) => (answer, true),
            Ok(Some(Progress::End)) => (Vec::new(), false),
            Ok(Some(Progress::Request) | None) | Err(Halt::Limit(Limit::Steps | Limit::Memory)) => {
                return Ok(None);
            }
            Err(halt) => return Err(halt),
        };
        let state = follower.take_back(context)?.state().clone();
        let verdict = if is_goal { Verdict::Yes } else { context.judge_ending(&state)? };
        let is_settled = match follower.has_chosen {
            _ if verdict == Verdict::Yes => true,
            false => context.problem.is_refuted_by(&state, context.budget)?,
            true => context.problem.is_settled_by(&state, MOST_CHECKED_STEPS, context.budget)?,
        };
        Ok(is_settled
            .then(|| Outcome { answer, ..Outcome::new(verdict, follower.trace, Some(state)) }))
    }

    /// `None` if the trace is not worth following further.
    fn turn(
        &mut self,
        context: Context<'_>,
        follower: &mut Follower,
    ) -> Result<Option<Progress>, Halt> {
        self.turns += 1;
        let deadline = follower.work + ALLOWANCE;
        while follower.work < deadline {
            let left = self.max_steps - follower.trace.steps;
            if left == 0 {
                return Ok(None);
            }
            match follower.advance(context, left, ALLOWANCE)? {
                Progress::Going => {}
                progress => return Ok(Some(progress)),
            }
        }
        context.spare_memory()?;
        // At ever rarer turns: the first, the 16th, the 256th.
        let looks = self.turns.is_power_of_two() && self.turns.ilog2().is_multiple_of(4);
        let goes_round =
            looks && follower.is_going_round(context, self.max_steps - follower.trace.steps)?;
        Ok((!goes_round).then_some(Progress::Going))
    }
}
