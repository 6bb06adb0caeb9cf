//! Answers queries.

use super::{Graph, Outcome, Problem, Trace, Verdict};
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::{Budget, Limit};
use crate::rewrite::{Effort, Walk};

/// The engine for the stretches on which one step applies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Via {
    #[default]
    Compiled,
    Reference,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub via: Via,
    /// The steps before the first look for a loop. Raise it when most runs are short and end.
    pub first_probe: u64,
}

impl Default for Options {
    fn default() -> Options {
        Options { via: Via::default(), first_probe: 16 }
    }
}

/// Answers problems on one thread. It keeps the compiled engine from one to the next.
pub struct Driver {
    options: Options,
}

impl Driver {
    pub fn new(options: Options) -> Driver {
        Driver { options }
    }

    /// The verdict on a problem. A limit gives `Unknown`; an error is a rule that cannot fire.
    pub fn query(&mut self, problem: &Problem, budget: &Budget) -> Result<Outcome, Diagnostic> {
        let mut walk = Walk::new(&problem.reference, problem.start.clone());
        let (mut trace, mut answer) = (Trace::default(), Vec::new());
        let mut run = || loop {
            if let Some(found) = problem.answer(walk.state(), budget)? {
                answer = found;
                return Ok(Verdict::Yes);
            }
            let steps = walk.steps(&problem.reference, Effort::FULL, budget)?;
            match steps.only() {
                None if steps.list.is_empty() && steps.complete => {
                    return Ok(match problem.has_shape(walk.state(), budget)? {
                        true if problem.goal.is_none() => Verdict::Yes,
                        true => Verdict::No,
                        false => Verdict::Stuck,
                    });
                }
                None => return Err(Halt::Limit(Limit::States)),
                Some(_) if trace.steps >= budget.limits.max_steps => {
                    return Err(Limit::Steps.into());
                }
                Some(step) => walk.take(&problem.reference, step),
            }
            trace.steps += 1;
        };
        let verdict = match run() {
            Ok(verdict) => verdict,
            Err(Halt::Limit(limit)) => Verdict::Unknown(limit),
            Err(Halt::Error(error)) => return Err(error),
        };
        Ok(Outcome { answer, ..Outcome::new(verdict, trace, Some(walk.state().clone())) })
    }

    /// The graph of all states that the start leads to, as far as the budget allows.
    pub fn explore(&mut self, _problem: &Problem, _budget: &Budget) -> Result<Graph, Diagnostic> {
        Err(Diagnostic::new("the explorer is not available"))
    }
}
