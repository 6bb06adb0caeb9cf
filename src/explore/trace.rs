//! Traces, kept as the choices made along them, and replayed by the reference engine.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::Problem;
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::rewrite::{Effort, FiringReader, Firings, State, Step, Walk};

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// The number of steps before it.
    pub after: u64,
    pub pick: Pick,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pick {
    /// The step at this position in the list of those that apply.
    Step(usize),
    /// In turn, each of the steps that only add facts, unless an earlier one made it idle.
    Saturate,
    /// From here to the next `Step`, each time the first step from this position on.
    Focus(usize),
    /// The same, but this once the step at this index among those from the position on.
    Among { focus: usize, index: usize },
    /// The steps of a record, from the state without its garbage.
    Joins(Firings),
}

impl Trace {
    pub(super) fn empty(effort: Effort) -> Trace {
        Trace { effort, ..Trace::default() }
    }

    /// Adds the step at this position in the list of those that apply.
    pub(super) fn choose(&mut self, index: usize) {
        if index > 0 || self.ends_in_focus() {
            self.pick(Pick::Step(index));
        }
        self.steps += 1;
    }

    /// Says how the next step is found.
    pub(super) fn pick(&mut self, pick: Pick) {
        self.choices.push(Choice { after: self.steps, pick });
    }

    fn ends_in_focus(&self) -> bool {
        self.choices.last().is_some_and(|it| !matches!(it.pick, Pick::Step(_) | Pick::Saturate))
    }

    /// Adds a trace that begins where this one ends.
    pub(super) fn append(&mut self, later: &Trace) {
        self.end_focus_before(later);
        let moved = |it: &Choice| Choice { after: self.steps + it.after, pick: it.pick.clone() };
        self.choices.extend(later.choices.iter().map(moved));
        self.steps += later.steps;
    }

    /// The same as appending this one to `earlier`, with no copy of its choices, which may be millions.
    pub(super) fn prepend(&mut self, mut earlier: Trace) {
        earlier.end_focus_before(self);
        self.choices.iter_mut().for_each(|choice| choice.after += earlier.steps);
        self.choices.splice(..0, earlier.choices);
        (self.steps, self.effort) = (self.steps + earlier.steps, earlier.effort);
    }

    fn end_focus_before(&mut self, later: &Trace) {
        if self.ends_in_focus()
            && later.steps > 0
            && later.choices.first().is_none_or(|it| it.after > 0)
        {
            self.pick(Pick::Step(0));
        }
    }
}

/// A state is not searched for garbage before it has this many atoms.
const FIRST_COLLECTION: usize = 1024;

/// The steps of a trace, one at a time, in the space of its states.
pub struct Replay<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    choices: &'a [Choice],
    effort: Effort,
    walk: Walk,
    queued: VecDeque<Step>,
    focus: Option<usize>,
    firings: Option<FiringReader>,
    taken: u64,
    length: u64,
    /// The number of atoms at which garbage is next looked for.
    next_collection: usize,
    /// At each state so far, it was seen that all the steps that apply have the same effect.
    pub was_forced: bool,
}

impl Problem {
    pub fn replay<'a>(&'a self, trace: &'a Trace, budget: &'a Budget) -> Replay<'a> {
        self.replay_from(self.start.clone(), trace, budget)
    }

    pub(super) fn replay_from<'a>(
        &'a self,
        start: State,
        trace: &'a Trace,
        budget: &'a Budget,
    ) -> Replay<'a> {
        Replay {
            problem: self,
            budget,
            choices: &trace.choices,
            effort: trace.effort,
            walk: Walk::new(&self.reference, start),
            focus: None,
            firings: None,
            next_collection: FIRST_COLLECTION,
            was_forced: true,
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

    /// The next step, if the trace names one that applies.
    fn find_step(&mut self) -> Result<Option<Step>, Halt> {
        let (reference, effort, budget) = (&self.problem.reference, self.effort, self.budget);
        while let Some(step) = self.queued.pop_front() {
            if !step.is_idle(self.walk.state()) {
                return Ok(Some(step));
            }
        }
        let mut pick = None;
        while let [choice, later @ ..] = self.choices
            && choice.after <= self.taken
        {
            (pick, self.choices) = (Some(&choice.pick), later);
            match &choice.pick {
                Pick::Step(_) | Pick::Saturate => self.focus = None,
                Pick::Focus(focus) | Pick::Among { focus, .. } => self.focus = Some(*focus),
                Pick::Joins(record) => {
                    let start = self.problem.collected(self.walk.state());
                    self.firings = Some(FiringReader::new(record.clone(), &start));
                }
            }
        }
        self.firings.take_if(|firings| firings.is_over());
        self.was_forced &= self.focus.is_none() && self.firings.is_none();
        match (&mut self.firings, self.focus, pick) {
            (Some(firings), ..) => firings.next(reference, self.walk.state(), budget),
            (_, _, Some(&Pick::Among { focus, index })) => Ok(self
                .walk
                .steps_from(reference, focus, effort, budget)?
                .list
                .into_iter()
                .nth(index)),
            (_, Some(focus), _) => self.walk.first_step(reference, focus, budget),
            (_, None, pick) => {
                let steps = self.walk.steps(reference, effort, budget)?;
                self.was_forced &= steps.only().is_some();
                match pick {
                    Some(&Pick::Step(index @ 1..)) => Ok(steps.list.into_iter().nth(index)),
                    Some(Pick::Saturate) => {
                        self.queued.extend(steps.list.into_iter().filter(Step::saturates));
                        Ok(self.queued.pop_front())
                    }
                    // The compiled engine proves side conditions that are beyond this effort.
                    _ if steps.list.is_empty() => self.walk.first_step(reference, 0, budget),
                    _ => Ok(steps.list.into_iter().next()),
                }
            }
        }
    }

    fn next_step(&mut self) -> Result<Step, Halt> {
        if self.walk.state().size() >= self.next_collection {
            if let Cow::Owned(state) = self.problem.collected(self.walk.state()) {
                self.walk = Walk::new(&self.problem.reference, state);
            }
            self.next_collection = FIRST_COLLECTION + 4 * self.walk.state().size();
        }
        let step = self.find_step()?;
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
