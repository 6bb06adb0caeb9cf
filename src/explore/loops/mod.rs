//! Proofs that a run goes on for ever: that from some state on exactly one step applies each
//! time, and the goal never matches. `docs/verdicts.md` says why each kind is a proof.

mod conditions;
mod confirm;
mod generalise;
mod probe;
mod proof;
mod range;
mod sealed;
mod symbolic_state;
mod symbols;
mod turn;

use std::sync::Arc;

use indexmap::IndexMap;

use self::conditions::ConditionSolver;
pub(super) use self::conditions::{has_plain_outputs, outputs};
pub(super) use self::probe::{Probe, Sighting, prove_nearby};
use self::proof::Invariant;
use self::range::Range;
pub(super) use self::sealed::{Seal, Thread};
use super::context::Context;
use super::{Closure, Problem};
use crate::diagnostic::Halt;
use crate::lf::{Head, Occurs, Sort, Term};
use crate::limits::Budget;
use crate::rewrite::{Effort, State};
use crate::rules::Variables;

/// Arithmetic that is nested more deeply is shown as `…`.
const MAX_FORMULA_DEPTH: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoopKind {
    /// `Δ ⇝+ Δ`, up to fresh names.
    Cycle,
    /// `Δ ⇝+ Δ′ Δ Δ″`, touching nothing outside `Δ`.
    Growing,
    /// `Δ(X) ⇝+ Δ′ Δ(t(X)) Δ″`, for every `X`.
    Instance,
    /// No one turn repeats, but no step leads out of a set of states: see [`Closure`].
    Closed,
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
    /// The bounds on integer symbols that the proof rests on, such as `N >= 1`. A turn keeps them.
    pub bounds: Vec<String>,
    /// How the results of arithmetic come about, such as `N1 = N + 1`.
    pub results: Vec<String>,
    /// Whether a turn divides, so that the states may repeat after all, much later.
    pub(super) may_repeat: bool,
    /// The proof of the kind `Closed`. Of the other fields, only `state` and `period` then count.
    pub closure: Option<Arc<Closure>>,
}

impl Loop {
    /// Proves, with the reference engine alone, that no trace from `state` ends or reaches the
    /// goal, given the period. So a state and a period are all that a certificate needs to hold.
    /// A cycle that passes through choices is not proved here: see [`Problem::confirm_divergence`].
    pub fn prove(
        problem: &Problem,
        state: &State,
        period: u64,
        budget: &Budget,
    ) -> Result<Option<Loop>, Halt> {
        let context = Context { problem, budget, effort: Effort::FULL };
        let walk = context.walk(state.clone());
        let mut found = proof::prove(context, &walk, period)?.proved();
        for thread in Thread::BOTH {
            if found.is_none() {
                found = Seal::prove(context, &walk, period, thread)?.map(|(_, found)| found);
            }
        }
        Ok(found)
    }

    pub(super) fn cycle(state: &State, period: u64) -> Loop {
        let atoms = state.atoms();
        Loop {
            kind: LoopKind::Cycle,
            period,
            state: state.clone(),
            before: atoms.clone(),
            after: atoms,
            left: Vec::new(),
            right: Vec::new(),
            symbols: Variables::default(),
            next: Vec::new(),
            bounds: Vec::new(),
            results: Vec::new(),
            may_repeat: false,
            closure: None,
        }
    }

    /// Its period is that of a turn that a trace can show. Where a path may hang, none can.
    pub(super) fn closed(state: &State, closure: Arc<Closure>) -> Loop {
        let period = if closure.endless.is_empty() { closure.shortest_turn } else { 0 };
        Loop { kind: LoopKind::Closed, closure: Some(closure), ..Loop::cycle(state, period) }
    }

    /// The loop of a proved invariant, with its symbols named in the order in which they appear.
    fn of(state: &State, period: u64, invariant: Invariant, solver: &ConditionSolver<'_>) -> Loop {
        let Invariant { before, after, left, mut right, leftovers, values } = invariant;
        right.extend(leftovers);
        let mut names =
            SymbolNames { solver, symbols: Variables::default(), known: IndexMap::new() };
        let before = names.atoms(&before);
        let given: Vec<Head> = names.known.keys().copied().collect();
        let [left, after, right] = [left, after, right].map(|atoms| names.atoms(&atoms));
        let next =
            given.iter().map(|symbol| values.get(symbol).map(|value| names.term(value))).collect();
        let bounds =
            given.iter().zip(names.symbols.iter()).filter(|_| solver.symbols.ranges_matter);
        let bounds = bounds.filter_map(|(&symbol, (_, variable))| {
            match solver.symbols.range(&Term::app(symbol, []))? {
                Range { low: Some(low), .. } => Some(format!("{} >= {low}", variable.name)),
                Range { high, .. } => Some(format!("{} <= {}", variable.name, high?)),
            }
        });
        Loop {
            kind: if given.is_empty() { LoopKind::Growing } else { LoopKind::Instance },
            period,
            state: state.clone(),
            before,
            after,
            left,
            right,
            next,
            bounds: bounds.collect(),
            results: names.known.keys().filter_map(|&symbol| names.equation(symbol)).collect(),
            symbols: names.symbols,
            may_repeat: solver.divides,
            closure: None,
        }
    }
}

/// Turns symbols into variables: `N`, `N1` … for integers, and `X`, `X1` … for other terms.
struct SymbolNames<'a> {
    solver: &'a ConditionSolver<'a>,
    symbols: Variables,
    known: IndexMap<Head, Head>,
}

impl SymbolNames<'_> {
    fn name(&self, symbol: Head) -> Option<String> {
        let Head::Var(variable) = *self.known.get(&symbol)? else { return None };
        Some(self.symbols[variable].name.to_string())
    }

    /// What a symbol equals, if it is a result of arithmetic.
    fn equation(&self, symbol: Head) -> Option<String> {
        Some(format!("{} = {}", self.name(symbol)?, self.formula(&Term::app(symbol, []), 0)?))
    }

    fn formula(&self, result: &Term, depth: u32) -> Option<String> {
        let (intrinsic, inputs) = self.solver.origin(result)?;
        let operand = |term: &Term| match term.as_head().and_then(|symbol| self.name(symbol)) {
            Some(name) => name,
            None if term.is_ground() => format!("{term:?}"),
            None => {
                let inner =
                    (depth < MAX_FORMULA_DEPTH).then(|| self.formula(term, depth + 1)).flatten();
                inner.map_or("…".into(), |inner| format!("({inner})"))
            }
        };
        let operands: Vec<String> = inputs.iter().map(operand).collect();
        Some(match intrinsic.operator {
            Some([operator, _]) => operands.join(&format!(" {operator} ")),
            None => format!("{} {}", intrinsic.name, operands.join(" ")),
        })
    }

    fn atoms(&mut self, atoms: &[Term]) -> Vec<Term> {
        atoms.iter().map(|atom| self.term(atom)).collect()
    }

    fn term(&mut self, term: &Term) -> Term {
        term.rename(Occurs::META, |symbol| {
            *self.known.entry(symbol).or_insert_with(|| {
                let is_integer = self.solver.symbols.range(&Term::app(symbol, [])).is_some();
                let stem = if is_integer { "N" } else { "X" };
                let earlier = self.symbols.iter().filter(|(_, other)| other.name.starts_with(stem));
                let name = match earlier.count() {
                    0 => stem.to_owned(),
                    count => format!("{stem}{count}"),
                };
                Head::Var(self.symbols.add(name.into(), Term::sort(Sort::Type)))
            })
        })
    }
}
