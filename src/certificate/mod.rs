//! Certificates: the evidence for a verdict, in a file that can be checked later.
//!
//! A certificate speaks of the plain machine, whatever machine and engine found the verdict.
//! Checking one trusts the kernel and the reference engine, and nothing that the file says.

mod check;
mod closed;
mod derivation;
mod every;
mod fingerprint;
mod first_version;
mod format;
mod issue;
mod schedule;
mod steps;
#[cfg(test)]
mod tests;

pub use self::check::{Rejection, Verified, verify};
pub use self::issue::issue;

use std::ops::ControlFlow;

use indexmap::IndexMap;

use crate::derive::Options;
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::lf::print::Printer;
use crate::limits::Budget;
use crate::prove::Solution;
use crate::rules::Query;
use crate::session::{Proof, Session};

/// A larger answer is elided. The steps still fix all of it.
const ANSWER_NODES: usize = 1 << 20;

/// The session's files, with this `-j` and no other flag.
fn plain(session: &Session, judgment: Option<String>) -> Session {
    Session { judgment, options: Options::default(), ..session.clone() }
}

fn first_solution(proof: &Proof, budget: &Budget) -> Result<Option<Solution>, Halt> {
    let mut first = None;
    proof.solve(false, budget, &mut |solution| {
        first = Some(solution);
        ControlFlow::Break(())
    })?;
    Ok(first)
}

/// Each named unknown that has a value, with the value as a term and as text.
fn answer<'v>(
    query: &Query,
    values: &'v [Option<Term>],
    printer: Printer,
) -> IndexMap<String, (&'v Term, String)> {
    let printer = printer.elided(ANSWER_NODES);
    let bindings = query.named.iter().filter_map(|&variable| {
        let value = values.get(variable.index())?.as_ref()?;
        Some((query.variables[variable].name.to_string(), (value, printer.term(value))))
    });
    bindings.collect()
}
