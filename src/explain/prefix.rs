//! How far a sequence of goals can be proved.

use super::Explainer;
use crate::lf::{Connective, Occurs, Sort, Term};
use crate::prove::Search;
use crate::rules::Variables;

/// Goals over the variables of one rule, under hypotheses.
#[derive(Clone, Copy)]
pub struct Goals<'a> {
    pub goals: &'a [Term],
    pub variables: &'a Variables,
    pub assumptions: &'a [Term],
}

/// The longest beginning of some goals that has a proof.
#[derive(Default)]
pub struct ProvedPrefix {
    pub length: usize,
    /// What the first proof of it makes of the variables, where that is ground.
    pub values: Vec<Option<Term>>,
    pub proofs: Vec<Term>,
    /// The search for the next goal was cut short, so it is not known to fail.
    pub is_cut: bool,
}

/// The goal that two terms of any one type match.
pub fn equation(left: &Term, right: &Term) -> Term {
    Term::connective(Connective::Equal, [Term::sort(Sort::Type), left.clone(), right.clone()])
}

impl Explainer<'_> {
    /// Each beginning is searched afresh, since a later goal may need another proof of an earlier.
    pub(super) fn prefix(&self, goals: Goals<'_>, wants_proofs: bool) -> ProvedPrefix {
        let mut longest = ProvedPrefix::default();
        for length in 1..=goals.goals.len() {
            let search = Search {
                assumptions: goals.assumptions,
                wants_proofs,
                ..Search::new(&goals.goals[..length], goals.variables)
            };
            let solution = match self.prover.first(search, self.budget) {
                Ok(Some(solution)) => solution,
                Ok(None) => break,
                Err(_) => return ProvedPrefix { is_cut: true, ..longest },
            };
            let ground = |value: Term| (!value.has(Occurs::META)).then_some(value);
            let values = solution.values.into_iter().map(ground).collect();
            longest = ProvedPrefix { length, values, proofs: solution.proofs, is_cut: false };
        }
        longest
    }
}
