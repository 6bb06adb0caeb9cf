//! The distinct answers of `START ~>* GOAL`.
//!
//! Each is found by a query of its own, in which the earlier ones do not count as the goal. So each
//! gets the whole of the fair search, however many traces are infinite.

use rustc_hash::FxHashSet;

use super::{Driver, Outcome, Problem, Verdict};
use crate::diagnostic::Diagnostic;
use crate::lf::{Head, Occurs, VarId};
use crate::limits::{Budget, Limit};
use crate::rewrite::Answer;

/// The answers that do not count, as far as they are told apart.
#[derive(Clone, Debug, Default)]
pub struct Known {
    named: Vec<VarId>,
    answers: FxHashSet<Answer>,
}

impl Known {
    pub fn new(named: &[VarId]) -> Known {
        Known { named: named.to_vec(), answers: FxHashSet::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.answers.is_empty()
    }

    /// The values of the named unknowns, with fresh names numbered as they appear.
    fn essence(&self, answer: &Answer) -> Answer {
        let mut names = indexmap::IndexSet::new();
        let mut number = |name: Head| Head::Fresh(names.insert_full(name).0 as u32);
        let value = |variable: &VarId| {
            Some(answer.get(variable.index())?.as_ref()?.rename(Occurs::FRESH, &mut number))
        };
        self.named.iter().map(value).collect()
    }

    pub fn contains(&self, answer: &Answer) -> bool {
        self.answers.contains(&self.essence(answer))
    }

    /// Adds an answer, and tells whether it is new.
    pub fn insert(&mut self, answer: &Answer) -> bool {
        self.answers.insert(self.essence(answer))
    }
}

impl Driver {
    /// Adds answers to the survey of an outcome that is `Yes`, until it has `wanted`. Gives the limit
    /// that came first, if one did.
    pub fn add_solutions(
        &mut self,
        (problem, outcome): (&Problem, &mut Outcome),
        (named, wanted): (&[VarId], usize),
        budget: &Budget,
    ) -> Result<Option<Limit>, Diagnostic> {
        let mut further = problem.clone();
        further.known = Known::new(named);
        let (answers, mut last) = (&mut outcome.survey.answers, outcome.answer.clone());
        while further.known.insert(&last) {
            answers.push(last);
            if answers.len() == wanted || named.is_empty() {
                break;
            }
            let next = self.query(&further, budget)?;
            match next.verdict {
                Verdict::Yes => last = next.answer,
                Verdict::Unknown(limit) => return Ok(Some(limit)),
                Verdict::No | Verdict::Stuck | Verdict::Diverges => break,
            }
        }
        Ok(None)
    }
}
