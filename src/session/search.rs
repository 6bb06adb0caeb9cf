//! Proof search for a goal that was asked directly, on whichever engine gets there.
//!
//! Both give the same solutions in the same order. The compiled one leaves outputs open where the
//! general prover would use them, so it may search on where that one ends. They take turns.

use std::ops::ControlFlow;

use crate::diagnostic::Halt;
use crate::lf::{Signature, Term, Variables};
use crate::limits::{Budget, Limit, Limits};
use crate::prove::{Prover, Search, Solution};
use crate::rewrite::compiled::{Solver, Stop};

/// The general prover's steps in its first turn, which take about as long as compiling does.
pub const FIRST_TURN: u64 = 1 << 13;

/// The compiled steps in a turn for each of the prover's, and those that count as one clause.
const TURN_RATIO: u64 = 1 << 16;
const STEPS_PER_CLAUSE: u64 = 2;

type Found<'a> = &'a mut dyn FnMut(Solution) -> ControlFlow<()>;

/// Passes on each solution the first time that either engine comes to it.
struct Solutions<'a> {
    found: Found<'a>,
    given: usize,
}

impl Solutions<'_> {
    /// `seen` counts the solutions of the engine that has this one.
    fn offer(&mut self, seen: &mut usize, solution: Solution) -> ControlFlow<()> {
        *seen += 1;
        if *seen <= self.given {
            return ControlFlow::Continue(());
        }
        self.given = *seen;
        (self.found)(solution)
    }

    fn by_prover(
        &mut self,
        prover: &Prover,
        search: Search<'_>,
        max_steps: u64,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let (turn, mut seen) =
            (budget.with_limits(Limits { max_steps, ..budget.limits.clone() }), 0);
        prover.solve(search, &turn, &mut |solution| self.offer(&mut seen, solution))
    }
}

/// As [`Prover::solve`], for one goal and no proof terms. The budget limits the prover's steps, and
/// the compiled engine may apply about so many `clauses`.
pub fn solve(
    prover: &Prover,
    search: Search<'_>,
    clauses: u64,
    budget: &Budget,
    found: Found<'_>,
) -> Result<(), Halt> {
    let (mut solutions, most) = (Solutions { found, given: 0 }, budget.limits.max_steps);
    let (mut compiled, mut steps) = (None, FIRST_TURN);
    while steps < most {
        match solutions.by_prover(prover, search, steps, budget) {
            Err(Halt::Limit(Limit::Steps)) => {}
            ended => return ended,
        }
        let compiled = compiled.get_or_insert_with(|| {
            Compiled::new(prover.signature(), &search.goals[0], search.variables, clauses)
        });
        match compiled.take_turn(steps.saturating_mul(TURN_RATIO), &mut solutions, budget) {
            Ok(()) => return Ok(()),
            Err(Stop::Limit(limit)) => return Err(limit.into()),
            Err(Stop::Fuel) if compiled.fuel > 0 => steps = steps.saturating_mul(4),
            Err(_) => break,
        }
    }
    drop(compiled);
    solutions.by_prover(prover, search, most, budget)
}

struct Compiled {
    solver: Solver,
    fuel: u64,
    seen: usize,
}

impl Compiled {
    fn new(signature: &Signature, goal: &Term, variables: &Variables, max_steps: u64) -> Compiled {
        let fuel = max_steps.saturating_mul(STEPS_PER_CLAUSE);
        Compiled { solver: Solver::new(signature, goal, variables), fuel, seen: 0 }
    }

    /// It is `Ok` once there are no more solutions, or no more are wanted.
    fn take_turn(
        &mut self,
        steps: u64,
        solutions: &mut Solutions<'_>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let mut fuel = steps.min(self.fuel);
        self.fuel -= fuel;
        while let Some(values) = self.solver.next(&mut fuel, budget)? {
            if solutions.offer(&mut self.seen, Solution::of_values(values)).is_break() {
                break;
            }
        }
        Ok(())
    }
}
