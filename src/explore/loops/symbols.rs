//! Symbols: unknown closed terms inside a state, and what can be said of terms that hold them.
//!
//! Invariant: `Yes` and `No` hold whatever the symbols stand for. A symbol is a `Head::Meta`, which
//! no real state contains.

use rustc_hash::FxHashSet;

use super::range::Range;
use crate::lf::{Head, MetaId, Occurs, Term};
use crate::limits::deeper;
use crate::rewrite::matching::{distinct_bound_variables, invert};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    No,
    Maybe,
    Yes,
}

impl Truth {
    pub fn of(holds: bool) -> Truth {
        if holds { Truth::Yes } else { Truth::No }
    }

    fn possible(may_hold: bool) -> Truth {
        if may_hold { Truth::Maybe } else { Truth::No }
    }

    pub fn negated(self) -> Truth {
        match self {
            Truth::No => Truth::Yes,
            Truth::Maybe => Truth::Maybe,
            Truth::Yes => Truth::No,
        }
    }

    /// The conjunction, which stops at the first `No`.
    pub fn all(truths: impl IntoIterator<Item = Truth>) -> Truth {
        let fold = |all: Truth, truth| (truth != Truth::No).then(|| all.min(truth));
        truths.into_iter().try_fold(Truth::Yes, fold).unwrap_or(Truth::No)
    }
}

/// What a symbol may stand for. None holds a name that is made in the current turn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Term,
    /// An integer literal.
    Int(Range),
    /// A string literal.
    Str,
    /// A name that changes from turn to turn. Two such symbols are different names.
    Name,
    /// A term in what earlier turns left behind. It may differ at each occurrence.
    OldTerm,
    /// A changing name in what earlier turns left behind. It may differ at each occurrence.
    OldName,
}

#[derive(Clone, Debug)]
pub struct Symbols {
    kinds: Vec<SymbolKind>,
    /// The names from here on are made in the current turn.
    pub first_new_name: u32,
    /// The names of the first turn that later turns replace.
    pub moving: FxHashSet<u32>,
    /// Whether some answer rested on the range of an integer.
    pub ranges_matter: bool,
    /// The comparisons left, after which all answers are `Maybe`.
    pub fuel: u64,
}

pub const OLD_TERM: Head = Head::Meta(MetaId(0));
pub const OLD_NAME: Head = Head::Meta(MetaId(1));

impl Symbols {
    pub fn new(first_new_name: u32, fuel: u64) -> Symbols {
        let (kinds, moving) =
            (vec![SymbolKind::OldTerm, SymbolKind::OldName], FxHashSet::default());
        Symbols { kinds, first_new_name, moving, ranges_matter: false, fuel }
    }

    pub fn add(&mut self, kind: SymbolKind) -> Head {
        self.kinds.push(kind);
        Head::Meta(MetaId(self.kinds.len() as u32 - 1))
    }

    pub fn kind(&self, term: &Term) -> Option<&SymbolKind> {
        match term.as_app()? {
            (Head::Meta(symbol), _) => self.kinds.get(symbol.0 as usize),
            _ => None,
        }
    }

    /// The range of an integer literal or symbol.
    pub fn range(&self, term: &Term) -> Option<Range> {
        match (term.as_int(), self.kind(term)) {
            (Some(value), _) => Some(Range::exactly(value)),
            (_, Some(SymbolKind::Int(range))) => Some(range.clone()),
            _ => None,
        }
    }

    pub fn is_string(&self, term: &Term) -> bool {
        term.as_text().is_some() || self.kind(term) == Some(&SymbolKind::Str)
    }

    /// Spends fuel, and says whether any is left.
    pub fn spend(&mut self, amount: u64) -> bool {
        self.fuel = self.fuel.saturating_sub(amount);
        self.fuel > 0
    }

    /// Whether `pattern` becomes `term` under an extension of `values`. After `Maybe`, variables
    /// that would have to look inside a symbol stay without a value.
    pub fn matches(&mut self, pattern: &Term, term: &Term, values: &mut [Option<Term>]) -> Truth {
        if !pattern.has(Occurs::VAR | Occurs::META) && !term.has(Occurs::META) {
            return Truth::of(pattern == term);
        }
        if !self.spend(1) {
            return Truth::Maybe;
        }
        if pattern == term && !mentions(term, |head| head == OLD_TERM || head == OLD_NAME) {
            return Truth::Yes;
        }
        if let Some((Head::Var(variable), spine)) = pattern.as_app() {
            if let Some(value) = &values[variable.index()] {
                let known = value.apply(spine);
                return deeper(|| self.matches(&known, term, values));
            }
            let Some(indices) = distinct_bound_variables(spine) else { return Truth::Maybe };
            let Some(body) = invert(term, &indices) else { return Truth::No };
            let value = indices.iter().fold(body, |body, _| Term::lam("x".into(), body));
            values[variable.index()] = Some(value);
            return Truth::Yes;
        }
        match self.compare_roots(pattern, term, values) {
            Truth::Yes => deeper(|| {
                let pairs = pattern.shape().children().zip(term.shape().children());
                Truth::all(
                    pairs.map(|((pattern, _), (term, _))| self.matches(pattern, term, values)),
                )
            }),
            truth => truth,
        }
    }

    /// `Yes` if the roots are the same, so that the subterms decide.
    fn compare_roots(&mut self, pattern: &Term, term: &Term, values: &[Option<Term>]) -> Truth {
        let (left, right) = (self.kind(pattern), self.kind(term));
        if let (Some(SymbolKind::Term | SymbolKind::OldTerm), _) = (left, right) {
            return self.may_stand_for(pattern, term);
        }
        if let (_, Some(SymbolKind::Term | SymbolKind::OldTerm)) = (left, right) {
            return self.may_stand_for(term, &pattern.substitute(values));
        }
        let is_changing_name = |term: &Term| match term.as_app() {
            Some((Head::Fresh(name), _)) => self.moving.contains(&name),
            _ => matches!(self.kind(term), Some(SymbolKind::Name | SymbolKind::OldName)),
        };
        if let (None, None) | (Some(SymbolKind::Name), Some(SymbolKind::Name)) = (left, right) {
            return Truth::of(pattern.shape().same_root(term.shape()));
        }
        if let (Some(left), Some(right)) = (self.range(pattern), self.range(term)) {
            let overlap = left.overlaps(&right);
            self.ranges_matter |= !overlap;
            return Truth::possible(overlap);
        }
        Truth::possible(
            is_changing_name(pattern) && is_changing_name(term)
                || self.is_string(pattern) && self.is_string(term),
        )
    }

    /// A symbol is closed, older than this turn, and no proper part of itself.
    fn may_stand_for(&self, symbol: &Term, other: &Term) -> Truth {
        // An open variable may drop its arguments, so nothing is known of what lies below it.
        if other.has(Occurs::VAR) {
            return Truth::Maybe;
        }
        let own = symbol.as_app().map(|(head, _)| head).filter(|&head| head != OLD_TERM);
        let is_excluded = |head| match head {
            Head::Fresh(name) => name >= self.first_new_name,
            head => Some(head) == own && symbol != other,
        };
        Truth::possible(other.loose() == 0 && !mentions(other, is_excluded))
    }
}

/// Whether some symbol or name in the term passes the test.
pub fn mentions(term: &Term, test: impl Fn(Head) -> bool) -> bool {
    let mut found = false;
    term.for_each_head(Occurs::META | Occurs::FRESH, |head| found |= test(head));
    found
}
