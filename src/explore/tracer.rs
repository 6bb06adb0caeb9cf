//! Answers the premises of proofs that ask for a trace.

use super::{Driver, Options, Rewriter, Verdict, Via};
use crate::diagnostic::Halt;
use crate::lf::Term;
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
        let mut driver = Driver::new(Options { via: Via::Reference, ..Options::default() });
        let outcome = deeper(|| driver.query(&problem, budget))?;
        match outcome.verdict {
            Verdict::Yes => Ok(vec![outcome.answer]),
            Verdict::Unknown(limit) => Err(limit.into()),
            _ => Ok(Vec::new()),
        }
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
