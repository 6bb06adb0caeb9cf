//! What `%query SOLUTIONS TRIES QUERY.` asks of its query.
//!
//! As in Twelf, the search stops after `TRIES` solutions, and must find the lesser of the two
//! numbers. A trace has one solution if it reaches its goal.

use std::ops::ControlFlow;

use super::Proof;
use crate::diagnostic::{Diagnostic, Halt};
use crate::limits::Budget;
use crate::load::Expected;

/// The two numbers. `None` is `*`.
#[derive(Clone, Copy)]
pub struct Expectation {
    pub solutions: Option<u64>,
    pub tries: Option<u64>,
}

/// The solutions that a proof search found.
pub struct Tally {
    /// If they are too many, there may be more.
    pub found: u64,
    /// The number that was expected, if it is another.
    pub missed: Option<u64>,
}

impl Expectation {
    /// Whether the query need only be well typed.
    pub fn is_vacuous(self) -> bool {
        self.tries == Some(0)
    }

    fn count(self) -> Option<u64> {
        self.solutions.into_iter().chain(self.tries).min()
    }

    /// The verdicts on a trace query that meet it.
    pub fn verdicts(self) -> Result<&'static [Expected], Diagnostic> {
        match self.count() {
            Some(0) => Ok(&[Expected::No, Expected::Stuck, Expected::Diverges]),
            Some(2..) if self.solutions.is_some() => {
                let error = Diagnostic::new("a trace query has one solution or none");
                Err(error.help("expect 1, and state each answer in a query of its own"))
            }
            _ => Ok(&[Expected::Yes]),
        }
    }

    pub fn tally(self, proof: &Proof, budget: &Budget) -> Result<Tally, Halt> {
        // One solution too many settles the matter, and the search for more might not end.
        let enough =
            self.tries.into_iter().chain(self.count().map(|it| it.saturating_add(1))).min();
        let mut found = 0;
        proof.solve(false, budget, &mut |_| {
            found += 1;
            if Some(found) == enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(Tally { found, missed: self.count().filter(|&expected| expected != found) })
    }
}
