//! Depth-first search on persistent states, which keeps no set of those it has seen.
//!
//! It reaches a goal that lies behind many choices, as among parallel threads, where breadth-first
//! search would drown. If the traces form a finite tree, it decides the verdict by itself.

use std::collections::VecDeque;

use super::leaps::SLICE;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::stretch::{Arrival, Run, StretchRunner};
use crate::explore::{Outcome, Trace, Verdict};
use crate::rewrite::{Steps, Walk};

/// The choices that can be gone back to. Older ones are forgotten.
const FORKS: usize = 1 << 15;
/// The steps after which a stretch is left to breadth-first search, if that is running one too.
const LONG_STRETCH: u64 = 1 << 16;

struct Fork {
    walk: Walk,
    steps: Steps,
    /// How many of the steps were tried.
    tried: usize,
    /// The length of the trace up to here, in steps and in choices.
    length: (u64, usize),
}

pub struct Depth {
    forks: VecDeque<Fork>,
    /// From the root to the beginning of `run`.
    trace: Trace,
    run: Option<Run>,
    max_steps: u64,
    /// Whether every trace so far was followed to its end.
    is_exhaustive: bool,
    /// The outcome that comes first in the order of verdicts, among the traces so far.
    best: Option<Outcome>,
}

fn rank(outcome: &Outcome) -> (u8, u64) {
    let verdict = match outcome.verdict {
        Verdict::Yes => 0,
        Verdict::Unknown(_) => 1,
        Verdict::No => 2,
        Verdict::Stuck => 3,
        Verdict::Diverges => 4,
    };
    (verdict, outcome.trace.steps)
}

impl Depth {
    pub fn new(context: Context<'_>, root: Walk, steps: Steps, max_steps: u64) -> Depth {
        let (forks, trace) = (VecDeque::new(), Trace::empty(context.effort));
        let mut depth =
            Depth { forks, trace, run: None, max_steps, is_exhaustive: true, best: None };
        depth.fork(root, steps);
        depth
    }

    pub fn is_active(&self) -> bool {
        self.run.is_some() || !self.forks.is_empty()
    }

    /// The verdict, once this search has shown it.
    pub fn outcome(&mut self) -> Option<Outcome> {
        let is_over = self.is_exhaustive && !self.is_active();
        self.best.take_if(|best| is_over || best.verdict == Verdict::Yes)
    }

    /// Gives up the present stretch if it is long: breadth-first search is running those too.
    pub fn leave_long_stretch(&mut self) {
        if self.run.take_if(|run| run.trace.steps > LONG_STRETCH).is_some() {
            self.is_exhaustive = false;
        }
    }

    fn fork(&mut self, walk: Walk, steps: Steps) {
        self.is_exhaustive &= steps.complete;
        if self.trace.steps >= self.max_steps {
            self.is_exhaustive = false;
        } else if !steps.list.is_empty() {
            let length = (self.trace.steps, self.trace.choices.len());
            self.forks.push_back(Fork { walk, steps, tried: 0, length });
        }
        // A fork holds its steps, so those with many count for more.
        let width = self.forks.back().map_or(0, |fork| fork.steps.list.len());
        while self.forks.len() > (FORKS / (1 + width / 4)).max(1) {
            self.forks.pop_front();
            self.is_exhaustive = false;
        }
    }

    /// Begins the next branch of the latest choice.
    fn backtrack(&mut self, context: Context<'_>, runner: &mut StretchRunner) -> Option<Run> {
        let fork = self.forks.back_mut()?;
        let step = &fork.steps.list[fork.tried];
        runner.note(context, step);
        let walk = fork.walk.after(context.reference(), step);
        self.trace.steps = fork.length.0;
        self.trace.choices.truncate(fork.length.1);
        self.trace.choose(fork.tried);
        fork.tried += 1;
        if fork.tried == fork.steps.list.len() {
            self.forks.pop_back();
        }
        Some(Run::branch(context, walk))
    }

    /// Runs one stretch, or a slice of it.
    pub fn advance(
        &mut self,
        context: Context<'_>,
        runner: &mut StretchRunner,
    ) -> Result<(), Halt> {
        let Some(mut run) = self.run.take().or_else(|| self.backtrack(context, runner)) else {
            return Ok(());
        };
        let (max_steps, allowance) =
            (self.max_steps.saturating_sub(self.trace.steps), SLICE + run.weight());
        match runner.advance(context, &mut run, max_steps, allowance)? {
            Arrival::Paused => self.run = Some(run),
            Arrival::OutOfSteps => self.is_exhaustive = false,
            Arrival::Choice(steps) => {
                self.trace.append(&run.trace);
                self.fork(run.walk, steps);
            }
            arrival => {
                runner.conclude(context, &run, arrival)?.into_iter().for_each(|it| self.keep(it))
            }
        }
        Ok(())
    }

    fn keep(&mut self, outcome: Outcome) {
        let (verdict, steps) = rank(&outcome);
        match &mut self.best {
            Some(best) if rank(best) <= (verdict, self.trace.steps + steps) => {
                best.keep_loops(outcome)
            }
            best => {
                let mut better = outcome.after(&self.trace);
                best.take().into_iter().for_each(|worse| better.keep_loops(worse));
                *best = Some(better);
            }
        }
    }
}

impl Outcome {
    /// Adds the loops of another outcome whose periods are new, if they are needed for the verdict.
    fn keep_loops(&mut self, other: Outcome) {
        for found in other.loops.into_iter().filter(|_| self.verdict == Verdict::Diverges) {
            if self.loops.iter().all(|known| known.period != found.period) {
                self.loops.push(found);
            }
        }
    }
}
