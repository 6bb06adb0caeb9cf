//! Symbols, which stand for closed terms, and what one case of a proof knows of them.
//!
//! A symbol is a `Head::Meta`, which no real state holds. A question about symbols has one answer
//! for the whole case, or else it names a [`Split`].
//!
//! Invariant: whatever values satisfy a case satisfy one of the cases that it is split into.

use std::sync::Arc;

use num_integer::Integer;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;

use super::interval::Interval;
use super::linear::Linear;
use super::polyhedron::Polyhedron;
use super::setting::Setting;
use crate::lf::{ConstId, Head, MetaId, Occurs, Shape, Term};
use crate::limits::Limit;

#[derive(Clone, Debug)]
pub enum Symbol {
    /// An integer literal, which the facts may bound.
    Integer,
    /// The integer literal that is the value of a form over `Integer` symbols.
    Sum(Linear),
    Float(Interval),
    /// A string literal.
    Text,
    /// A term that is no function, with one of these constructors at its root if they are given.
    Term(Option<Arc<[ConstId]>>),
}

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub symbols: Vec<Symbol>,
    pub facts: Polyhedron,
    /// The outputs of built-in goals, by the goal without its outputs, and `None` for one that
    /// fails. So a step that is tried again after a split meets the same symbols.
    pub results: FxHashMap<Term, Option<Vec<Term>>>,
}

/// Why a question got no answer.
#[derive(Debug)]
pub enum Doubt {
    Split(Split),
    /// The answer depends on the stack below the atoms that are listed.
    Unfold,
    /// No split would help.
    GiveUp,
    /// `Limit::Steps` means that the fuel ran out.
    Limit(Limit),
}

#[derive(Debug)]
pub enum Split {
    /// Whether a form is at least 0.
    Sign(Linear),
    /// Whether a form is negative, 0 or positive.
    Zero(Linear),
    /// Whether a symbol, which has one of some constructors, has this one.
    Root { symbol: u32, constructor: ConstId, among: Arc<[ConstId]> },
    /// Whether a goal holds, with these outputs. Nothing else is learnt.
    Outcome { goal: Term, outputs: Vec<Term> },
    /// Whether the first of two floats is below the second, which is what the goal asks.
    Order { goal: Term, sides: [Term; 2], is_strict: bool },
}

impl From<Limit> for Doubt {
    fn from(limit: Limit) -> Doubt {
        Doubt::Limit(limit)
    }
}

impl From<Split> for Doubt {
    fn from(split: Split) -> Doubt {
        Doubt::Split(split)
    }
}

/// One side of a split, with the term that it puts for a symbol if it does.
pub type Branch = (Case, Option<(u32, Term)>);

pub fn symbol_term(symbol: u32) -> Term {
    Term::app(Head::Meta(MetaId(symbol)), [])
}

pub fn symbol_of(term: &Term) -> Option<u32> {
    match term.as_app()? {
        (Head::Meta(symbol), _) => Some(symbol.0),
        _ => None,
    }
}

impl Case {
    pub fn declare(&mut self, symbol: Symbol) -> u32 {
        self.symbols.push(symbol);
        self.symbols.len() as u32 - 1
    }

    pub fn add(&mut self, symbol: Symbol) -> Term {
        symbol_term(self.declare(symbol))
    }

    pub fn kind(&self, term: &Term) -> Option<&Symbol> {
        self.symbols.get(symbol_of(term)? as usize)
    }

    /// The value of an integer literal or symbol.
    pub fn linear(&self, term: &Term) -> Option<Linear> {
        match self.kind(term) {
            Some(Symbol::Integer) => symbol_of(term).map(Linear::symbol),
            Some(Symbol::Sum(form)) => Some(form.clone()),
            _ => term.as_int().cloned().map(Linear::constant),
        }
    }

    pub fn interval(&self, term: &Term) -> Option<Interval> {
        match self.kind(term) {
            Some(Symbol::Float(interval)) => Some(*interval),
            _ => term.as_float().map(Interval::around),
        }
    }

    pub fn is_text(&self, term: &Term) -> bool {
        term.as_text().is_some() || matches!(self.kind(term), Some(Symbol::Text))
    }

    /// The constructors that a term may have at its root, if it must have one.
    pub fn roots(&self, term: &Term) -> Option<Arc<[ConstId]>> {
        match self.kind(term) {
            Some(Symbol::Term(roots)) => roots.clone(),
            _ => Some([term.predicate()?].into()),
        }
    }

    /// A term for the value of a form.
    pub fn sum(&mut self, form: Linear) -> Term {
        match form.as_constant() {
            Some(value) => Term::int(value.clone()),
            None => self.add(Symbol::Sum(form)),
        }
    }

    /// The term with a literal for each sum that has become constant, and `value` put in.
    pub fn resolve(&self, term: &Term, value: Option<&(u32, Term)>) -> Term {
        term.replace(Occurs::META, |head| {
            let Head::Meta(MetaId(symbol)) = head else { return None };
            match (&self.symbols[symbol as usize], value) {
                (Symbol::Sum(form), _) => form.as_constant().cloned().map(Term::int),
                (_, Some((known, value))) if *known == symbol => Some(value.clone()),
                _ => None,
            }
        })
    }

    pub fn is_natural(&self, form: Linear) -> Result<bool, Doubt> {
        if self.facts.entails(&form) {
            return Ok(true);
        }
        if self.facts.entails(&form.complement()) {
            Ok(false)
        } else {
            Err(Split::Sign(form).into())
        }
    }

    pub fn is_zero(&self, form: Linear) -> Result<bool, Doubt> {
        let (low, high) = (self.facts.lower_bound(&form), self.facts.upper_bound(&form));
        if !form.constant.is_multiple_of(&form.content())
            || low.as_ref().is_some_and(Signed::is_positive)
            || high.as_ref().is_some_and(Signed::is_negative)
        {
            return Ok(false);
        }
        let is_pinned =
            low.is_some_and(|it| !it.is_negative()) && high.is_some_and(|it| !it.is_positive());
        if is_pinned { Ok(true) } else { Err(Split::Zero(form).into()) }
    }

    pub fn split(&self, split: Split, setting: &Setting) -> Result<Vec<Branch>, Doubt> {
        setting.spend(1 + self.symbols.len() as u64 / 8)?;
        let mut cases = [self.clone(), self.clone()];
        let [holds, fails] = &mut cases;
        let mut value = None;
        match split {
            Split::Sign(form) => {
                holds.facts.assume(&form);
                fails.facts.assume(&form.complement());
            }
            Split::Zero(form) => return Ok(self.split_at_zero(&form)),
            Split::Root { symbol, constructor, among } => {
                value = Some((symbol, holds.instance(constructor, setting)?));
                let others: Arc<[_]> =
                    among.iter().copied().filter(|&it| it != constructor).collect();
                if others.is_empty() {
                    return Ok(vec![(holds.clone(), value)]);
                }
                fails.symbols[symbol as usize] = Symbol::Term(Some(others));
            }
            Split::Outcome { goal, outputs } => {
                holds.results.insert(goal.clone(), Some(outputs));
                fails.results.insert(goal, None);
            }
            Split::Order { goal, sides: [left, right], is_strict } => {
                holds.results.insert(goal.clone(), Some(Vec::new()));
                fails.results.insert(goal, None);
                holds.put_below([&left, &right], is_strict);
                if [&left, &right].iter().all(|it| self.interval(it).is_some_and(|it| !it.has_nan))
                {
                    fails.put_below([&right, &left], !is_strict);
                }
            }
        }
        Ok(cases.into_iter().zip([value, None]).collect())
    }

    fn split_at_zero(&self, form: &Linear) -> Vec<Branch> {
        let mut zero = self.clone();
        zero.equate(&form.tightened());
        let mut cases = vec![(zero, None)];
        for side in [form.shifted(-1), form.complement()] {
            if !self.facts.entails(&side.complement()) {
                let mut case = self.clone();
                case.facts.assume(&side);
                cases.push((case, None));
            }
        }
        cases
    }

    /// Learns that a form is 0, and solves it for a symbol if that takes no division.
    fn equate(&mut self, form: &Linear) {
        let Some((symbol, sign)) = form.terms().iter().rev().find(|(_, it)| it.abs().is_one())
        else {
            self.facts.assume(form);
            return self.facts.assume(&form.negated());
        };
        let without =
            |other: &Linear| other.plus_times(&-(other.coefficient(*symbol) * sign), form);
        self.symbols[*symbol as usize] = Symbol::Sum(Linear::symbol(*symbol));
        for known in &mut self.symbols {
            if let Symbol::Sum(sum) = known {
                *sum = without(sum);
            }
        }
        for fact in std::mem::take(&mut self.facts.facts) {
            self.facts.assume(&without(&fact));
        }
    }

    fn put_below(&mut self, sides: [&Term; 2], is_strict: bool) {
        let [Some(left), Some(right)] = sides.map(|side| self.interval(side)) else { return };
        for (side, interval) in sides.into_iter().zip(left.where_below(right, is_strict)) {
            if let Some(symbol) = symbol_of(side) {
                self.symbols[symbol as usize] = Symbol::Float(interval);
            }
        }
    }

    /// A constructor applied to new symbols.
    fn instance(&mut self, constructor: ConstId, setting: &Setting) -> Result<Term, Doubt> {
        let (mut rest, mut spine) = (&setting.signature()[constructor].classifier, Vec::new());
        while let Shape::Pi { domain, body, .. } = rest.shape() {
            let family = domain.predicate().ok_or(Doubt::GiveUp)?;
            spine.push(self.add(setting.symbol_of_type(family)));
            rest = body;
        }
        Ok(Term::constant(constructor, spine))
    }
}
