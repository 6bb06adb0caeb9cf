//! Checks a certificate for `~>!` or `ends`.
//!
//! Its steps lead to an ending, or to the beginning of a loop. One trace that goes wrong is a whole
//! proof. For any other verdict, the reference engine goes through the choices again, and itself
//! works out which steps it may leave out.

use super::check::{Rejection, require};
use super::format::Claim;
use super::steps::Cursor;
use crate::explore::{Driver, Options, Problem, Via};
use crate::limits::Budget;
use crate::rewrite::Answer;
use crate::rules::Traces;

/// `cursor` has followed the steps. Gives the answer of their ending, for the verdict `yes`.
pub(super) fn check(
    claim: Claim,
    problem: &Problem,
    cursor: &mut Cursor,
    budget: &Budget,
) -> Result<Answer, Rejection> {
    let answer = problem.answer(cursor.state(), budget)?;
    let is_loop =
        claim == Claim::Diverges || claim == Claim::No && problem.traces == Traces::Finite;
    if is_loop {
        let onward = problem.starting_at(cursor.state().clone()).about(Traces::Finite);
        require(verdict(&onward, budget)? == Claim::No, "every trace from its last state ends")?;
    } else {
        require(cursor.has_ended()?, "the run goes on after its last step")?;
        let shown = match problem.has_shape(cursor.state(), budget)? {
            _ if answer.is_some() || problem.goal.is_none() => Claim::Yes,
            true => Claim::No,
            false => Claim::Stuck,
        };
        require(shown == claim, "its last state shows another verdict")?;
    }
    if claim != Claim::Stuck && !(is_loop && problem.traces == Traces::Finite) {
        require(verdict(problem, budget)? == claim, "other choices give another verdict")?;
    }
    Ok(answer.filter(|_| claim == Claim::Yes).unwrap_or_default())
}

fn verdict(problem: &Problem, budget: &Budget) -> Result<Claim, Rejection> {
    let mut driver = Driver::new(Options { via: Via::Reference, ..Options::default() });
    Claim::of(driver.query(problem, budget)?.verdict).map_err(Rejection::Limit)
}
