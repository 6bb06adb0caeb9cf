//! One fair trace that reads and writes as it goes, as an interpreter's would.
//!
//! The output atom is emptied into the host now and then, and a request that no rule answers is
//! answered by the host. Invariant: the trace depends only on the problem, the seed and the replies.

use super::schedule::{Scheduler, serve};
use super::{Arrival, Run, Saturation, StretchRunner};
use crate::diagnostic::Halt;
use crate::explore::closed::ClosureSearch;
use crate::explore::context::Context;
use crate::explore::{Outcome, Verdict, Via};
use crate::lf::{Role, Term};
use crate::limits::Limit;
use crate::rewrite::State;

/// The least work between two looks at the output, in reference steps.
const SLICE: u64 = 1 << 13;

/// The world outside a program.
pub trait Host {
    /// Takes some output, and says whether anyone still reads it.
    fn write(&mut self, text: &str) -> bool;

    fn reply(&mut self, request: &str) -> String;
}

impl StretchRunner {
    pub(in crate::explore) fn host(
        &mut self,
        mut context: Context<'_>,
        host: &mut dyn Host,
        seed: u64,
    ) -> Result<Outcome, Halt> {
        self.saturation = Saturation::Wary;
        let walk = context.walk(context.problem.start.clone());
        let mut run = Run::new(context, walk, self.options.first_probe);
        let (mut scheduler, max_steps) = (Scheduler::new(seed), context.budget.limits.max_steps);
        run.yields_when_slow = self.options.via == Via::Compiled && !self.options.notes_rules;
        run.has_host = true;
        let mut closure = ClosureSearch::of_silence(self.options);
        loop {
            let slice = SLICE.max(4 * run.weight());
            let arrival = self.advance(context, &mut run, max_steps, slice);
            if let Some(engine) = self.fast.engine().filter(|_| run.pace.is_away()) {
                closure.forget();
                let waits = engine.is_at_request();
                match serve(context, engine, host, waits) {
                    Ok(_) => continue,
                    Err(limit) => {
                        return Ok(Outcome { state: None, ..run.outcome(Verdict::Unknown(limit)) });
                    }
                }
            }
            let text = if run.is_lost { String::new() } else { run.drain(context) };
            if !text.is_empty() && !host.write(&text) {
                return Ok(run.outcome(Verdict::Unknown(Limit::Interrupt)));
            }
            if !text.is_empty() || !matches!(arrival, Ok(Arrival::Paused)) {
                closure.forget();
            } else if closure.is_due(self.work) && !run.is_lost {
                closure.offer(run.walk.state(), &run.trace);
                if let Some(outcome) = closure.look(context, self.work) {
                    return Ok(outcome);
                }
            }
            if matches!(&arrival, Ok(Arrival::Choice(steps)) if steps.list.is_empty()) {
                closure.offer(run.walk.state(), &run.trace);
                if let Some(outcome) = closure.look_below(context) {
                    return Ok(outcome);
                }
            }
            match arrival {
                Err(Halt::Limit(limit)) => return Ok(run.outcome(Verdict::Unknown(limit))),
                Err(error) => return Err(error),
                Ok(Arrival::End | Arrival::Choice(_)) if run.answer_request(context, host) => {}
                Ok(Arrival::Choice(_)) if run.trace.steps >= max_steps => {
                    return Ok(run.outcome(Verdict::Unknown(Limit::Steps)));
                }
                Ok(Arrival::Choice(steps))
                    if run.yields_when_slow
                        && !steps.list.is_empty()
                        && (steps.only().is_some() || !scheduler.picks_at_random()) =>
                {
                    match scheduler.run_spell(
                        context,
                        (&run.walk, &mut run.trace.steps),
                        host,
                        self.patience(context),
                    ) {
                        Ok(walk) => run.walk = walk,
                        Err(Halt::Limit(limit)) => {
                            return Ok(Outcome {
                                state: None,
                                ..run.outcome(Verdict::Unknown(limit))
                            });
                        }
                        Err(error) => return Err(error),
                    }
                    run.begin_afresh();
                }
                Ok(Arrival::Choice(steps)) => match scheduler.rng.choice(0..steps.list.len()) {
                    Some(index) => {
                        let steps =
                            if text.is_empty() { steps } else { context.steps(&run.walk)? };
                        self.take(context, &mut run, &steps.list[index.min(steps.list.len() - 1)]);
                        run.begin_afresh();
                    }
                    None if self.prove_at_length(context, &mut run)?.is_some() => {}
                    None => match context.effort.raised(context.budget) {
                        Some(effort) => context.effort = effort,
                        None => return Ok(run.outcome(Verdict::Unknown(Limit::Steps))),
                    },
                },
                // A loop that writes is the program at work.
                Ok(Arrival::Loop(found))
                    if !text.is_empty() || self.writes(context, &run, found.period)? =>
                {
                    run.begin_afresh();
                    run.checkpoint = run.trace.steps.saturating_mul(8).max(SLICE);
                }
                Ok(arrival) => {
                    if let Some(outcome) = self.conclude(context, &run, arrival)? {
                        return Ok(outcome);
                    }
                }
            }
        }
    }

    /// Whether the next steps of a run that has just been drained write anything.
    fn writes(&mut self, context: Context<'_>, run: &Run, steps: u64) -> Result<bool, Halt> {
        let later = self.skip(context, &run.walk, steps)?;
        Ok(later.is_none_or(|later| {
            !context.problem.output(later.state()).unwrap_or_default().is_empty()
        }))
    }
}

impl Run {
    /// Forgets how the run came to its state, which no forced step led to.
    fn begin_afresh(&mut self) {
        (self.origin, self.probe) = ((self.walk.state().clone(), self.trace.steps), None);
        self.queued.clear();
        self.pace.forget_engine();
    }

    fn go_on_from(&mut self, context: Context<'_>, state: State) {
        self.walk = context.walk(state);
        self.begin_afresh();
    }

    /// Takes what was written out of the state.
    fn drain(&mut self, context: Context<'_>) -> String {
        let text = context.problem.output(self.walk.state()).unwrap_or_default();
        if !text.is_empty() {
            let state = context.problem.with_text(self.walk.state(), Role::Output, Some(""));
            self.go_on_from(context, state);
        }
        text
    }

    /// Puts the host's reply in the place of the first request, if there is one.
    fn answer_request(&mut self, context: Context<'_>, host: &mut dyn Host) -> bool {
        let (problem, state) = (context.problem, self.walk.state());
        let Some(reply) = problem.predicate(Role::Reply) else { return false };
        let mut atoms = state.in_order().enumerate();
        let found = atoms.find_map(|(at, atom)| Some((at, problem.text_of(atom, Role::Request)?)));
        drop(atoms);
        let Some((position, request)) = found else { return false };
        let atom = Term::constant(reply, [Term::string(host.reply(&request))]);
        self.walk.splice(context.reference(), position, 1, &[atom]);
        self.begin_afresh();
        true
    }
}
