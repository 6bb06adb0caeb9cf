//! Whether some facts prove a goal, by a shallow search that is sound and far from complete.

use rustc_hash::FxHashMap;

use super::Analysis;
use super::situation::freeze;
use crate::derive::symbolic::{Unknowns, binds, clash, variables_of};
use crate::lf::unify::Unifier;
use crate::lf::{Connective, Head, Occurs, Term, VarId};
use crate::limits::deeper;

/// How many clauses may stand between a goal and the facts.
const MAX_DEPTH: u32 = 2;
const MAX_TRIES: u32 = 2000;

struct Entail<'a> {
    analysis: &'a Analysis,
    facts: Vec<Term>,
    unifier: Unifier,
    tries: u32,
}

/// Whether, for all values of the unknowns, `facts` prove `goal` for some values of its variables.
pub fn entails(analysis: &Analysis, facts: &[Term], goal: &Term) -> bool {
    let (mut unifier, mut opened) = (Unifier::default(), FxHashMap::default());
    let goal = freeze(goal).rename(Occurs::VAR, |head| {
        *opened.entry(head).or_insert_with(|| Head::Meta(unifier.fresh(None)))
    });
    let facts = facts.iter().map(|fact| numbered(&freeze(fact))).collect();
    Entail { analysis, facts, unifier, tries: 0 }.prove(&[(goal, MAX_DEPTH)])
}

/// The variables that are left in a goal are local to its negation. Numbered in order, they are
/// alike in negations that say the same.
fn numbered(goal: &Term) -> Term {
    let local = goal.variables();
    goal.rename(Occurs::VAR, |head| match head {
        Head::Var(it) => local.get_index_of(&it).map_or(head, |at| Head::Var(VarId(at as u32))),
        head => head,
    })
}

impl Entail<'_> {
    fn prove(&mut self, goals: &[(Term, u32)]) -> bool {
        let Some(((goal, depth), rest)) = goals.split_first() else {
            return self.unifier.constraints().next().is_none();
        };
        let goal = self.unifier.resolve(goal);
        match goal.as_connective() {
            Some((Connective::Equal, [_, left, right])) => return self.given(left, right, rest),
            // An unknown in a negation is no variable that we may choose.
            Some((Connective::Not, _)) if goal.has(Occurs::META) => return false,
            _ => {}
        }
        if self.facts.clone().iter().any(|fact| self.given(fact, &goal, rest)) {
            return true;
        }
        let Some((judgment, _)) = goal.as_constant().filter(|_| *depth > 0) else { return false };
        let clauses = self.analysis.clauses(judgment);
        clauses.iter().filter(|(_, clause)| !clash(&clause.head, &goal)).any(|(_, clause)| {
            let unknowns = Unknowns::new(&mut self.unifier, &clause.variables);
            let binding = clause.premises.iter().filter(|premise| binds(premise));
            let bound = variables_of(binding.chain([&clause.head]));
            let open = |premise| numbered(&unknowns.of_some(premise, |it| bound.contains(&it)));
            let premises = clause.premises.iter().map(|premise| (open(premise), depth - 1));
            let goals: Vec<(Term, u32)> = premises.chain(rest.iter().cloned()).collect();
            self.given(&unknowns.of(&clause.head), &goal, &goals)
        })
    }

    /// Whether the goals can be proved once two terms are unified.
    fn given(&mut self, left: &Term, right: &Term, goals: &[(Term, u32)]) -> bool {
        self.tries += 1;
        let mark = self.unifier.mark();
        let proved = self.tries < MAX_TRIES
            && self.unifier.unify(left, right).is_ok()
            && deeper(|| self.prove(goals));
        self.unifier.undo(mark);
        proved
    }
}
