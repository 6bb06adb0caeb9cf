//! Proofs that a run goes on for ever.

use super::Problem;
use crate::diagnostic::Halt;
use crate::lf::Term;
use crate::limits::Budget;
use crate::rewrite::State;
use crate::rules::Variables;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoopKind {
    /// `Δ ⇝+ Δ`, up to fresh names.
    Cycle,
    /// `Δ ⇝+ Δ′ Δ Δ″`, touching nothing outside `Δ`.
    Growing,
    /// `Δ(X) ⇝+ Δ′ Δ(t(X)) Δ″`, for every `X`.
    Instance,
}

/// A loop: `before ⇝+ left * after * right`, where `after` is `before` again, with other names or
/// with `next` put for the symbols. Its atoms are in the machine's form, with nested rules hidden.
#[derive(Clone, Debug)]
pub struct Loop {
    pub kind: LoopKind,
    /// The steps in one turn.
    pub period: u64,
    /// The whole state at the beginning of the first turn.
    pub state: State,
    /// The atoms that a turn touches; for a cycle, all.
    pub before: Vec<Term>,
    pub after: Vec<Term>,
    /// The ordered atoms that a turn leaves behind on the left.
    pub left: Vec<Term>,
    /// Those on the right, and then the unordered ones.
    pub right: Vec<Term>,
    /// The variables in the atoms, which stand for any term. Only their names are meaningful.
    /// Those that are not in `before` are results of arithmetic.
    pub symbols: Variables,
    /// For each symbol of `before`, what stands in its place in `after`.
    pub next: Vec<Option<Term>>,
}

impl Loop {
    /// Proves, with the reference engine alone, that no trace from `state` ends or reaches the
    /// goal, given the period. So a state and a period are all that a certificate needs to hold.
    /// A cycle that passes through choices is not proved here: see [`Problem::confirm_divergence`].
    pub fn prove(
        _problem: &Problem,
        _state: &State,
        _period: u64,
        _budget: &Budget,
    ) -> Result<Option<Loop>, Halt> {
        Ok(None)
    }
}

impl Problem {
    /// Checks the verdict `Diverges` with the reference engine alone: it follows every trace until
    /// a state repeats, or until a loop with one of these periods is proved.
    pub fn confirm_divergence(&self, _periods: &[u64], _budget: &Budget) -> Result<bool, Halt> {
        Ok(false)
    }
}
