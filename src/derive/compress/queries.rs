//! Which queries a machine that skips states can answer as its source would.

use super::constants;
use crate::derive::Machine;
use crate::lf::{ConstId, Term};
use crate::limits::Budget;
use crate::rules::{Goal, GoalItem, Program, Query, Question};

impl Machine {
    /// The machine on which to run a query. It is the plain one if the goal could match a state
    /// that this one skips, or if the start is no state of this one.
    pub fn for_query(&self, query: &Query) -> &Machine {
        let (Some(plain), Question::Reach { start, goal, .. }) = (&self.plain, &query.question)
        else {
            return self;
        };
        let mut program = plain.program();
        let goal = goal.as_ref().map(|goal| program.goal(goal, query.variables.clone()));
        let is_safe = goal.is_none_or(|goal| awaits_an_ending(&program, &goal))
            && program.atoms(start, 0).is_ok_and(|(atoms, _)| self.can_start(plain, &atoms));
        if is_safe { self } else { plain }
    }

    fn can_start(&self, plain: &Machine, atoms: &[Term]) -> bool {
        let used = constants(atoms.iter());
        // These may have been dropped, and a nested rule would wait for the plain machine's atoms.
        let joined = plain.entries.iter().skip(1).filter(|entry| entry.span.is_none());
        let is_whole = self.rules.len() == plain.rules.len() && self.translation.is_none();
        let mut internal = joined.map(|entry| entry.eval).chain(plain.frames.iter().copied());
        (is_whole || !internal.any(|id| used.contains(&id)))
            && used.iter().all(|id| id.index() < plain.signature.len())
            && self
                .translation
                .iter()
                .all(|translation| translation.encode(atoms, &Budget::default()).is_ok())
    }
}

/// Whether no rule can apply to the ordered atoms of a state that matches the goal.
fn awaits_an_ending(program: &Program, goal: &Goal) -> bool {
    let predicate = |atom: &Term| atom.as_constant().map(|(id, _)| id);
    let item = |item: &GoalItem| match item {
        GoalItem::Atom(atom) => predicate(atom),
        GoalItem::Any => None,
    };
    let Some(wanted) = goal.ordered.iter().map(item).collect::<Option<Vec<ConstId>>>() else {
        return false;
    };
    program.rules.iter().filter(|rule| !rule.ordered.is_empty()).all(|rule| {
        let needed: Vec<ConstId> = rule.ordered.iter().filter_map(predicate).collect();
        !wanted.windows(needed.len()).any(|window| window == needed)
    })
}
