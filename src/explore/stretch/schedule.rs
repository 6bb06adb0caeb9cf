//! A fair schedule for a run that has a host, from a state with a choice on.
//!
//! Short spells of random steps alternate with ever longer ones on the compiled engine, which gives
//! each thread in turn a slice of random length. Invariant: every length is counted in steps, so the
//! schedule depends on the seed alone.

use fastrand::Rng;

use super::Host;
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::explore::follow::{Follower, Progress, STEPS_PER_WORK};
use crate::lf::{Role, Term};
use crate::limits::Limit;
use crate::rewrite::Walk;
use crate::rewrite::compiled::Engine;

/// The choices that are made at random in the first spell, so that a seed reaches any schedule of a
/// small program, and in each later one.
const FIRST_RANDOM: u64 = 2048;
const RANDOM: u64 = 64;

/// The steps of a compiled spell, and the most in one slice.
const SPELLS: std::ops::RangeInclusive<u64> = 1 << 12..=1 << 28;
const LONGEST_SLICE: u64 = 1 << 15;

pub struct Scheduler {
    pub rng: Rng,
    /// The choices that are left to make at random.
    random: u64,
    spell: u64,
    follower: Option<Follower>,
}

impl Scheduler {
    pub fn new(seed: u64) -> Scheduler {
        Scheduler {
            rng: Rng::with_seed(seed),
            random: FIRST_RANDOM,
            spell: *SPELLS.start(),
            follower: None,
        }
    }

    /// Whether the next step is to be picked at random. If not, a compiled spell is due.
    pub fn picks_at_random(&mut self) -> bool {
        self.random.checked_sub(1).inspect(|&left| self.random = left).is_some()
    }

    /// Runs a compiled spell, and adds its steps, which stay at most `max_steps`.
    pub fn run_spell(
        &mut self,
        context: Context<'_>,
        (walk, steps): (&Walk, &mut u64),
        host: &mut dyn Host,
        patience: u64,
    ) -> Result<Walk, Halt> {
        let follower =
            self.follower.get_or_insert_with(|| Follower::new(context, walk.clone(), patience));
        follower.restart(walk.clone());
        (follower.trace.steps, follower.patience) = (*steps, patience);
        let end = context.budget.limits.max_steps.min(steps.saturating_add(self.spell));
        let longest = (self.spell / 32).min(LONGEST_SLICE);
        (self.random, self.spell) = (RANDOM, (2 * self.spell).min(*SPELLS.end()));
        let mut is_going = Ok(true);
        while matches!(is_going, Ok(true)) && follower.trace.steps < end {
            let until = end.min(follower.trace.steps + self.rng.u64(1..=longest));
            is_going = slice(context, follower, until, host);
            *steps = follower.trace.steps;
            follower.forget_choices();
        }
        is_going?;
        follower.take_back(context).cloned()
    }
}

/// Gives one thread a turn, or more if it has to wait. False if the spell cannot go on.
fn slice(
    context: Context<'_>,
    follower: &mut Follower,
    until: u64,
    host: &mut dyn Host,
) -> Result<bool, Halt> {
    while follower.trace.steps < until {
        let progress = match follower.advance(
            context,
            until - follower.trace.steps,
            LONGEST_SLICE / STEPS_PER_WORK,
        ) {
            // A side condition needs more effort, which is for the caller to give.
            Err(Halt::Limit(Limit::Steps)) => return Ok(false),
            progress => progress?,
        };
        let Some(engine) = follower.engine() else {
            if matches!(progress, Progress::Going) { continue } else { return Ok(false) }
        };
        if !serve(context, engine, host, matches!(progress, Progress::Request))? {
            return Ok(false);
        }
    }
    follower.engine().into_iter().for_each(Engine::interrupt_turn);
    Ok(true)
}

/// Passes on what an engine has written, and answers its request if it waits with one. False if it
/// cannot take the reply.
pub fn serve(
    context: Context<'_>,
    engine: &mut Engine,
    host: &mut dyn Host,
    waits: bool,
) -> Result<bool, Limit> {
    let atom = |role, text: &str| {
        Some(Term::constant(context.problem.predicate(role)?, [Term::string(text)]))
    };
    let text = |term: Option<Term>| {
        term.and_then(|it| Some(it.as_text()?.to_string())).unwrap_or_default()
    };
    let written = text(atom(Role::Output, "").and_then(|empty| engine.exchange(&empty)));
    if !written.is_empty() && !host.write(&written) {
        return Err(Limit::Interrupt);
    }
    Ok(!waits
        || atom(Role::Reply, &host.reply(&text(engine.request())))
            .is_some_and(|it| engine.reply(&it)))
}
