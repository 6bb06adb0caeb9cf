//! `%property`: makes cases from the user's judgment, checks the claims on each, and shrinks a
//! counterexample.
//!
//! Invariant: which cases are made, and in which order, depends on the seed and the shard alone.
//! Time and the number of cores decide only how far a run gets.

mod campaign;
mod claims;
mod coverage;
mod dependencies;
mod features;
mod generate;
mod job;
mod shrink;
mod surgery;

use std::collections::BTreeMap;
use std::time::Duration;

use self::claims::{Checker, Claims};
use self::generate::Generator;
use crate::derive::Machine;
use crate::diagnostic::{Diagnostic, Halt};
use crate::explore::Rewriter;
use crate::lf::{ConstId, Signature, Term};
use crate::limits::{Budget, Limit, Limits};
use crate::rules::{Question, Variables};

pub use self::generate::Share;

/// A generator and the claims about its cases, over the same variables.
pub struct Property {
    generator: Generator,
    claims: Claims,
}

/// How to test a property.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub seed: u64,
    pub shard: Share,
    /// After this long with no counterexample, the property passes.
    pub time: Duration,
    /// It passes after this many cases too, or a few more.
    pub cases: Option<u64>,
    /// How many cases to keep as samples.
    pub samples: usize,
}

/// What was tested.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// Distinct cases on which the claims were run.
    pub cases: u64,
    /// Those set aside because a trace is proved to diverge.
    pub diverged: u64,
    /// Those set aside because a claim met its limit on steps or states.
    pub limited: u64,
    /// Those on which a `~>*` was content with one of several traces.
    pub with_choice: u64,
    /// How many cases have each size.
    pub sizes: BTreeMap<u32, u64>,
    /// Cases drawn evenly from all, smallest first.
    pub samples: Vec<Vec<Option<Term>>>,
    /// Every case of the shard up to this size was tested.
    pub exhaustive_size: u32,
    pub largest_size: u32,
    /// The shard has no other case, of any size.
    pub is_complete: bool,
    /// The generator's rules, each with the number of cases that it is in.
    pub used: Vec<(ConstId, u64)>,
    /// The rules behind the claims, each with the number of cases that fired it.
    pub fired: Vec<(ConstId, u64)>,
    pub elapsed: Duration,
    /// The limit that ended the test before its time.
    pub cut_short: Option<Limit>,
    pub counterexample: Option<Counterexample>,
}

/// A case for which a claim is `no` or `stuck`.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The values of the generator's variables, and of those that the earlier claims found.
    pub values: Vec<Option<Term>>,
    /// The claim that fails, counted from 0.
    pub claim: usize,
    /// How many times a smaller one was found.
    pub shrinks: u32,
}

impl Property {
    /// The first question is the generator. If there is a machine, `signature` is the machine's.
    pub fn new(
        signature: &Signature,
        machine: Option<&Machine>,
        variables: Variables,
        mut questions: Vec<Question>,
    ) -> Result<Property, Diagnostic> {
        let Some(Question::Prove(goal)) = questions.first().cloned() else {
            return Err(Diagnostic::new("the first goal of a property must be a judgment").help(
                "proof search on it makes the cases: write `(of E T)` for the well-typed terms, \
                 or `(E == E)` for all terms",
            ));
        };
        questions.remove(0);
        let rewriter = machine.map(|it| Rewriter::new(it.program(), it.translation.clone()));
        let claims = Claims::new(signature, machine, questions);
        Ok(Property { generator: Generator::new(signature, rewriter, variables, goal), claims })
    }

    pub fn variables(&self) -> &Variables {
        &self.generator.variables
    }

    /// The claim that a counterexample breaks, with the values that it has there.
    pub fn broken_claim(&self, counterexample: &Counterexample) -> Question {
        self.claims.questions[counterexample.claim].substitute(&counterexample.values)
    }

    /// Looks for a counterexample. The budget's limits on steps and states are those of each case.
    pub fn test(&self, effort: Effort, budget: &Budget) -> Result<Summary, Halt> {
        campaign::run(self, effort, budget)
    }

    fn checker(&self) -> Checker<'_> {
        Checker::new(&self.generator, &self.claims)
    }
}

impl Budget {
    /// A budget like this one, which ends `time` from now.
    pub fn lasting(&self, time: Duration) -> Budget {
        let timeout = self.elapsed().saturating_add(time);
        self.with_limits(Limits { timeout, ..self.limits.clone() })
    }
}
