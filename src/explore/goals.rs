//! What the form of a problem's goal lets a search leave out.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::Problem;
use crate::lf::{ConstId, Term};
use crate::rewrite::State;
use crate::rules::{Goal, Premise};

impl Problem {
    /// Whether only an ending can match the goal, so that a search need keep nothing else.
    pub(super) fn has_final_goal(&self) -> bool {
        self.outline().is_none_or(|goal| self.reference.meets_only_endings(goal))
    }

    /// As [`Problem::has_final_goal`], but a rule that can never fire from the start does not count.
    pub(super) fn may_keep_only_endings(&self) -> bool {
        let is_final = |goal| self.reference.meets_only_endings_after(&self.start, goal);
        self.has_final_goal()
            || self.reference.assumptions().is_empty() && self.outline().is_some_and(is_final)
    }

    /// Whether steps of rules with no ordered premise keep a state at the goal.
    pub(super) fn has_lasting_goal(&self) -> bool {
        let consumed = self.program().rules.iter().flat_map(|rule| rule.consumed());
        let consumed: FxHashSet<_> = consumed.map(Term::predicate).collect();
        let lasts = |premise: &Premise| match premise {
            Premise::Consume(atom) => {
                atom.predicate().is_some() && !consumed.contains(&atom.predicate())
            }
            Premise::Read(_) | Premise::Condition(_) => true,
        };
        self.translation.is_none() && self.goal.iter().all(|goal| goal.unordered.iter().all(lasts))
    }

    /// The goal that a compiled engine has to know. It stops at an ending anyway, so one engine serves
    /// all the goals that are met only there and ask for no cell.
    pub(super) fn goal_on_the_way(&self) -> Option<&Goal> {
        let may_need_cells = |goal: &Goal| !goal.unordered.is_empty() || self.fixed_names > 0;
        self.outline().filter(|goal| {
            !self.has_final_goal()
                || may_need_cells(goal) && *self.cells() != self.program().cells(None)
        })
    }

    /// The predicates whose atoms are garbage once their names are out of reach.
    pub(super) fn cells(&self) -> &FxHashSet<ConstId> {
        self.cells.get_or_init(|| self.program().cells(self.outline()))
    }

    /// The state without its garbage, which no verdict can tell from it.
    pub fn collected<'a>(&self, state: &'a State) -> Cow<'a, State> {
        let has_names = state.next_name > self.fixed_names;
        let collected =
            has_names.then(|| state.collected(self.program(), self.cells(), self.fixed_names));
        collected.flatten().map_or(Cow::Borrowed(state), Cow::Owned)
    }
}
