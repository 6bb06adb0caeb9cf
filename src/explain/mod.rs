//! Runs of a machine and failed proof searches, told in the user's own rules.

mod clauses;
mod derivation;
mod nearest;
mod prefix;
mod recorder;
mod refutation;
mod threads;
mod why;

use std::collections::BTreeSet;
use std::time::Duration;

pub use derivation::{Derivation, Line, Status};
pub use recorder::{Ending, Recorder};
pub use refutation::{partial_derivation, why_not};
pub use threads::{thread_ended_by, thread_name};
pub use why::Why;

use crate::derive::Machine;
use crate::lf::print::Printer;
use crate::lf::{ConstId, Head, Occurs, Signature, Term};
use crate::limits::{Budget, Limits};
use crate::prove::Prover;
use crate::rewrite::State;
use crate::rules::{Program, Variables};

/// How long the search for an explanation may take.
const EXPLANATION_TIME: Duration = Duration::from_secs(3);
/// Names for the parameters of hypothetical premises. A run uses far fewer fresh names.
const FIRST_PARAMETER: u32 = 1 << 30;

/// Why no rule applies to `state`, which is as the engines hold it. Its cost is bounded, and it
/// says less where the time runs out.
pub fn why(machine: &Machine, program: &Program, state: &State, budget: &Budget) -> Why {
    let timeout = budget.elapsed() + EXPLANATION_TIME;
    let budget = &budget.with_limits(Limits { timeout, ..budget.limits.clone() });
    let plain = std::iter::successors(Some(machine), |machine| machine.plain.as_deref()).last();
    let plain = plain.unwrap_or(machine);
    let explain = |program: &Program, state: &State| {
        let explainer = Explainer::new(&program.signature, budget);
        (explainer.in_threads(plain, program, state))
            .or_else(|| explainer.in_clauses(plain, &state.atoms()))
            .unwrap_or_else(|| explainer.nearest(program, state))
    };
    match machine.translation.as_ref().and_then(|it| it.decode(&state.atoms(), budget).ok()) {
        Some(atoms) => {
            let program = plain.program();
            explain(&program, &State::new(&program, atoms, state.next_name))
        }
        None => explain(program, state),
    }
}

/// What all explanations need: proof search, and words for terms and rules.
struct Explainer<'a> {
    signature: &'a Signature,
    prover: Prover,
    printer: Printer<'a>,
    budget: &'a Budget,
}

impl<'a> Explainer<'a> {
    fn new(signature: &'a Signature, budget: &'a Budget) -> Explainer<'a> {
        let printer = Printer::new(signature).brief().folded();
        Explainer { signature, prover: Prover::new(signature), printer, budget }
    }

    fn show(&self, term: &Term, variables: &Variables) -> String {
        let mut parameters = BTreeSet::new();
        term.for_each_head(Occurs::FRESH, |head| {
            if let Head::Fresh(name @ FIRST_PARAMETER..) = head {
                parameters.insert(name);
            }
        });
        let name = |printer: Printer<'a>, parameter: u32| {
            printer.naming(Head::Fresh(parameter), format!("x{}", parameter - FIRST_PARAMETER + 1))
        };
        parameters.into_iter().fold(self.printer.clone().variables(variables), name).term(term)
    }

    fn name(&self, id: ConstId) -> String {
        self.signature[id].name.to_string()
    }

    /// The place of a premise, or else of its rule.
    fn place(&self, rule: ConstId, premise: Option<usize>) -> Option<String> {
        let declaration = &self.signature[rule];
        let span = premise.and_then(|position| declaration.premise_spans.get(position));
        span.or(declaration.span.as_ref()).map(ToString::to_string)
    }
}
