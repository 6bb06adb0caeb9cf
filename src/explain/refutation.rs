//! A failed proof search, told as a `why` and as the part of a derivation that could be built.

use rustc_hash::FxHashSet;

use super::derivation::{Line, Status};
use super::why::{Attempt, Enclosing, Why};
use super::{Explainer, clauses::GroundGoal};
use crate::lf::print::Printer;
use crate::lf::{Connective, ConstId, Signature};
use crate::limits::Budget;
use crate::prove::{ClauseAttempt, Failure, Unmet};
use crate::rules::Variables;

/// Of a longer chain, each premise is shown only at its innermost use, and only this many.
const MAX_LINKS: usize = 12;
const MAX_ATTEMPTS: usize = 6;

/// The reason that a report gives for a failure.
pub fn why_not(signature: &Signature, failure: &Failure, budget: &Budget) -> Why {
    let explainer = Explainer::new(signature, budget);
    let printer = explainer.printer.clone().variables(&failure.variables);
    let mut goals = failure.unmet().rev();
    let deepest = goals.next().unwrap_or(&failure.root);
    let (why, outer) = match failure.levels.split_last() {
        Some((attempts, outer)) if attempts.len() > 1 || !deepest.has_no_clause => {
            let goal = printer.term(&goals.next().unwrap_or(&failure.root).needed);
            let attempts = attempts.iter().take(MAX_ATTEMPTS);
            let attempts = attempts.map(|it| explainer.clause_attempt(it, &printer)).collect();
            (Why { summary: format!("{goal} has no proof"), attempts, ..Why::default() }, outer)
        }
        _ => (explainer.unmet(deepest, &failure.variables), &failure.levels[..]),
    };
    let (mut seen, mut enclosing, mut depth) = (FxHashSet::default(), Vec::new(), 0);
    for attempts in outer.iter().rev() {
        let is_new = seen.insert((attempts[0].clause, attempts[0].proved.len()));
        if depth < MAX_LINKS && (is_new || outer.len() <= MAX_LINKS) {
            enclosing.extend(attempts.iter().map(|attempt| {
                let Attempt { rule, place, needed, .. } =
                    explainer.clause_attempt(attempt, &printer);
                Enclosing {
                    rule,
                    place,
                    premise: attempt.proved.len() + 1,
                    judgment: needed,
                    depth,
                }
            }));
            depth += 1;
        }
    }
    Why { enclosing, enclosing_omitted: outer.len() - depth, ..why }
}

/// The derivation down to the failure. The premises that hold are shown without their proofs.
pub fn partial_derivation(signature: &Signature, failure: &Failure) -> Vec<Line> {
    let printer = Printer::new(signature).brief().folded().variables(&failure.variables);
    let mut lines = Vec::new();
    let mut add =
        |depth, judgment, rules, status| lines.push(Line { depth, judgment, rules, status });
    for (depth, unmet) in failure.unmet().enumerate() {
        let Some(attempts) = failure.levels.get(depth) else {
            add(depth, printer.term(&unmet.needed), Vec::new(), Status::Failed);
            break;
        };
        let rules = attempts.iter().map(|attempt| rule_name(signature, attempt.clause)).collect();
        add(depth, printer.term(&unmet.needed), rules, Status::Open);
        for premise in &attempts[0].proved {
            add(depth + 1, printer.term(premise), Vec::new(), Status::Proved);
        }
    }
    lines
}

fn rule_name(signature: &Signature, clause: Option<ConstId>) -> String {
    clause.map_or("an assumption".to_owned(), |id| signature[id].name.to_string())
}

impl Explainer<'_> {
    fn clause_attempt(&self, attempt: &ClauseAttempt, printer: &Printer) -> Attempt {
        let ClauseAttempt { clause, proved, unmet } = attempt;
        Attempt {
            rule: rule_name(self.signature, *clause),
            place: clause.and_then(|id| self.place(id, Some(proved.len()))),
            premise: Some(proved.len() + 1),
            needed: printer.term(&unmet.needed),
            found: unmet.found.as_ref().map(|found| printer.term(found)),
            ..Attempt::default()
        }
    }

    /// Why a goal fails at which no clause was tried.
    fn unmet(&self, unmet: &Unmet, variables: &Variables) -> Why {
        if let Some((judgment, spine)) = unmet.needed.as_constant().filter(|_| unmet.has_no_clause)
        {
            let is_input = |at: usize| !self.signature[judgment].yields(at);
            let is_given = |at: usize| is_input(at) && spine[at].as_variable().is_none();
            let spine = (0..spine.len()).map(|at| is_given(at).then(|| spine[at].clone()));
            let goal = GroundGoal { judgment, spine: spine.collect(), assumptions: Vec::new() };
            let summary = self.no_rule_applies(&goal, variables);
            return Why { summary, attempts: self.near_misses(&goal, variables), ..Why::default() };
        }
        let needed = self.show(&unmet.needed, variables);
        let summary = match (&unmet.found, unmet.needed.as_connective()) {
            (Some(found), _) => {
                format!("the query needs {needed}, but found {}", self.show(found, variables))
            }
            (_, Some((Connective::Equal, _))) => format!("the sides of {needed} differ"),
            (_, Some((Connective::Differ, _))) => format!("the sides of {needed} are equal"),
            _ => format!("{needed} does not hold"),
        };
        Why { summary, ..Why::default() }
    }
}
