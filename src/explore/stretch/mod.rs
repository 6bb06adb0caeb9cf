//! Runs the stretches of a trace on which there is nothing to choose, in constant space.
//!
//! The compiled engine takes the steps that it is sure of, and the reference engine the others. At
//! checkpoints ever further apart, the reference engine also looks for a loop.

mod fast;
mod hosted;
mod patient;
mod rewind;
mod schedule;

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use self::fast::Fast;
pub use self::hosted::Host;
use super::context::Context;
use super::loops::Probe;
use super::{Choice, Loop, Options, Outcome, Pick, Trace, Verdict};
use crate::diagnostic::Halt;
use crate::lf::ConstId;
use crate::limits::Limit;
use crate::rewrite::{Answer, State, Step, Steps, Walk};

/// A saturation counts as endless once other steps have waited for this many rounds or facts.
const ROUNDS: usize = 256;
const FACTS: usize = 8192;

/// When the steps that only add facts are taken together, and not treated as choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Saturation {
    /// Before any other step.
    Eager,
    /// That seemed never to end, and stopped the search, which must begin again.
    Overrun,
    /// Only when there is no other step.
    Wary,
}

impl Saturation {
    pub fn takes(self, steps: &Steps) -> bool {
        let saturating = steps.list.iter().filter(|step| step.saturates()).count();
        saturating > 0 && (self != Saturation::Wary || saturating == steps.list.len())
    }
}

/// The length of a probe after which there may be no other.
const LONGEST_PROBE: u64 = 50_000;

/// A run is slow once the reference engine has taken this many of its steps, and one in so many.
const SLOW_STEPS: u64 = 1024;
const SLOW_SHARE: u64 = 4096;

/// A stretch under way.
#[derive(Clone, Debug)]
pub struct Run {
    pub walk: Walk,
    /// The steps taken since the run began.
    pub trace: Trace,
    /// Set when the state was too large to take back from the compiled engine.
    is_lost: bool,
    /// A state from which every step so far was the only one, and the steps before it.
    origin: (State, u64),
    /// What is left of a round of saturation.
    queued: VecDeque<Step>,
    /// The rounds and the facts that other steps have waited for.
    waited: (usize, usize),
    probe: Option<Probe>,
    /// The steps after which the next probe begins.
    checkpoint: u64,
    pace: fast::Pace,
    /// Whether it pauses after each probe, when its state is at hand for other proofs.
    pub pauses_after_probes: bool,
    /// Whether it stops as at a choice when the compiled engine takes next to none of its steps, as
    /// beside a finished thread or in a long saturation. Others can go on from there more quickly.
    pub yields_when_slow: bool,
    /// Whether it last yielded in a saturation that kept other steps waiting.
    pub left_saturation: bool,
    /// Whether it may pause with its state left in the compiled engine, for a host to attend to.
    has_host: bool,
    /// The work of the reference engine that no probe needed.
    unaided: u64,
    /// Where the other steps began to wait for the saturation under way, with the length of the trace
    /// in steps and in choices.
    before_saturation: Option<(Walk, u64, usize)>,
}

/// Why a run stopped.
pub enum Arrival {
    Goal(Answer),
    /// No step applies.
    End,
    /// Several steps apply, or a side condition was cut short, or the run yields.
    Choice(Steps),
    /// The run is at the beginning of this loop.
    Loop(Box<Loop>),
    /// It has taken all the steps that it may.
    OutOfSteps,
    /// It has done the work that it was given.
    Paused,
}

impl Run {
    pub fn new(context: Context<'_>, walk: Walk, first_probe: u64) -> Run {
        Run {
            origin: (walk.state().clone(), 0),
            walk,
            trace: Trace::empty(context.effort),
            is_lost: false,
            queued: VecDeque::new(),
            waited: (0, 0),
            probe: None,
            checkpoint: first_probe,
            pace: fast::Pace::default(),
            pauses_after_probes: false,
            yields_when_slow: false,
            left_saturation: false,
            has_host: false,
            unaided: 0,
            before_saturation: None,
        }
    }

    /// A run from just after a choice. The next one may be near, so it starts on the reference engine.
    pub fn branch(context: Context<'_>, walk: Walk) -> Run {
        let pace = fast::Pace::waiting(16 + walk.state().size() as u64 / 16);
        Run { pace, ..Run::new(context, walk, 16) }
    }

    /// A run that looks for a loop in all of its first `length` steps.
    pub fn probing(context: Context<'_>, walk: Walk, length: u64) -> Run {
        Run { probe: Some(Probe::new(length)), ..Run::new(context, walk, u64::MAX) }
    }

    /// About the work that it takes to hand the state to the compiled engine and back, four times.
    pub fn weight(&self) -> u64 {
        self.pace.size.max(self.walk.state().size() as u64) / 4
    }

    pub fn outcome(&self, verdict: Verdict) -> Outcome {
        let state = (!self.is_lost).then(|| self.walk.state().clone());
        Outcome::new(verdict, self.trace.clone(), state)
    }
}

/// The two engines, with the account of their work.
pub struct StretchRunner {
    pub options: Options,
    pub saturation: Saturation,
    fast: Fast,
    /// The time spent so far, estimated in reference steps.
    pub work: u64,
    /// Some side condition is long, and has not been shown to be endless.
    is_patient: bool,
    /// If set, matches of the goal are gathered here and do not stop a run.
    pub answers: Option<Vec<Answer>>,
    /// The rules and clauses that fired, if the options ask for them.
    pub fired: FxHashSet<ConstId>,
}

impl StretchRunner {
    pub fn new(options: Options) -> StretchRunner {
        let (fast, fired) = Default::default();
        StretchRunner {
            options,
            saturation: Saturation::Eager,
            fast,
            work: 0,
            is_patient: false,
            answers: None,
            fired,
        }
    }

    /// The answer, if a state matches the goal and that ends the search.
    pub fn check_goal(
        &mut self,
        context: Context<'_>,
        state: &State,
    ) -> Result<Option<Answer>, Halt> {
        let Some(answers) = &mut self.answers else {
            return context.problem.answer(state, context.budget);
        };
        answers.extend(context.problem.answers(state, usize::MAX, context.budget)?);
        Ok(None)
    }

    /// Goes on until the run has taken `max_steps` in all, or for about `allowance` more work.
    pub fn advance(
        &mut self,
        context: Context<'_>,
        run: &mut Run,
        max_steps: u64,
        allowance: u64,
    ) -> Result<Arrival, Halt> {
        let deadline = self.work.saturating_add(allowance);
        loop {
            if let Some(found) = self.run_compiled(context, run, max_steps, deadline)? {
                return Ok(Arrival::Loop(Box::new(found)));
            }
            if run.pace.is_away() {
                return Ok(Arrival::Paused);
            }
            if let Some(arrival) = self.step(context, run, max_steps)? {
                return Ok(arrival);
            }
            if self.work >= deadline {
                return Ok(Arrival::Paused);
            }
        }
    }

    /// Takes one reference step, unless the run has arrived somewhere.
    fn step(
        &mut self,
        context: Context<'_>,
        run: &mut Run,
        max_steps: u64,
    ) -> Result<Option<Arrival>, Halt> {
        self.work += 1;
        if !run.walk.misses_goal()
            && let Some(answer) = self.check_goal(context, run.walk.state())?
        {
            return Ok(Some(Arrival::Goal(answer)));
        }
        while run.queued.front().is_some_and(|step| step.is_idle(run.walk.state())) {
            run.queued.pop_front();
        }
        if run.queued.is_empty() {
            let steps = context.steps(&run.walk)?;
            (self.work, run.unaided) =
                (self.work + steps.join_work(), run.unaided + steps.join_work());
            if run.yields_when_slow && run.is_slow() && !steps.list.is_empty() {
                return Ok(Some(Arrival::Choice(run.yield_at(context, steps)?)));
            } else if let Some(step) = steps.only() {
                run.before_saturation = None;
                return self.force(context, run, step, max_steps);
            }
            self.work += steps.list.len() as u64;
            if steps.are_none() {
                return Ok(Some(Arrival::End));
            } else if !self.saturation.takes(&steps) {
                return Ok(Some(Arrival::Choice(steps)));
            }
            self.begin_round(run, steps)?;
        }
        if run.trace.steps >= max_steps {
            return Ok(Some(Arrival::OutOfSteps));
        }
        if let Some(step) = run.queued.pop_front() {
            context.budget.tick()?;
            self.take(context, run, &step);
            (run.origin, run.probe) = ((run.walk.state().clone(), run.trace.steps), None);
        }
        Ok(None)
    }

    fn begin_round(&mut self, run: &mut Run, steps: Steps) -> Result<(), Limit> {
        let (facts, others): (Vec<Step>, Vec<Step>) =
            steps.list.into_iter().partition(Step::saturates);
        if !others.is_empty() {
            let here = || (run.walk.clone(), run.trace.steps, run.trace.choices.len());
            run.before_saturation.get_or_insert_with(here);
            run.waited = (run.waited.0 + 1, run.waited.1 + facts.len());
        }
        if run.waited.0 > ROUNDS || run.waited.1 > FACTS {
            self.saturation = Saturation::Overrun;
            return Err(Limit::Steps);
        }
        run.queued.extend(facts);
        run.trace.choices.push(Choice { after: run.trace.steps, pick: Pick::Saturate });
        Ok(())
    }

    /// Takes the only step, while a probe may be watching.
    fn force(
        &mut self,
        context: Context<'_>,
        run: &mut Run,
        step: &Step,
        max_steps: u64,
    ) -> Result<Option<Arrival>, Halt> {
        if run.probe.is_none() && run.trace.steps >= run.checkpoint {
            run.begin_probe(max_steps);
        }
        if let Some(probe) = &mut run.probe {
            if let Some((offset, found)) = probe.observe(context, &run.walk, step)? {
                run.walk = context.walk(found.state.clone());
                run.trace.steps += offset;
                return Ok(Some(Arrival::Loop(Box::new(found))));
            }
            if run.probe.take_if(|probe| probe.is_over()).is_some() && run.pauses_after_probes {
                return Ok(Some(Arrival::Paused));
            }
        }
        if run.trace.steps >= max_steps {
            return Ok(Some(Arrival::OutOfSteps));
        }
        self.take(context, run, step);
        Ok(None)
    }

    fn take(&mut self, context: Context<'_>, run: &mut Run, step: &Step) {
        self.note(context, step);
        run.walk.take(context.reference(), step);
        run.trace.steps += 1;
        run.unaided += u64::from(run.probe.is_none());
        run.pace.count_slow_step();
        if run.trace.steps.is_multiple_of(1024) {
            fast::report(context, run.trace.steps);
        }
    }

    /// Records that a step fired, with the clauses that prove its side conditions.
    pub fn note(&mut self, context: Context<'_>, step: &Step) {
        if self.options.notes_rules {
            self.fired.insert(step.rule.declaration);
            self.fired.extend(context.reference().clauses_used(step, context.budget));
        }
    }

    /// What an arrival shows. `None` for a choice or a pause.
    pub fn conclude(
        &mut self,
        context: Context<'_>,
        run: &Run,
        arrival: Arrival,
    ) -> Result<Option<Outcome>, Halt> {
        Ok(Some(match arrival {
            Arrival::Goal(answer) => Outcome { answer, ..run.outcome(Verdict::Yes) },
            Arrival::End => run.outcome(context.judge_ending(run.walk.state())?),
            Arrival::OutOfSteps => run.outcome(Verdict::Unknown(Limit::Steps)),
            Arrival::Loop(found) => {
                let (steps, found) = self.rewind(context, run, *found);
                let trace = Trace { steps, ..run.trace.clone() };
                let outcome = Outcome::new(Verdict::Diverges, trace, Some(found.state.clone()));
                Outcome { loops: vec![found], ..outcome }
            }
            Arrival::Choice(_) | Arrival::Paused => return Ok(None),
        }))
    }
}

impl Run {
    /// The steps at which a slow run stops. It goes back to those that a saturation kept waiting, so
    /// that the search can still find a short trace.
    fn yield_at(&mut self, context: Context<'_>, steps: Steps) -> Result<Steps, Halt> {
        (self.unaided, self.left_saturation) = (0, self.before_saturation.is_some());
        let Some((walk, length, choices)) = self.before_saturation.take() else { return Ok(steps) };
        (self.walk, self.trace.steps) = (walk, length);
        self.trace.choices.truncate(choices);
        context.steps(&self.walk)
    }

    fn is_slow(&self) -> bool {
        self.unaided >= SLOW_STEPS.max(self.pace.effort(self.trace.steps) / SLOW_SHARE)
    }

    /// A probe costs a few percent of the run so far. The last one before the limit is longer.
    fn begin_probe(&mut self, max_steps: u64) {
        let (steps, generous) = (self.trace.steps, (max_steps / 4).min(LONGEST_PROBE));
        let last_checkpoint = max_steps - generous;
        let length = if steps >= last_checkpoint {
            generous
        } else {
            (steps / 2).clamp(64, 160)
                + (self.pace.slow_steps / 4).min(1 << 20)
                + self.pace.effort(steps) / 150_000
        };
        self.probe = Some(Probe::new(length.min(max_steps.saturating_sub(steps))));
        let next = steps.saturating_add(length).saturating_mul(8);
        self.checkpoint =
            if steps >= last_checkpoint { u64::MAX } else { next.min(last_checkpoint) };
    }
}
