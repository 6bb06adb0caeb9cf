//! Answers problems: runs to the first choice, and searches from there.

use std::borrow::Cow;

use indexmap::IndexSet;

use super::closed::ClosureSearch;
use super::context::Context;
use super::graph::Chain;
use super::reduce::Reduction;
use super::search::{self, Breadth, Purpose};
use super::stretch::{Arrival, Run, Saturation, StretchRunner};
use super::{Graph, Outcome, Problem, Verdict, every};
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::ConstId;
use crate::limits::{Budget, Limit};
use crate::rewrite::{Answer, Effort};
use crate::rules::Traces;

/// The engine for the stretches on which one step applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Via {
    #[default]
    Compiled,
    Reference,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub via: Via,
    /// The steps before the first look for a loop. Raise it when most runs are short and end.
    pub first_probe: u64,
    /// Whether to keep the account that [`Driver::fired`] gives.
    pub notes_rules: bool,
    /// Whether to say `Unknown` at a limit, without a last look for a closed set.
    pub stops_at_limit: bool,
    /// Whether to say `Unknown` at the first choice, and not to search.
    pub stops_at_choice: bool,
    /// How many runs this one lies within, as the machine of a side condition.
    pub nesting: u8,
}

/// Answers problems on one thread. It keeps the compiled engine from one to the next.
pub struct Driver {
    runner: StretchRunner,
}

/// A result, and whether a side condition was cut short on the way to it.
pub(super) type Attempt<T> = Result<(T, bool), Diagnostic>;

impl Driver {
    pub fn new(options: Options) -> Driver {
        Driver { runner: StretchRunner::new(options) }
    }

    /// The verdict on a problem. A limit gives `Unknown`; an error is a rule that cannot fire.
    pub fn query(&mut self, problem: &Problem, budget: &Budget) -> Result<Outcome, Diagnostic> {
        self.runner.fired.clear();
        self.runner.saturation = Saturation::Eager;
        let mut outcome = with_rising_effort(problem, budget, |context| {
            let attempt = self.attempt(context)?;
            if self.runner.saturation != Saturation::Overrun {
                return Ok(attempt);
            }
            self.runner.saturation = Saturation::Wary;
            self.attempt(context)
        })?;
        // Each engine collects at its own times, and the report should not show which.
        if let Some(Cow::Owned(state)) =
            outcome.state.as_ref().map(|state| problem.collected(state))
        {
            outcome.state = Some(state);
        }
        Ok(outcome)
    }

    /// Follows one fair trace, which the seed chooses, with the host for its input and output.
    pub fn run(
        &mut self,
        problem: &Problem,
        host: &mut dyn super::Host,
        seed: u64,
        budget: &Budget,
    ) -> Result<Outcome, Halt> {
        self.runner.fired.clear();
        self.runner.host(Context { problem, budget, effort: Effort::FIRST }, host, seed)
    }

    /// The rules, and the clauses of side conditions, that fired in the last query.
    pub fn fired(&self) -> impl Iterator<Item = ConstId> {
        self.runner.fired.iter().copied()
    }

    /// The graph of all states that the start leads to, as far as the budget allows.
    pub fn explore(&mut self, problem: &Problem, budget: &Budget) -> Result<Graph, Diagnostic> {
        with_rising_effort(problem, budget, |context| {
            let mut breadth = Breadth::new(context, problem.start.clone(), 0, Purpose::Graph);
            let mut searched = Ok(());
            while searched.is_ok()
                && breadth.has_frontier()
                && !Chain::is_suggested_by(&breadth.space)
            {
                searched = breadth.advance(&mut self.runner);
            }
            if searched.is_ok()
                && breadth.has_frontier()
                && let Ok(Some(traced)) = Chain::trace(context, self.runner.options)
            {
                return Ok((Graph::of_chain(problem, traced), false));
            }
            let searched = searched.and_then(|()| breadth.run_to_end(&mut self.runner));
            let halted = search::limit_of(searched)?;
            let retry = breadth.was_cut && halted.is_none();
            Ok((Graph::new(breadth, halted, &mut self.runner)?, retry))
        })
    }

    /// A graph with every ending and fewer interleavings. It is the whole graph if the rules have no
    /// threads that can be told apart.
    pub fn reduce(&mut self, problem: &Problem, budget: &Budget) -> Result<Graph, Halt> {
        let mut effort = Effort::FIRST;
        loop {
            let (context, Options { via, .. }) =
                (Context { problem, budget, effort }, self.runner.options);
            let (max_steps, patience) = (budget.limits.max_steps, self.runner.patience(context));
            let Some(mut reduction) =
                Reduction::new(context, &problem.start, max_steps, via, patience)
            else {
                return Ok(self.explore(problem, budget)?);
            };
            let mut searched = Ok(());
            while searched.is_ok() && reduction.has_frontier() {
                searched = reduction.advance(context);
            }
            let halted = search::limit_of(searched)?;
            if let Some(raised) =
                effort.raised(budget).filter(|_| reduction.found.was_cut && halted.is_none())
            {
                effort = raised;
                continue;
            }
            // What was found before a limit still deserves its trace.
            let mut outcome = reduction.outcome(
                Context { budget: &budget.grace(), ..context },
                &problem.start,
                halted,
            )?;
            if problem.traces != Traces::Some
                || outcome.verdict != Verdict::Yes && !problem.has_final_goal()
            {
                outcome = self.query(problem, budget)?;
            }
            return Ok(Graph::of_reduction(problem, reduction, halted, outcome));
        }
    }

    /// Every distinct way in which some reachable state matches the goal.
    pub(super) fn answers(
        &mut self,
        problem: &Problem,
        budget: &Budget,
    ) -> Result<Vec<Answer>, Halt> {
        self.runner.answers = Some(Vec::new());
        let outcome = self.query(problem, budget);
        let answers: IndexSet<Answer> = self.runner.answers.take().into_iter().flatten().collect();
        match outcome?.verdict {
            Verdict::Unknown(limit) => Err(limit.into()),
            _ => Ok(answers.into_iter().collect()),
        }
    }

    /// Where the run and the search leave the verdict open, a closed set may yet settle it.
    fn attempt(&mut self, context: Context<'_>) -> Attempt<Outcome> {
        if context.problem.traces != Traces::Some {
            return every::decide(context, &mut self.runner);
        }
        let mut closure = ClosureSearch::new(self.runner.options);
        let (outcome, was_cut) = self.follow(context, &mut closure)?;
        let proved = match outcome.verdict {
            _ if self.runner.saturation == Saturation::Overrun => None,
            Verdict::Unknown(_) if was_cut => closure.look_below(context),
            Verdict::Unknown(limit) => closure.look_at_limit(context, limit),
            _ => None,
        };
        Ok(proved.map_or((outcome, was_cut), |proved| (proved, false)))
    }

    fn follow(&mut self, context: Context<'_>, closure: &mut ClosureSearch) -> Attempt<Outcome> {
        let runner = &mut self.runner;
        let walk = context.walk(context.problem.start.clone());
        let mut run = Run::new(context, walk, runner.options.first_probe);
        run.pauses_after_probes = true;
        let options = runner.options;
        run.yields_when_slow =
            options.via == Via::Compiled && !options.notes_rules && runner.answers.is_none();
        let (max_steps, earlier_work) = (context.budget.limits.max_steps, runner.work);
        let arrival = loop {
            let arrival = runner.advance(context, &mut run, max_steps, u64::MAX);
            if matches!(arrival, Ok(Arrival::Paused | Arrival::Choice(_) | Arrival::OutOfSteps)) {
                closure.offer(run.walk.state(), &run.trace);
            }
            if options.via == Via::Compiled
                && matches!(&arrival, Ok(Arrival::Choice(steps)) if steps.list.is_empty())
            {
                if let Some(outcome) = closure.glance_below(context) {
                    return Ok((outcome, false));
                }
                let probed = runner.prove_at_length(context, &mut run).and_then(|step| {
                    step.map(|step| runner.loops_at_length(context, &run, step)).transpose()
                });
                match probed {
                    // With more effort from the start, the probes find where that loop begins.
                    Ok(Some(true)) => {
                        return Ok((run.outcome(Verdict::Unknown(Limit::Steps)), true));
                    }
                    Ok(Some(false)) => continue,
                    Ok(None) => {}
                    Err(halt) => break Err(halt),
                }
            }
            let Ok(Arrival::Paused) = arrival else { break arrival };
            if let Some(outcome) = closure.look(context, runner.work - earlier_work) {
                return Ok((outcome, false));
            }
        };
        let concluded = match arrival {
            Ok(Arrival::Choice(_)) if options.stops_at_choice => Err(Limit::States.into()),
            Ok(Arrival::Choice(steps)) => {
                let (outcome, was_cut) = search::decide(context, runner, &run, steps)?;
                return Ok((outcome.after(&run.trace), was_cut));
            }
            Ok(arrival) => runner.conclude(context, &run, arrival),
            Err(halt) => Err(halt),
        };
        match concluded {
            Ok(outcome) => {
                Ok((outcome.unwrap_or_else(|| run.outcome(Verdict::Unknown(Limit::Steps))), false))
            }
            Err(Halt::Limit(limit)) => Ok((run.outcome(Verdict::Unknown(limit)), false)),
            Err(Halt::Error(error)) => Err(error),
        }
    }
}

/// Repeats an attempt for as long as only the effort given to side conditions stands in its way.
fn with_rising_effort<T>(
    problem: &Problem,
    budget: &Budget,
    mut attempt: impl FnMut(Context<'_>) -> Attempt<T>,
) -> Result<T, Diagnostic> {
    let mut effort = Effort::FIRST;
    loop {
        let (result, was_cut) = attempt(Context { problem, budget, effort })?;
        match effort.raised(budget) {
            Some(raised) if was_cut => effort = raised,
            _ => return Ok(result),
        }
    }
}
