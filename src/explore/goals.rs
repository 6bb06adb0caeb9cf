//! What the form of a problem's goal lets a search leave out.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Problem;
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Term};
use crate::limits::Budget;
use crate::rewrite::State;
use crate::rules::{Goal, GoalItem, Premise, Rule};

impl Problem {
    /// Whether only an ending can match the goal, so that a search from the start need keep nothing else.
    pub(super) fn has_final_goal(&self) -> bool {
        self.outline().is_none_or(|goal| {
            goal.is_final_for(&self.program().rules)
                || self.reference.assumptions().is_empty() && goal.is_final_for(&self.reachable().0)
        })
    }

    /// The rules that may fire from the start, and the predicates that may come to be there.
    pub(super) fn reachable(&self) -> (Vec<Arc<Rule>>, FxHashSet<ConstId>) {
        let atoms = self.start.in_order().chain(self.start.unordered());
        let mut predicates = atoms.filter_map(Term::predicate).collect();
        (self.program().reachable_rules(&mut predicates), predicates)
    }

    /// Whether no state matches the goal, given that every trace leads to this ending, which does not.
    ///
    /// Atoms that no rule consumes are all still there, and so is an ordered part to which no rule
    /// applies. So it is enough that the goal fails without its other parts.
    pub(super) fn is_refuted_by(&self, ending: &State, budget: &Budget) -> Result<bool, Halt> {
        if self.translation.is_some() {
            return Ok(false);
        }
        let (Some(goal), (mut rules, _)) = (&self.goal, self.reachable()) else { return Ok(true) };
        let consumed = rules.iter().flat_map(|rule| rule.consumed());
        let consumed: FxHashSet<_> = consumed.map(Term::predicate).chain([None]).collect();
        let passes = |premise: &Premise| {
            matches!(premise, Premise::Consume(_)) && consumed.contains(&premise.term().predicate())
        };
        rules.retain(|rule| !rule.ordered.is_empty());
        let order_lasts = rules.is_empty() || goal.is_final_for(&rules);
        if order_lasts && !goal.unordered.iter().any(passes) {
            return Ok(true);
        }
        // A condition may need a value from an atom that is left out.
        let lasting = goal.unordered.iter().filter(|it| !passes(it) && !it.is_condition());
        let ordered = if order_lasts { goal.ordered.clone() } else { vec![GoalItem::Any] };
        let part = Goal { ordered, unordered: lasting.cloned().collect(), ..goal.clone() };
        Ok(self.reference.answer(&part, ending, budget)?.is_none())
    }

    /// The goal that a compiled engine has to know. It stops at an ending anyway, so one engine serves
    /// all the goals that are met only there and ask for no cell.
    pub(super) fn goal_on_the_way(&self) -> Option<&Goal> {
        let may_need_cells = |goal: &Goal| !goal.unordered.is_empty() || self.fixed_names > 0;
        self.outline().filter(|goal| {
            !goal.is_final_for(&self.program().rules)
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
