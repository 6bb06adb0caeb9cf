//! Questions, once they are elaborated.

use std::sync::Arc;

use super::{Premise, Rule, Variables};
use crate::lf::{ConstId, Term, VarId};
pub use crate::syntax::Traces;

/// A question over unknowns.
#[derive(Clone, Debug)]
pub struct Query {
    /// Every unknown, the implicit arguments that were left open too.
    pub variables: Variables,
    /// The unknowns that the user named, which an answer reports.
    pub named: Vec<VarId>,
    pub question: Question,
}

#[derive(Clone, Debug)]
pub enum Question {
    /// Proof search for a goal.
    Prove(Term),
    /// A claim about traces, between two propositions. With no goal, every ending is accepted.
    Reach { start: Term, goal: Option<Term>, traces: Traces },
}

impl Question {
    /// The question with values for some of its unknowns.
    pub fn substitute(&self, values: &[Option<Term>]) -> Question {
        match self {
            Question::Prove(goal) => Question::Prove(goal.substitute(values)),
            Question::Reach { start, goal, traces } => Question::Reach {
                start: start.substitute(values),
                goal: goal.as_ref().map(|goal| goal.substitute(values)),
                traces: *traces,
            },
        }
    }
}

/// A pattern for states. Its atoms match those of a state as [`super::Program::unhide`] shows them.
#[derive(Clone, Debug)]
pub struct Goal {
    pub variables: Variables,
    /// Must match the whole ordered part.
    pub ordered: Vec<GoalItem>,
    /// Must be found among the unordered atoms, where others may be left over.
    pub unordered: Vec<Premise>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum GoalItem {
    Atom(Term),
    /// Any stretch of atoms.
    Any,
}

impl Goal {
    /// The ordered atoms, without the stretches between them.
    pub fn ordered_atoms(&self) -> impl Iterator<Item = &Term> {
        self.ordered.iter().filter_map(|item| match item {
            GoalItem::Atom(atom) => Some(atom),
            GoalItem::Any => None,
        })
    }

    /// Whether it has a `_`.
    pub fn has_stretch(&self) -> bool {
        self.ordered.contains(&GoalItem::Any)
    }

    /// Whether none of these rules applies to any state that has the goal's predicates.
    pub fn is_final_for(&self, rules: &[Arc<Rule>]) -> bool {
        let shape: Option<Vec<ConstId>> = self.ordered_atoms().map(Term::predicate).collect();
        let Some(shape) = shape.filter(|_| !self.has_stretch()) else { return false };
        rules.iter().all(|rule| {
            let fits = |window: &[ConstId]| {
                window.iter().zip(&rule.ordered).all(|(&id, atom)| Some(id) == atom.predicate())
            };
            !rule.ordered.is_empty() && !shape.windows(rule.ordered.len()).any(fits)
        })
    }

    /// Whether an ordered part of this length could match.
    pub fn admits_length(&self, length: usize) -> bool {
        let atoms = self.ordered_atoms().count();
        length == atoms || length > atoms && atoms < self.ordered.len()
    }

    /// Whether the ordered items can be laid over `length` atoms, when each is judged alone.
    /// `accepts` gets an item's position, its pattern and an atom's position.
    pub fn fits(
        &self,
        length: usize,
        mut accepts: impl FnMut(usize, &Term, usize) -> bool,
    ) -> bool {
        if !self.admits_length(length) {
            return false;
        }
        // After a mismatch, the latest stretch takes one more atom.
        let (mut item, mut position, mut stretch) = (0, 0, None);
        while position < length {
            match (self.ordered.get(item), stretch) {
                (Some(GoalItem::Any), _) if item + 1 == self.ordered.len() => return true,
                (Some(GoalItem::Any), _) => {
                    (item, stretch) = (item + 1, Some((item + 1, position)))
                }
                (Some(GoalItem::Atom(pattern)), _) if accepts(item, pattern, position) => {
                    (item, position) = (item + 1, position + 1);
                }
                (_, Some((after, end))) => {
                    (item, position, stretch) = (after, end + 1, Some((after, end + 1)));
                }
                (_, None) => return false,
            }
        }
        self.ordered[item..].iter().all(|item| matches!(item, GoalItem::Any))
    }
}
