//! Hands a run to the compiled engine, and takes it back.
//!
//! Either costs time linear in the state. So a run that keeps coming back waits ever longer before
//! it is handed over again, and a large state skips most checkpoints. After a probe, the engine
//! still has the state from before it, and takes the same steps if that is cheaper than loading.

use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::{LONGEST_PROBE, Run, StretchRunner};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::follow::{BYTES_PER_WORD, WORDS_PER_WORK, reply_with_nothing};
use crate::explore::loops::Probe;
use crate::explore::{Loop, Via};
use crate::lf::Role;
use crate::limits::Limit;
use crate::rewrite::compiled::{Engine, Stop};
use crate::rewrite::{Reference, State, Walk};
use crate::rules::Goal;

/// About how many compiled steps cost one reference step, with the looks for a loop between them.
const STEPS_PER_WORK: u64 = 256;

/// The sizes at which a state that has begun to grow is probed out of turn, while that is cheap.
const GROWN: std::ops::Range<u64> = 1 << 14..1 << 17;
/// The steps from which fingerprints are searched for cycles too long for a probe.
const LONG_RUN: u64 = 1 << 20;

/// A state of more words is too large to look for loops in at each pause, so a host leaves it where it is.
const LARGE: u64 = 1 << 13;

/// The fewest steps between two measurements of a state.
const SHORTEST_STRIDE: u64 = 1 << 15;

/// The compiled engine for the latest program and goal.
#[derive(Default)]
pub struct Fast {
    made_for: Option<(Reference, Option<Goal>)>,
    engine: Option<Engine>,
    /// How often the engine was asked for. It holds what the last to ask left in it.
    visits: u64,
}

/// When a run goes to the compiled engine.
#[derive(Clone, Debug, Default)]
pub struct Pace {
    /// The reference steps before the next attempt, and the wait that led to the last one.
    wait: u64,
    backoff: u64,
    /// The steps before which growth calls for no further probe.
    next_growth_probe: u64,
    /// Whether the state was probed on its way to the memory limit.
    had_last_chance: bool,
    /// The size of the state when it last came back.
    pub size: u64,
    pub slow_steps: u64,
    left_off: Option<LeftOff>,
    /// The steps that do not count towards the time of the run, since they were specialised.
    saved: u64,
    /// Set while the state stays in the engine, and the walk is out of date: the steps at which the
    /// state is next measured.
    away: Option<u64>,
}

/// Where the engine stopped in a run, though it could have gone on.
#[derive(Clone, Copy, Debug)]
struct LeftOff {
    visit: u64,
    steps: u64,
}

impl Pace {
    pub fn waiting(steps: u64) -> Pace {
        Pace { wait: steps, ..Pace::default() }
    }

    /// The state has changed by something else than a forced step, so the engine's is of no use.
    pub fn forget_engine(&mut self) {
        self.left_off = None;
    }

    /// Whether the engine has the only copy of the state, until the run goes on.
    pub fn is_away(&self) -> bool {
        self.away.is_some()
    }

    /// The time that so many steps of the run have taken, in steps of the plan's native code.
    /// Looking for loops gets a share of that.
    pub fn effort(&self, steps: u64) -> u64 {
        steps.saturating_sub(self.saved)
    }

    /// The compiled engine has just taken a step, so the next is for it too.
    pub fn stop_waiting(&mut self) {
        self.wait = 0;
    }

    pub fn count_slow_step(&mut self) {
        self.wait = self.wait.saturating_sub(1);
        self.slow_steps += 1;
    }

    /// Sets the wait after the compiled engine gave up, having taken `steps` in a state of `size`.
    fn back_off(&mut self, steps: u64, size: u64) {
        let paid_off = steps > 2 + size / 8;
        self.backoff = if paid_off { 1 } else { (2 * self.backoff).max(1 + size / WORDS_PER_WORK) };
        self.wait = self.backoff;
    }
}

impl Fast {
    /// The engine that a run which is away has left its state in.
    pub fn engine(&mut self) -> Option<&mut Engine> {
        self.engine.as_mut()
    }

    /// The engine with `state` loaded, if it can run it.
    fn load(
        &mut self,
        context: Context<'_>,
        state: &State,
        notes_rules: bool,
    ) -> Option<&mut Engine> {
        self.visits += 1;
        let reference = context.reference();
        let goal = context.problem.goal_on_the_way();
        let is_current = self.made_for.as_ref().is_some_and(|(program, old)| {
            let parts = |goal: &Goal| (goal.ordered.clone(), goal.unordered.clone());
            program.is(reference) && old.as_ref().map(parts) == goal.map(parts)
        });
        if !is_current {
            self.made_for = Some((reference.clone(), goal.cloned()));
            self.engine = Engine::new(reference.program(), goal, state);
            self.engine.iter_mut().filter(|_| notes_rules).for_each(Engine::note_firings);
        }
        self.engine.as_mut().and_then(|engine| engine.load(state).then_some(engine))
    }

    /// Brings the engine to where the run is, if it has an earlier state of that run. It takes only
    /// steps that have no alternative, so they are the ones that the run took.
    fn catch_up(&mut self, context: Context<'_>, run: &mut Run) -> bool {
        let left_off = run.pace.left_off.take().filter(|it| it.visit == self.visits);
        let (Some(left_off), Some(engine)) = (left_off, &mut self.engine) else { return false };
        self.visits += 1;
        let behind = run.trace.steps - left_off.steps;
        behind <= 16 * run.pace.size && engine.run(behind, context.budget).0 == behind
    }
}

pub fn report(context: Context<'_>, steps: u64) {
    context.budget.progress.steps.store(steps, Relaxed);
}

impl StretchRunner {
    pub(super) fn engine(&mut self, context: Context<'_>, state: &State) -> Option<&mut Engine> {
        let may_compile =
            self.options.via == Via::Compiled && context.reference().assumptions().is_empty();
        let patience = self.patience(context);
        let engine =
            may_compile.then(|| self.fast.load(context, state, self.options.notes_rules))??;
        engine.patience = patience;
        Some(engine)
    }

    /// Runs on the compiled engine if it is time to, until a reference step is called for.
    pub(super) fn run_compiled(
        &mut self,
        context: Context<'_>,
        run: &mut Run,
        max_steps: u64,
        deadline: u64,
    ) -> Result<Option<Loop>, Halt> {
        let (first, away) = (run.trace.steps, run.pace.away.take());
        let is_held = run.pace.wait > 0
            || run.probe.is_some()
            || !run.queued.is_empty()
            || first >= run.checkpoint.min(max_steps);
        if is_held && away.is_none() {
            return Ok(None);
        }
        let allowance = deadline.saturating_sub(self.work);
        let engine = if away.is_some() || self.fast.catch_up(context, run) {
            self.fast.engine.as_mut()
        } else {
            self.engine(context, run.walk.state())
        };
        let Some(engine) = engine else {
            run.pace.back_off(0, run.walk.state().size() as u64);
            return Ok(None);
        };
        let fuel = allowance.saturating_mul(STEPS_PER_WORK * engine.speed());
        let (end, effort) = (max_steps.min(first.saturating_add(fuel)), run.pace.effort(first));
        let next_measurement = away.unwrap_or(first.saturating_add(SHORTEST_STRIDE));
        let mut stretch =
            CompiledStretch { context, engine, run, end, next_measurement, period: None };
        let stop = stretch.run_to_checkpoint();
        let work = (stretch.effort() - effort) / STEPS_PER_WORK;
        if stretch.run.has_host && stretch.run.trace.steps < max_steps && stretch.can_stay(stop) {
            run.pace.away = Some(stretch.next_measurement);
            self.work += work;
            return Ok(None);
        }
        let (size, period) = (stretch.take_back(stop), stretch.period);
        if let Some(engine) = self.fast.engine.as_ref().filter(|_| self.options.notes_rules) {
            self.fired.extend(engine.fired());
        }
        let (steps, size) = (run.trace.steps - first, size?);
        self.work += work + size / WORDS_PER_WORK;
        if away.is_some() {
            // The host may have changed the state meanwhile.
            run.origin = (run.walk.state().clone(), run.trace.steps);
        }
        run.pace.size = size;
        if stop == Stop::Doubt {
            run.pace.back_off(steps, size);
        } else {
            run.pace.left_off = Some(LeftOff { visit: self.fast.visits, steps: run.trace.steps });
        }
        period.map_or(Ok(None), |period| self.long_cycle(context, &run.walk, period))
    }

    /// The walk after `steps` steps, if each is the only one and none leaves the goal.
    pub(super) fn skip(
        &mut self,
        context: Context<'_>,
        walk: &Walk,
        mut steps: u64,
    ) -> Result<Option<Walk>, Halt> {
        let (mut walk, mut pace) = (walk.clone(), Pace::default());
        while steps > 0 {
            let size = walk.state().size() as u64;
            if pace.wait == 0 && steps > 64 + size / WORDS_PER_WORK {
                let mut taken = 0;
                if let Some(engine) = self.engine(context, walk.state()) {
                    let stop;
                    (taken, stop) = engine.run(steps - 1, context.budget);
                    if let Stop::Limit(limit) = stop {
                        return Err(limit.into());
                    }
                    walk = context.walk(engine.state());
                }
                steps -= taken;
                pace.back_off(taken, size);
            }
            let Some(step) = context.forced_step(&walk)? else { return Ok(None) };
            walk.take(context.reference(), &step);
            pace.count_slow_step();
            steps -= 1;
        }
        Ok(Some(walk))
    }

    pub(super) fn recurs(
        &mut self,
        context: Context<'_>,
        walk: &Walk,
        period: u64,
    ) -> Result<bool, Halt> {
        let later = self.skip(context, walk, period)?;
        Ok(later.is_some_and(|later| context.problem.are_alike(later.state(), walk.state())))
    }

    /// The cycle through a state, if it recurs after `period` steps.
    fn long_cycle(
        &mut self,
        context: Context<'_>,
        walk: &Walk,
        mut period: u64,
    ) -> Result<Option<Loop>, Halt> {
        if !self.recurs(context, walk, period)? {
            return Ok(None);
        }
        let (mut rest, mut factor) = (period, 2);
        while rest > 1 {
            if factor * factor > rest {
                factor = rest;
            }
            if !rest.is_multiple_of(factor) {
                factor += 1;
                continue;
            }
            rest /= factor;
            if self.recurs(context, walk, period / factor)? {
                period /= factor;
            }
        }
        Ok(Some(Loop::cycle(walk.state(), period)))
    }
}

/// One stay of a run in the compiled engine.
struct CompiledStretch<'a, 'b> {
    context: Context<'a>,
    engine: &'b mut Engine,
    run: &'b mut Run,
    /// The number of steps at which it must stop.
    end: u64,
    /// The number of steps at which the size of the state is next measured.
    next_measurement: u64,
    /// The distance between two equal fingerprints.
    period: Option<u64>,
}

impl CompiledStretch<'_, '_> {
    fn go(&mut self, steps: u64) -> Stop {
        let fuel = steps.min(self.end - self.run.trace.steps);
        let (taken, stop) = self.engine.run(fuel, self.context.budget);
        self.run.trace.steps += taken;
        self.run.pace.saved += taken - taken / self.engine.speed();
        stop
    }

    fn effort(&self) -> u64 {
        self.run.pace.effort(self.run.trace.steps)
    }

    /// Whether a host can do what the run has stopped for, with the state left in the engine.
    fn can_stay(&self, stop: Stop) -> bool {
        let CompiledStretch { context, engine, run, .. } = self;
        let reply = context.problem.predicate(Role::Reply).map(reply_with_nothing);
        match stop {
            Stop::Doubt | Stop::Fuel if engine.is_at_request() => {
                self.period.is_none() && reply.is_some_and(|it| engine.layout().is_token(&it))
            }
            Stop::Fuel => {
                run.trace.steps >= self.end
                    && run.pace.size > LARGE
                    && self.period.is_none()
                    && run.probe.is_none()
            }
            _ => false,
        }
    }

    /// Runs until the state is worth probing. Measuring it takes time linear in its size, so that
    /// is done more rarely as it grows.
    fn run_to_checkpoint(&mut self) -> Stop {
        loop {
            let before = self.run.trace.steps;
            let stop =
                self.go(self.next_measurement.min(self.run.checkpoint).saturating_sub(before));
            let steps = self.run.trace.steps;
            if stop != Stop::Fuel || steps >= self.end {
                return stop;
            }
            report(self.context, steps);
            let size = self.engine.size() as u64;
            let old_size = std::mem::replace(&mut self.run.pace.size, size);
            if steps >= self.run.checkpoint && size <= 4096 + self.effort() / 1000 {
                return if self.effort() >= LONG_RUN {
                    self.seek_long_period()
                } else {
                    Stop::Fuel
                };
            } else if let Some(length) = self.growth_probe(old_size, size) {
                self.run.probe = Some(Probe::new(length));
                return Stop::Fuel;
            } else if steps >= self.run.checkpoint {
                self.run.checkpoint = steps.saturating_mul(2);
            }
            let steps_to_double =
                (steps - before).saturating_mul(size) / size.saturating_sub(old_size).max(1);
            let stride = steps_to_double.min(1024 * size * self.engine.speed());
            self.next_measurement = steps.saturating_add(stride.max(SHORTEST_STRIDE));
        }
    }

    /// The length of a probe out of turn: when a state has just grown, and once before memory runs
    /// out. Copying the state is dear, so these are long.
    fn growth_probe(&mut self, old_size: u64, size: u64) -> Option<u64> {
        let (has_host, depth) = (self.run.has_host, self.engine.depth() as u64);
        let (pace, steps, budget) = (&mut self.run.pace, self.run.trace.steps, self.context.budget);
        if old_size < GROWN.start && GROWN.contains(&size) && steps >= pace.next_growth_probe {
            pace.next_growth_probe = steps.saturating_mul(8);
            return Some((pace.effort(steps) / 256).clamp(160, 4096));
        }
        let bytes = size * BYTES_PER_WORD;
        // Frames may take several times the estimate, which a small limit has no room for.
        let caution = if budget.limits.max_memory_mib < 1024 { 2 } else { 1 };
        let is_last_chance = 8 * caution * (bytes >> 20) >= budget.limits.max_memory_mib;
        // A program that is being run may well hold much data. A deep stack is more suspect.
        let is_last_chance = is_last_chance && (!has_host || 16 * depth > size);
        let is_due = is_last_chance && !std::mem::replace(&mut pace.had_last_chance, true);
        // The probe holds the state as terms, and then again as words, beside the old words.
        (is_due && budget.afford(3 * caution * bytes).is_ok()).then_some(LONGEST_PROBE)
    }

    /// Shanks's baby steps and giant steps: `m` fingerprints in a row, then one after every `m`
    /// steps, show any period up to `m²`.
    fn seek_long_period(&mut self) -> Stop {
        let stride = self.effort().isqrt() / 6;
        // A fingerprint that comes twice in the row says nothing about the distance.
        let mut row = FxHashMap::<u64, Option<u64>>::default();
        for count in 0..2 * stride {
            let stop = self.go(if count <= stride { 1 } else { stride });
            if stop != Stop::Fuel || self.run.trace.steps >= self.end {
                return stop;
            }
            let (print, now) = (self.engine.fingerprint(), self.run.trace.steps);
            if count <= stride {
                row.entry(print).and_modify(|at| *at = None).or_insert(Some(now));
            } else if let Some(Some(then)) = row.get(&print) {
                self.period = Some(now - then);
                break;
            }
        }
        Stop::Fuel
    }

    /// Gives the state back to the run, and returns its size.
    fn take_back(&mut self, stop: Stop) -> Result<u64, Limit> {
        self.run.is_lost = true;
        if stop == Stop::Limit(Limit::Memory) {
            return Err(Limit::Memory);
        }
        let size = self.engine.size() as u64;
        match stop {
            Stop::Limit(limit) if size > 1 << 20 => return Err(limit),
            _ if size > 1 << 16 => self.context.budget.afford(size * BYTES_PER_WORD)?,
            _ => {}
        }
        self.run.walk = self.context.walk(self.engine.state());
        self.run.is_lost = false;
        if let Stop::Limit(limit) = stop { Err(limit) } else { Ok(size) }
    }
}
