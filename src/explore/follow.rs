//! Follows one trace at full speed, through choices, threads and rules with no token.
//!
//! The compiled engine takes the first step of the thread in focus, or fires rules by joins. Where it
//! cannot, the reference engine takes the same first step. The trace records only where the focus
//! moved and what the joins used.

use super::context::Context;
use super::{Choice, Pick, Trace};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Role, Term};
use crate::limits::Limits;
use crate::rewrite::compiled::{Engine, Policy, Stop};
use crate::rewrite::{Answer, State, Walk};

/// About how many compiled steps, turns of a join and words of a state cost one reference step.
pub const STEPS_PER_WORK: u64 = 1024;
const TURNS_PER_WORK: u64 = 256;
pub const WORDS_PER_WORK: u64 = 16;

/// The bytes that a word of the compiled engine's state takes as a term.
pub const BYTES_PER_WORD: u64 = 120;

/// A state is looked for again within this many steps, if it has at most this many words.
const LONGEST_CYCLE: u64 = 256;
const LARGEST_IN_CYCLE: usize = 1024;

pub enum Progress {
    Going,
    Goal(Answer),
    /// No step applies.
    End,
    /// The thread in focus waits for its host.
    Request,
}

pub struct Follower {
    /// Out of date while an engine has the state.
    walk: Walk,
    pub trace: Trace,
    focus: usize,
    /// For tokens and for joins. Each is made when it is first needed, if the rules allow.
    engines: [Option<Option<Engine>>; 2],
    stay: Option<Stay>,
    /// Whether the next engine to try is the one for joins.
    is_floating: bool,
    /// The reference steps before the next hand-over, and the wait that led to the last one.
    wait: u64,
    backoff: u64,
    /// Some step may have had an alternative that leads to another ending.
    pub has_chosen: bool,
    /// The steps that a compiled side condition may search for.
    pub patience: u64,
    /// The time spent so far, estimated in reference steps.
    pub work: u64,
}

/// A time for which an engine has the state.
#[derive(Clone, Copy)]
struct Stay {
    joins: bool,
    /// The steps before it, and those after which a run of joins is next matched against the goal.
    began: u64,
    next_look: u64,
}

impl Follower {
    pub fn new(context: Context<'_>, walk: Walk, patience: u64) -> Follower {
        let mut trace = Trace::empty(context.effort);
        trace.pick(Pick::Focus(0));
        Follower {
            is_floating: walk.sites().is_empty(),
            walk,
            trace,
            focus: 0,
            engines: [None, None],
            stay: None,
            wait: 0,
            backoff: 0,
            has_chosen: false,
            patience,
            work: 0,
        }
    }

    /// Goes on from another state. The engines keep their code.
    pub fn restart(&mut self, walk: Walk) {
        (self.is_floating, self.focus) = (walk.sites().is_empty(), 0);
        (self.walk, self.stay, self.wait) = (walk, None, 0);
    }

    /// The engine that has the state, if one has.
    pub fn engine(&mut self) -> Option<&mut Engine> {
        self.engines[usize::from(self.stay?.joins)].as_mut()?.as_mut()
    }

    /// Takes at most `most` steps, and does about `allowance` of work at most.
    pub fn advance(
        &mut self,
        context: Context<'_>,
        most: u64,
        allowance: u64,
    ) -> Result<Progress, Halt> {
        if self.stay.is_none() {
            if let Some(answer) = self.answer(context)? {
                return Ok(Progress::Goal(answer));
            } else if self.wait > 0 || !self.hand_over(context) {
                return self.step(context);
            }
        }
        let (Some(stay), patience) = (self.stay, self.patience) else { return Ok(Progress::Going) };
        let Some(engine) = self.engine() else { return Ok(Progress::Going) };
        engine.patience = patience;
        let (steps, stop) = match stay.joins {
            true => engine.fire(most, allowance * TURNS_PER_WORK, context.budget),
            false => engine.run(most.min(allowance * STEPS_PER_WORK), context.budget),
        };
        self.trace.steps += steps;
        self.work +=
            1 + if stay.joins && stop == Stop::Fuel { allowance } else { steps / STEPS_PER_WORK };
        match stop {
            Stop::Limit(limit) => Err(limit.into()),
            Stop::Request => Ok(Progress::Request),
            Stop::Fuel if stay.joins && self.trace.steps >= stay.next_look => {
                self.look(context, stay)
            }
            Stop::Fuel => Ok(Progress::Going),
            Stop::Doubt => self.take_back(context).map(|_| Progress::Going),
            Stop::End => {
                self.take_back(context)?;
                Ok(self.answer(context)?.map_or(Progress::End, Progress::Goal))
            }
        }
    }

    fn answer(&self, context: Context<'_>) -> Result<Option<Answer>, Halt> {
        if self.walk.misses_goal() {
            Ok(None)
        } else {
            context.problem.answer(self.walk.state(), context.budget)
        }
    }

    /// Joins know nothing of the goal, so it is looked for each time that their steps have doubled.
    fn look(&mut self, context: Context<'_>, stay: Stay) -> Result<Progress, Halt> {
        self.stay = Some(Stay { next_look: self.trace.steps.saturating_mul(2), ..stay });
        if context.problem.goal.is_none() {
            return Ok(Progress::Going);
        }
        let state = self.current_state(context)?;
        let Some(answer) = context.problem.answer(&state, context.budget)? else {
            return Ok(Progress::Going);
        };
        self.leave(context, state);
        Ok(Progress::Goal(answer))
    }

    fn step(&mut self, context: Context<'_>) -> Result<Progress, Halt> {
        // A side condition that never answers must not hold up whoever shares the time.
        let max_steps = context.effort.steps(context.budget);
        let budget =
            context.budget.with_limits(Limits { max_steps, ..context.budget.limits.clone() });
        let Some(step) = self.walk.first_step(context.reference(), self.focus, &budget)? else {
            return Ok(Progress::End);
        };
        (self.is_floating, self.has_chosen) = (step.rule.ordered.is_empty(), true);
        self.work +=
            1 + if self.is_floating { self.walk.state().size() as u64 / WORDS_PER_WORK } else { 0 };
        self.walk.take(context.reference(), &step);
        (self.trace.steps, self.wait) = (self.trace.steps + 1, self.wait.saturating_sub(1));
        Ok(Progress::Going)
    }

    fn hand_over(&mut self, context: Context<'_>) -> bool {
        let (problem, joins) = (context.problem, self.is_floating);
        let state = problem.collected(self.walk.state());
        let engine = self.engines[usize::from(joins)].get_or_insert_with(|| {
            let reply = problem.predicate(Role::Reply).map(reply_with_nothing);
            let example: Vec<&Term> =
                state.in_order().chain(state.unordered()).chain(&reply).collect();
            match joins {
                true => Engine::with_policy(problem.program(), None, &example, Policy::Joins),
                false => Engine::with_policy(
                    problem.program(),
                    problem.goal_on_the_way(),
                    &example,
                    Policy::First,
                ),
            }
        });
        let is_loaded = engine.as_mut().is_some_and(|engine| engine.load_at(&state, self.focus));
        let (began, size) = (self.trace.steps, state.size() as u64);
        self.work += size / WORDS_PER_WORK;
        self.stay = is_loaded.then_some(Stay { joins, began, next_look: began });
        if !is_loaded {
            self.back_off(0, size);
        }
        is_loaded
    }

    fn back_off(&mut self, steps: u64, size: u64) {
        let paid_off = steps > 2 + size / 8;
        self.backoff = if paid_off { 1 } else { (2 * self.backoff).max(1 + size / WORDS_PER_WORK) };
        self.wait = self.backoff;
    }

    fn current_state(&mut self, context: Context<'_>) -> Result<State, Halt> {
        let joins = self.stay.is_some_and(|it| it.joins);
        let Some(engine) = self.engine() else { return Ok(self.walk.state().clone()) };
        // Joins leave little garbage beside their facts, so a collection would only copy those.
        let bound = Some(engine.words() as u64 / 2)
            .filter(|size| joins && context.budget.afford(size * BYTES_PER_WORD).is_ok());
        let size = bound.unwrap_or_else(|| engine.size() as u64);
        context.budget.afford(size * BYTES_PER_WORD)?;
        let state = engine.state();
        self.work += size / WORDS_PER_WORK;
        Ok(state)
    }

    /// The state, which no engine has from now on.
    pub fn take_back(&mut self, context: Context<'_>) -> Result<&Walk, Halt> {
        if self.stay.is_some() {
            let state = self.current_state(context)?;
            self.leave(context, state);
        }
        Ok(&self.walk)
    }

    /// Ends a stay, at the engine's state.
    fn leave(&mut self, context: Context<'_>, state: State) {
        let (Some(Stay { joins, began, .. }), Some(engine)) = (self.stay, self.engine()) else {
            return;
        };
        if joins {
            let (firings, has_chosen) = engine.take_firings();
            self.has_chosen |= has_chosen;
            self.trace.choices.push(Choice { after: began, pick: Pick::Joins(firings) });
        } else {
            let (focus, moves) = engine.take_moves();
            let choice = |(steps, focus)| Choice { after: began + steps, pick: Pick::Focus(focus) };
            self.trace.choices.extend(moves.into_iter().map(choice));
            (self.focus, self.has_chosen) = (focus, true);
        }
        self.back_off(self.trace.steps - began, state.size() as u64);
        (self.walk, self.stay) = (context.walk(state), None);
    }

    /// Drops the record of the trace so far, for a run that nobody will replay from it.
    pub fn forget_choices(&mut self) {
        self.trace.choices.clear();
        if let Some(engine) = self.engine() {
            _ = (engine.take_moves(), engine.take_firings());
        }
    }

    /// Whether the run, if its state is small, soon comes back to that state. It goes on meanwhile.
    pub fn is_going_round(&mut self, context: Context<'_>, most: u64) -> Result<bool, Halt> {
        let Some(engine) = self.engine().filter(|it| it.words() < LARGEST_IN_CYCLE << 8) else {
            return Ok(false);
        };
        if engine.size() > LARGEST_IN_CYCLE {
            return Ok(false);
        }
        let (print, first) = (engine.fingerprint(), engine.state());
        let before = self.trace.steps;
        for _ in 0..LONGEST_CYCLE.min(most) {
            let is_going = matches!(self.advance(context, 1, 1)?, Progress::Going);
            let has_moved = self.trace.steps > before;
            let Some(engine) = self.engine().filter(|_| is_going) else { break };
            if has_moved
                && engine.fingerprint() == print
                && context.problem.are_alike(&engine.state(), &first)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// An atom that tells the engine to expect replies.
pub fn reply_with_nothing(predicate: ConstId) -> Term {
    Term::constant(predicate, [Term::string("")])
}
