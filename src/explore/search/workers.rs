//! Shares the time of a search among its workers.
//!
//! Each turn goes to the worker that has had the least for its weight. Breadth-first search and the
//! stretches that it hands over reach every state, so the search is fair whatever the others do.

use std::cell::OnceCell;

use super::breadth::Breadth;
use super::depth::Depth;
use super::single::SingleTrace;
use crate::diagnostic::Halt;
use crate::explore::closed::ClosureSearch;
use crate::explore::reduce::Reduction;
use crate::explore::stretch::StretchRunner;
use crate::explore::{Outcome, Trace, Verdict, Via, net};
use crate::limits::Limit;

/// The work that breadth-first search does alone, so that a small search gives a shortest trace.
const HEAD_START: u64 = 8192;
/// Once its states and edges take this many bytes, it gets less time while the others have work.
const CROWDED: usize = 256 << 20;
/// In judging whether a search is large, so much work counts as one state. States may be huge.
const WORK_PER_STATE: u64 = 2;

/// What a unit of work costs a worker that is favoured, any other, and a crowded one.
const FAVOURED: u64 = 1;
const PLAIN: u64 = 24;
const DEAR: u64 = 16 * PLAIN;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Worker {
    Breadth,
    Stretches,
    Depth,
    Single,
    Reduced,
}

const WORKERS: [Worker; 5] =
    [Worker::Breadth, Worker::Stretches, Worker::Depth, Worker::Single, Worker::Reduced];

pub struct Workers<'a, 'b> {
    breadth: &'a mut Breadth<'b>,
    runner: &'a mut StretchRunner,
    depth: Depth,
    single: SingleTrace,
    /// Made at its first turn, and dropped when it can show nothing.
    reduced: Option<Option<Reduction>>,
    max_steps: u64,
}

impl<'a, 'b> Workers<'a, 'b> {
    pub fn new(
        breadth: &'a mut Breadth<'b>,
        runner: &'a mut StretchRunner,
        depth: Depth,
        max_steps: u64,
    ) -> Self {
        let (context, options) = (breadth.context, runner.options);
        // These two find one answer, and do not say which rules fired.
        let may_leave_out = options.via == Via::Compiled
            && !options.notes_rules
            && runner.answers.is_none()
            && context.reference().assumptions().is_empty();
        let root = may_leave_out.then(|| context.walk(breadth.root.clone()));
        let single = SingleTrace::new(context, root, max_steps, runner.patience(context));
        let reduced = (!may_leave_out || !context.problem.has_final_goal()).then_some(None);
        Workers { breadth, runner, depth, single, reduced, max_steps }
    }

    /// Goes on until there is a verdict. It is `None` if breadth-first search has it.
    pub fn run(&mut self, may_be_small: bool) -> Result<Option<Outcome>, Halt> {
        let (context, nets) = (self.breadth.context, OnceCell::new());
        let mut analysis = net::Analysis::new(&nets);
        let mut closure = ClosureSearch::new(self.runner.options);
        closure.offer(&self.breadth.root, &Trace::empty(context.effort));
        let late = PLAIN * HEAD_START;
        let first = if may_be_small || !self.single.is_active() { 0 } else { late + PLAIN };
        let (mut spent, earlier_work) = ([first, first, late, late, late], self.runner.work);
        while self.breadth.goal.is_none() && !self.breadth.has_found(Verdict::Yes) {
            let has_work = WORKERS.map(|worker| self.has_work(worker));
            let busy = WORKERS.into_iter().filter(|&worker| has_work[worker as usize]);
            let next = busy.min_by_key(|&worker| spent[worker as usize]);
            // One trace may get past a side condition that was too long for the others.
            let is_open =
                has_work[0] || has_work[1] || self.breadth.was_cut && self.single.is_active();
            let Some(worker) = next.filter(|_| is_open) else { break };
            let before = self.work(worker);
            if let Some(outcome) = self.take_turn(worker)? {
                return Ok(Some(outcome));
            } else if self.breadth.goal.is_some() {
                break;
            }
            let work =
                [Worker::Breadth, Worker::Single].map(|it| self.work(it)).iter().sum::<u64>()
                    - earlier_work;
            let (root, size) =
                (&self.breadth.root, (self.breadth.space.len() as u64).max(work / WORK_PER_STATE));
            if self.runner.options.via != Via::Reference
                && let Some(outcome) = analysis.keep_up(context, (root, self.max_steps), size)?
            {
                return Ok(Some(outcome));
            }
            if let Some(outcome) = closure.look(context, self.work(Worker::Breadth) - earlier_work)
            {
                return Ok(Some(outcome));
            }
            // A worker with nothing to do saves up no time.
            for idle in (0..WORKERS.len()).filter(|&other| !has_work[other]) {
                spent[idle] = spent[idle].max(spent[worker as usize]);
            }
            spent[worker as usize] +=
                self.price(worker) * (1 + self.work(worker).saturating_sub(before));
        }
        Ok(None)
    }

    fn has_work(&self, worker: Worker) -> bool {
        match worker {
            Worker::Breadth => self.breadth.has_frontier(),
            Worker::Stretches => !self.breadth.runs.is_empty(),
            Worker::Depth => self.depth.is_active() && self.runner.answers.is_none(),
            Worker::Single => self.single.is_active(),
            Worker::Reduced => !matches!(self.reduced, Some(None)),
        }
    }

    /// An account that grows by the work of a worker's turn.
    fn work(&self, worker: Worker) -> u64 {
        match worker {
            Worker::Single => self.single.work,
            Worker::Reduced => self.reduced.iter().flatten().map(|it| it.threads.work).sum(),
            _ => self.breadth.work + self.runner.work,
        }
    }

    /// Most long searches are settled by one trace, and most others by the reduction if it bites.
    /// While that gets as far as one trace would, it is the better: it can settle any verdict.
    fn price(&self, worker: Worker) -> u64 {
        let reduction = |test: fn(&Reduction) -> bool| self.reduced.iter().flatten().any(test);
        match worker {
            Worker::Breadth if self.breadth.space.size_in_bytes() > CROWDED => DEAR,
            Worker::Single if !reduction(Reduction::keeps_pace) => FAVOURED,
            Worker::Reduced if reduction(Reduction::keeps_pace) => FAVOURED,
            Worker::Reduced if !self.single.is_active() && reduction(Reduction::is_paying_off) => {
                FAVOURED
            }
            _ => PLAIN,
        }
    }

    fn take_turn(&mut self, worker: Worker) -> Result<Option<Outcome>, Halt> {
        let context = self.breadth.context;
        match worker {
            Worker::Breadth => self.breadth.advance(self.runner)?,
            Worker::Stretches => {
                self.breadth.advance_run(self.runner)?;
                self.depth.leave_long_stretch();
            }
            Worker::Depth => self.depth.advance(context, self.runner)?,
            Worker::Single => return self.single.advance(context),
            Worker::Reduced => return self.reduce(),
        }
        Ok(self.depth.outcome())
    }

    fn reduce(&mut self) -> Result<Option<Outcome>, Halt> {
        /// The work in one turn.
        const ALLOWANCE: u64 = 1024;
        let (context, root) = (self.breadth.context, &self.breadth.root);
        let make = || {
            Reduction::new(
                context,
                root,
                self.max_steps,
                Via::Compiled,
                self.runner.patience(context),
            )
        };
        let Some(mut reduction) = self.reduced.replace(None).unwrap_or_else(make) else {
            return Ok(None);
        };
        let (deadline, mut went) =
            (reduction.threads.work + ALLOWANCE, context.spare_memory().map_err(Halt::from));
        let is_open = |it: &Reduction| it.has_frontier() && !it.has_goal();
        while went.is_ok() && is_open(&reduction) && reduction.threads.work < deadline {
            went = reduction.advance(context);
        }
        match went {
            Err(Halt::Limit(Limit::States | Limit::Memory)) => Ok(None),
            Err(halt) => Err(halt),
            Ok(()) if is_open(&reduction) => {
                self.reduced = Some(Some(reduction));
                Ok(None)
            }
            Ok(()) => Ok(Some(reduction.outcome(context, root, None)?)
                .filter(|it| !matches!(it.verdict, Verdict::Unknown(_)))),
        }
    }
}
