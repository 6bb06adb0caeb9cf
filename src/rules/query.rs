//! Questions, once they are elaborated.

use super::{Premise, Variables};
use crate::lf::{Term, VarId};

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
    /// `start ~>* goal`, both propositions. With no goal, every ending is accepted.
    Reach { start: Term, goal: Option<Term> },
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

#[derive(Clone, Debug)]
pub enum GoalItem {
    Atom(Term),
    /// Any stretch of atoms.
    Any,
}
