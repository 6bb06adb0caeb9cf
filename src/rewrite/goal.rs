//! Matches states against goals.

use rustc_hash::FxHashMap;

use super::premises::Meeting;
use super::{Effort, Reference, State};
use crate::diagnostic::Halt;
use crate::lf::{ConstId, Term};
use crate::limits::{Budget, Limit, deeper};
use crate::rules::{Goal, GoalItem, Premise};

/// A value for each variable of a goal that the match fixes.
pub type Answer = Vec<Option<Term>>;

impl Reference {
    /// The first way in which `state` matches `goal`.
    pub fn answer(
        &self,
        goal: &Goal,
        state: &State,
        budget: &Budget,
    ) -> Result<Option<Answer>, Halt> {
        Ok(self.answers(goal, state, 1, budget)?.pop())
    }

    /// The ways in which `state` matches `goal`, up to the number `wanted`.
    pub fn answers(
        &self,
        goal: &Goal,
        state: &State,
        wanted: usize,
        budget: &Budget,
    ) -> Result<Vec<Answer>, Halt> {
        if !goal.admits_length(state.ordered.len()) || is_short_of_atoms(goal, state) {
            return Ok(Vec::new());
        }
        let mut effort = Effort::FIRST;
        loop {
            let mut meeting = Meeting::new(self, state, &goal.variables, effort, budget);
            meeting.wanted = wanted;
            meet_ordered(&mut meeting, goal, &goal.ordered, 0)?;
            if meeting.complete || meeting.is_satisfied() {
                return Ok(meeting.ways.into_iter().map(|(values, _)| values).collect());
            }
            effort = effort.raised(budget).ok_or(Limit::Steps)?;
        }
    }

    /// Whether `state` has the goal's predicates in the goal's places, whatever their arguments.
    pub fn has_shape(&self, goal: &Goal, state: &State) -> bool {
        let shown = |id: Option<ConstId>| id.filter(|&id| !self.program().is_hidden(id));
        let predicate = |atom: &Term| shown(atom.predicate());
        let mut present = FxHashMap::<_, usize>::default();
        let (relations, others) = state.relations_and_others();
        let facts = relations.iter().map(|it| (shown(Some(it.predicate)), it.len()));
        for (predicate, count) in facts.chain(others.map(|atom| (predicate(atom), 1))) {
            *present.entry(predicate).or_default() += count;
        }
        let holds_unordered = goal.unordered.iter().all(|premise| {
            let count = present.entry(predicate(premise.term())).or_default();
            match premise {
                Premise::Condition(_) => true,
                Premise::Read(_) => *count > 0,
                Premise::Consume(_) => count.checked_sub(1).map(|fewer| *count = fewer).is_some(),
            }
        });
        holds_unordered
            && goal.fits(state.ordered.len(), |_, pattern, position| {
                predicate(pattern) == predicate(&state.ordered[position])
            })
    }
}

/// Whether the goal consumes more atoms of some predicate than there are. Matching would find that
/// out only by trying them in every order.
fn is_short_of_atoms(goal: &Goal, state: &State) -> bool {
    if goal.unordered.len() < 4 {
        return false;
    }
    let mut wanted = FxHashMap::<_, (&Term, usize)>::default();
    for premise in &goal.unordered {
        if let Premise::Consume(atom) = premise
            && let Some(predicate) = atom.predicate()
        {
            wanted.entry(predicate).or_insert((atom, 0)).1 += 1;
        }
    }
    wanted.into_values().any(|(atom, count)| !state.has_at_least(count, atom))
}

/// Matches `items` against the ordered part from `position` to its end, then the other premises.
fn meet_ordered(
    meeting: &mut Meeting<'_>,
    goal: &Goal,
    mut items: &[GoalItem],
    mut position: usize,
) -> Result<(), Halt> {
    let ordered = &meeting.state.ordered;
    while let [GoalItem::Atom(pattern), rest @ ..] = items {
        if !ordered.get(position).is_some_and(|atom| meeting.matches(pattern, atom)) {
            return Ok(());
        }
        (items, position) = (rest, position + 1);
    }
    let Some((_, rest)) = items.split_first() else {
        return if position == ordered.len() { meeting.meet_all(&goal.unordered) } else { Ok(()) };
    };
    let is_last_stretch = !rest.iter().any(|item| matches!(item, GoalItem::Any));
    let first = if is_last_stretch { ordered.len().saturating_sub(rest.len()) } else { 0 };
    for next in position.max(first)..=ordered.len() {
        meeting.budget.tick()?;
        let mark = meeting.bindings.mark();
        deeper(|| meet_ordered(meeting, goal, rest, next))?;
        meeting.bindings.undo(mark);
        if meeting.is_satisfied() {
            break;
        }
    }
    Ok(())
}
