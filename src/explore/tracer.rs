//! Answers the premises of proofs that ask for a trace.

use super::{Driver, Options, Rewriter};
use crate::diagnostic::Halt;
use crate::lf::{Head, Occurs, Term};
use crate::limits::{Budget, deeper};
use crate::prove::Tracer;
use crate::rewrite::{Answer, Reference};
use crate::rules::Variables;

impl Tracer for Rewriter {
    fn reach(
        &self,
        start: &Term,
        goal: &Term,
        variables: &Variables,
        assumptions: &[Term],
        budget: &Budget,
    ) -> Result<Vec<Answer>, Halt> {
        let mut rewriter = self.clone();
        if assumptions != self.reference.assumptions() {
            rewriter.reference =
                self.reference.extended(self.reference.program().clone(), assumptions);
        }
        let problem = rewriter.pose(start, Some(goal), variables, budget)?;
        // Most such runs are too short to pay for compiling, and the first probe outlasts them.
        let mut answers = deeper(|| Driver::new(Options::default()).answers(&problem, budget))?;
        answers.retain(|answer| {
            !answer.iter().flatten().any(|value| leaks(value, problem.fixed_names))
        });
        Ok(answers)
    }
}

impl Tracer for Reference {
    fn reach(
        &self,
        start: &Term,
        goal: &Term,
        variables: &Variables,
        assumptions: &[Term],
        budget: &Budget,
    ) -> Result<Vec<Answer>, Halt> {
        let rewriter = Rewriter { reference: self.clone(), translation: None };
        rewriter.reach(start, goal, variables, assumptions, budget)
    }
}

/// Whether a value holds a name that was made inside the run, and means nothing outside it.
fn leaks(value: &Term, fixed_names: u32) -> bool {
    let mut leaks = false;
    value.for_each_head(Occurs::FRESH, |head| {
        leaks |= matches!(head, Head::Fresh(name) if name >= fixed_names);
    });
    leaks
}
