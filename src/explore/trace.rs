//! Traces, kept as the choices made along them, and replayed by the reference engine.

use std::collections::VecDeque;

use super::Problem;
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::rewrite::{Effort, State, Step, Walk};

/// A finite trace from a problem's start. Where no choice is recorded, it takes the first step.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Rule applications.
    pub steps: u64,
    /// In the order in which they are made.
    pub choices: Vec<Choice>,
    /// The effort with which the steps were listed.
    pub effort: Effort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The number of steps before it.
    pub after: u64,
    pub pick: Pick,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    /// The step at this position in the list of those that apply.
    Step(usize),
    /// In turn, each of the steps that only add facts, unless an earlier one made it idle.
    Saturate,
}

impl Trace {
    pub(super) fn empty(effort: Effort) -> Trace {
        Trace { effort, ..Trace::default() }
    }

    /// Adds the step at this position in the list of those that apply.
    pub(super) fn choose(&mut self, index: usize) {
        if index > 0 {
            self.choices.push(Choice { after: self.steps, pick: Pick::Step(index) });
        }
        self.steps += 1;
    }

    /// Adds a trace that begins where this one ends.
    pub(super) fn append(&mut self, later: &Trace) {
        let moved = |choice: &Choice| Choice { after: self.steps + choice.after, ..*choice };
        let choices: Vec<Choice> = later.choices.iter().map(moved).collect();
        self.choices.extend(choices);
        self.steps += later.steps;
    }
}

/// The steps of a trace, one at a time, in constant space.
pub struct Replay<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    choices: &'a [Choice],
    effort: Effort,
    walk: Walk,
    queued: VecDeque<Step>,
    taken: u64,
    length: u64,
}

impl Problem {
    pub fn replay<'a>(&'a self, trace: &'a Trace, budget: &'a Budget) -> Replay<'a> {
        Replay {
            problem: self,
            budget,
            choices: &trace.choices,
            effort: trace.effort,
            walk: Walk::new(&self.reference, self.start.clone()),
            queued: VecDeque::new(),
            taken: 0,
            length: trace.steps,
        }
    }
}

impl Replay<'_> {
    /// The state after the steps given out so far.
    pub fn state(&self) -> &State {
        self.walk.state()
    }

    /// Goes on for `steps` beyond the end of the trace, as for one turn of a loop.
    pub fn lengthen(&mut self, steps: u64) {
        self.length += steps;
    }

    fn next_step(&mut self) -> Result<Step, Halt> {
        while let Some(step) = self.queued.pop_front() {
            if !step.is_idle(self.walk.state()) {
                return Ok(step);
            }
        }
        let mut pick = Pick::Step(0);
        if let [choice, later @ ..] = self.choices
            && choice.after == self.taken
        {
            (pick, self.choices) = (choice.pick, later);
        }
        let steps = self.walk.steps(&self.problem.reference, self.effort, self.budget)?.list;
        let step = match pick {
            Pick::Step(index) => steps.into_iter().nth(index),
            Pick::Saturate => {
                self.queued.extend(steps.into_iter().filter(Step::saturates));
                self.queued.pop_front()
            }
        };
        let number = self.taken + 1;
        step.ok_or_else(|| {
            Diagnostic::new(format!("step {number} of the trace does not apply")).into()
        })
    }
}

impl Iterator for Replay<'_> {
    type Item = Result<Step, Halt>;

    fn next(&mut self) -> Option<Result<Step, Halt>> {
        if self.taken >= self.length {
            return None;
        }
        let step = self.next_step();
        match &step {
            Ok(step) => {
                self.walk.take(&self.problem.reference, step);
                self.taken += 1;
            }
            Err(_) => self.length = self.taken,
        }
        Some(step)
    }
}
