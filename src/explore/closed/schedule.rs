//! When to look for a closed set, from which states, and with how much fuel.
//!
//! While a run goes on, the search gets a fixed share of the run's own work. At a limit it gets one
//! last try. Fuel is counted, not timed, so that a query has the same outcome on every run.

use std::sync::Arc;

use super::case::Doubt;
use super::control::ProgramText;
use super::guess::{Guess, Lessons, Precision, Strategy};
use super::region::Region;
use super::setting::Setting;
use super::{ClosedSet, Closure};
use crate::explore::context::Context;
use crate::explore::{Loop, Options, Outcome, Trace, Verdict};
use crate::limits::{Limit, Limits};
use crate::rewrite::State;

/// The run does this many units of work for each unit of fuel.
const WORK_PER_FUEL: u64 = 16;
/// Less fuel proves too little to be worth a try. A strategy that runs out of the most has failed.
const LEAST_FUEL: u64 = 1 << 11;
const MOST_FUEL: u64 = 1 << 18;
/// The fuel of the last try. At a limit on steps or states, it is as much as that within these bounds.
const LAST_FUEL: [u64; 2] = [1 << 14, 1 << 21];
/// A finite set is held back until the run has done this much, since it may yet show a cycle.
const WORK_FOR_A_CYCLE: u64 = 1 << 21;
/// The steps of a side condition in a glance.
const GLANCE_STEPS: u64 = 1 << 11;
const MAX_STARTS: usize = 8;
const MAX_ATOMS: usize = 1 << 13;

/// Each precision is tried with few listed atoms, and with many if the few were not enough. The
/// last is tried twice, for the hints that it gives itself.
const STRATEGIES: [Strategy; 7] = {
    const fn at(height: usize, precision: Precision) -> Strategy {
        Strategy { height, precision }
    }
    use Precision::{Intervals, Octagons, Partitioned};
    [
        at(LOW, Intervals),
        at(HIGH, Intervals),
        at(LOW, Octagons),
        at(HIGH, Octagons),
        at(LOW, Partitioned),
        at(HIGH, Partitioned),
        at(LOW, Partitioned),
    ]
};
const LOW: usize = 3;
const HIGH: usize = 24;

/// The search for a closed set that holds a run.
pub struct ClosureSearch {
    options: Options,
    text: Option<ProgramText>,
    starts: Vec<Start>,
    spent: u64,
    /// The run's work before which nothing is due.
    next_look: u64,
    held: Option<Outcome>,
    /// Whether a set counts only if nothing is written on the way to it, or in it.
    must_be_silent: bool,
}

/// A state that every trace passes through.
struct Start {
    state: State,
    trace: Trace,
    /// The position of the first strategy that has not failed here.
    strategy: usize,
    lessons: Lessons,
}

impl ClosureSearch {
    pub fn new(options: Options) -> ClosureSearch {
        let next_look = LEAST_FUEL * WORK_PER_FUEL;
        ClosureSearch {
            options,
            text: None,
            starts: Vec::new(),
            spent: 0,
            next_look,
            held: None,
            must_be_silent: false,
        }
    }

    /// For a run whose output is being shown: a loop that writes is the program at work.
    pub fn of_silence(options: Options) -> ClosureSearch {
        ClosureSearch { must_be_silent: true, ..ClosureSearch::new(options) }
    }

    pub fn is_due(&self, work: u64) -> bool {
        work >= self.next_look
    }

    /// Forgets the states so far, since the run has written or read something after them.
    pub fn forget(&mut self) {
        self.starts.clear();
        self.held = None;
    }

    /// Notes a state that the run has come to without a choice.
    pub fn offer(&mut self, state: &State, trace: &Trace) {
        if state.size() <= MAX_ATOMS {
            self.starts.retain(|start| start.strategy < STRATEGIES.len());
            self.starts.truncate(MAX_STARTS - 1);
            let (state, trace, lessons) = (state.clone(), trace.clone(), Lessons::default());
            self.starts.push(Start { state, trace, strategy: 0, lessons });
        }
    }

    /// Looks with the share of `work` that is not yet spent, if it is time to.
    pub fn look(&mut self, context: Context<'_>, work: u64) -> Option<Outcome> {
        if !self.is_due(work) {
            return None;
        }
        self.next_look = work.saturating_mul(2);
        if self.held.is_none() {
            self.held = self.spend(context, (work / WORK_PER_FUEL).saturating_sub(self.spent), 0);
        }
        let may_cycle =
            |it: &Outcome| it.loops[0].closure.as_ref().is_some_and(|it| it.set.is_finite());
        self.held.take_if(|outcome| work >= WORK_FOR_A_CYCLE || !may_cycle(outcome))
    }

    /// The last try, after the run has met a limit.
    pub fn look_at_limit(&mut self, context: Context<'_>, limit: Limit) -> Option<Outcome> {
        if self.held.is_some() || limit == Limit::Interrupt || self.options.stops_at_limit {
            return self.held.take();
        }
        // Numbers that explode may be too long by the first probe.
        self.offer(&context.problem.start, &Trace::empty(context.effort));
        let last = self.starts.len().min(1);
        self.starts.rotate_right(last);
        let (limits, grace) = (&context.budget.limits, context.budget.grace());
        let (fuel, budget) = match limit {
            Limit::Steps => (limits.max_steps, context.budget),
            Limit::States => (limits.max_states, context.budget),
            _ => (u64::MAX, &grace),
        };
        self.spend(Context { budget, ..context }, fuel.clamp(LAST_FUEL[0], LAST_FUEL[1]), 0)
    }

    /// Looks for side conditions that never end, after one was cut short at the context's effort.
    pub fn look_below(&mut self, context: Context<'_>) -> Option<Outcome> {
        self.spend_below(context, context.effort.steps(context.budget))
    }

    /// The same, but a first try takes each condition for long after a few steps. So one that is
    /// long and ends is not searched at length again.
    pub fn glance_below(&mut self, context: Context<'_>) -> Option<Outcome> {
        let limits = &context.budget.limits;
        let max_steps = limits.max_steps.min(GLANCE_STEPS);
        let budget = &context.budget.with_limits(Limits { max_steps, ..limits.clone() });
        self.spend_below(Context { budget, ..context }, context.effort.steps(context.budget))?;
        self.look_below(context)
    }

    fn spend_below(&mut self, context: Context<'_>, steps: u64) -> Option<Outcome> {
        self.starts.iter_mut().for_each(|start| start.strategy = 0);
        self.spend(context, (steps / WORK_PER_FUEL).clamp(LAST_FUEL[0], LAST_FUEL[1]), steps)
    }

    /// Gives the cheapest strategies their turns first. No try takes all that the others could use.
    fn spend(&mut self, context: Context<'_>, mut fuel: u64, search_steps: u64) -> Option<Outcome> {
        let mut setting = Setting::new(context.problem, context.budget, 0)?;
        setting.conditions = (search_steps, self.options);
        let text = self.text.get_or_insert_with(|| ProgramText::of(&context.problem.start));
        for (position, &strategy) in STRATEGIES.iter().enumerate() {
            for index in 0..self.starts.len() {
                let start = &mut self.starts[index];
                if start.strategy != position {
                    continue;
                }
                if strategy.height == HIGH && !start.lessons.needs_height {
                    start.strategy += 1;
                    continue;
                } else if fuel < LEAST_FUEL / 2 {
                    return None;
                }
                let allowed = (fuel - fuel / 4).min(MOST_FUEL);
                setting.fuel.set(allowed);
                let result = start.attempt(strategy, text, &setting);
                let used = allowed - setting.fuel.get();
                (fuel, self.spent) = (fuel - used, self.spent + used);
                match result {
                    Ok(closure) if !closure.writes => return Some(start.outcome(closure)),
                    Ok(_) if self.must_be_silent => start.strategy = STRATEGIES.len(),
                    // The report shows what was written up to its state, so the latest is best.
                    Ok(closure) => {
                        let (earliest, latest) = (&self.starts[index], self.starts.last()?);
                        let later =
                            latest.check(&closure.set, &setting).map(|it| latest.outcome(it));
                        return Some(later.unwrap_or_else(|_| earliest.outcome(closure)));
                    }
                    Err(Doubt::Limit(Limit::Steps)) if allowed < MOST_FUEL => {}
                    Err(Doubt::Limit(limit)) if limit != Limit::Steps => return None,
                    Err(_) => start.strategy += 1,
                }
            }
        }
        None
    }
}

impl Start {
    fn attempt(
        &mut self,
        strategy: Strategy,
        text: &ProgramText,
        setting: &Setting,
    ) -> Result<Closure, Doubt> {
        setting.spend(self.state.size() as u64)?;
        let region = Region::of_state(&self.state, setting);
        let set = Guess::new(setting, text, strategy, &mut self.lessons).run(region)?;
        self.check(&set, setting)
    }

    /// A guess that came this far is almost surely right, so its check is not stinted.
    fn check(&self, set: &ClosedSet, setting: &Setting) -> Result<Closure, Doubt> {
        let left = setting.fuel.replace(4 * MOST_FUEL);
        let checked = set.check(Region::of_state(&self.state, setting), setting);
        setting.fuel.set(left);
        checked.map_err(|doubt| {
            if matches!(doubt, Doubt::Limit(Limit::Steps)) { Doubt::GiveUp } else { doubt }
        })
    }

    fn outcome(&self, closure: Closure) -> Outcome {
        let outcome = Outcome::new(Verdict::Diverges, self.trace.clone(), Some(self.state.clone()));
        Outcome { loops: vec![Loop::closed(&self.state, Arc::new(closure))], ..outcome }
    }
}
