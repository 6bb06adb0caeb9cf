//! Matches the terms of a rule or goal against ground terms.
//!
//! Invariant: a value is closed and ground. A match succeeds with the only possible values, except
//! where a variable is applied to something other than distinct bound variables. That part is
//! postponed, and what [`Bindings::settle`] cannot decide is left as an equation for the prover.

use smallvec::SmallVec;

use crate::lf::{Connective, Head, Name, Occurs, Shape, Sort, Term, VarId};
use crate::limits::deeper;

/// A pattern of no more nodes is matched without a look at the stack.
const SMALL_PATTERN: usize = 32;

/// The values found so far for the variables of one rule or goal.
#[derive(Clone, Debug, Default)]
pub struct Bindings {
    values: Vec<Option<Term>>,
    trail: Vec<VarId>,
    /// Patterns with their terms, which matched but for parts outside the pattern fragment.
    postponed: Vec<(Term, Term)>,
}

/// A moment that [`Bindings::undo`] can go back to.
#[derive(Clone, Copy, Debug)]
pub struct Mark(usize, usize);

impl Bindings {
    /// No values yet, for this many variables.
    pub fn new(variables: usize) -> Bindings {
        Bindings::from(vec![None; variables])
    }

    pub fn values(&self) -> &[Option<Term>] {
        &self.values
    }

    pub fn bind(&mut self, variable: VarId, value: Term) {
        self.values[variable.index()] = Some(value);
        self.trail.push(variable);
    }

    pub fn mark(&self) -> Mark {
        Mark(self.trail.len(), self.postponed.len())
    }

    pub fn undo(&mut self, mark: Mark) {
        for variable in self.trail.drain(mark.0..) {
            self.values[variable.index()] = None;
        }
        self.postponed.truncate(mark.1);
    }

    /// Extends the values so that `pattern` becomes `term`. A failure changes nothing.
    pub fn matches(&mut self, pattern: &Term, term: &Term) -> bool {
        let mark = self.mark();
        let mut matcher = Matcher { bindings: self, binders: SmallVec::new(), is_exact: true };
        let (holds, is_exact) = (matcher.matches(pattern, term), matcher.is_exact);
        drop(matcher);
        if !holds {
            self.undo(mark);
        } else if !is_exact {
            self.postponed.push((pattern.clone(), term.clone()));
        }
        holds
    }

    /// Tries the postponed parts again with the values found since. `None` if one fails; otherwise
    /// the equations, as goals, that are still open.
    pub fn settle(&mut self) -> Option<Vec<Term>> {
        let mut open = self.postponed.clone();
        while !open.is_empty() {
            let mark = self.mark();
            if !open.iter().all(|(pattern, term)| self.matches(pattern, term)) {
                return None;
            }
            open = self.postponed.split_off(mark.1);
            if self.trail.len() == mark.0 {
                break;
            }
        }
        // Unification does not look at the type of an equation.
        let equation = |(pattern, term)| {
            Term::connective(Connective::Equal, [Term::sort(Sort::Type), pattern, term])
        };
        Some(open.into_iter().map(equation).collect())
    }
}

impl From<Vec<Option<Term>>> for Bindings {
    fn from(values: Vec<Option<Term>>) -> Bindings {
        Bindings { values, trail: Vec::new(), postponed: Vec::new() }
    }
}

struct Matcher<'a> {
    bindings: &'a mut Bindings,
    /// The names that the ground term gives to the binders passed so far.
    binders: SmallVec<[Name; 2]>,
    is_exact: bool,
}

impl Matcher<'_> {
    fn matches(&mut self, pattern: &Term, term: &Term) -> bool {
        if !pattern.has(Occurs::VAR) {
            return pattern == term;
        }
        if let Some((Head::Var(variable), spine)) = pattern.as_app() {
            return self.flexible(variable, spine, term);
        }
        if let Shape::Lam { .. } = pattern.shape()
            && term.loose() == 0
            && let Some(variable) = pattern.as_variable()
        {
            return self.flexible(variable, &[], term);
        }
        if !pattern.shape().same_root(term.shape()) {
            return false;
        }
        if pattern.size() > SMALL_PATTERN {
            return deeper(|| self.children(pattern, term));
        }
        self.children(pattern, term)
    }

    fn children(&mut self, pattern: &Term, term: &Term) -> bool {
        let mut pairs = pattern.shape().children().zip(term.shape().children());
        pairs.all(|((pattern, binders), (child, _))| match term.shape() {
            Shape::Lam { name, .. } | Shape::Pi { name, .. } if binders > 0 => {
                self.binders.push(name.clone());
                let holds = self.matches(pattern, child);
                self.binders.pop();
                holds
            }
            _ => self.matches(pattern, child),
        })
    }

    fn flexible(&mut self, variable: VarId, spine: &[Term], term: &Term) -> bool {
        if let Some(value) = &self.bindings.values[variable.index()] {
            let pattern = value.apply(spine);
            return self.matches(&pattern, term);
        }
        let Some(indices) = distinct_bound_variables(spine) else {
            self.is_exact = false;
            return true;
        };
        let Some(body) = invert(term, &indices) else { return false };
        let name = |index: u32| self.binders.iter().rev().nth(index as usize).cloned();
        let value = indices
            .iter()
            .rev()
            .fold(body, |body, &index| Term::lam(name(index).unwrap_or_else(|| "x".into()), body));
        self.bindings.bind(variable, value);
        true
    }
}

/// The indices of a spine that lies in the pattern fragment.
pub fn distinct_bound_variables(spine: &[Term]) -> Option<SmallVec<[u32; 4]>> {
    let mut indices = SmallVec::new();
    for argument in spine {
        match argument.as_head()? {
            Head::Bound(index) if !indices.contains(&index) => indices.push(index),
            _ => return None,
        }
    }
    Some(indices)
}

/// `term` as the body of one binder for each of `indices`, if it uses no other free index.
pub fn invert(term: &Term, indices: &[u32]) -> Option<Term> {
    let count = indices.len() as u32;
    if term.loose() == 0 || term.loose() <= count && indices.iter().copied().eq((0..count).rev()) {
        return Some(term.clone());
    }
    let mut escapes = false;
    let body = term.rebuild(
        |term, depth| term.loose() > depth,
        |head, spine, depth| match head {
            Head::Bound(index) if index >= depth => {
                let position = indices.iter().rev().position(|&bound| bound == index - depth);
                escapes |= position.is_none();
                Term::app(Head::Bound(depth + position.unwrap_or(0) as u32), spine)
            }
            head => Term::app(head, spine),
        },
    );
    (!escapes).then_some(body)
}

/// False only if no values make the two equal, judging by the constants near their roots.
/// A unification variable in `term` stands for anything.
pub fn may_match(pattern: &Term, term: &Term) -> bool {
    fn agree(pattern: &Term, term: &Term, depth: u32) -> bool {
        match (pattern.as_app(), term.as_app()) {
            (Some((Head::Var(_), _)), _) | (_, Some((Head::Meta(_), _))) => true,
            (Some((left, patterns)), Some((right, terms))) => {
                left == right
                    && (depth == 0
                        || patterns.iter().zip(terms).all(|(a, b)| agree(a, b, depth - 1)))
            }
            _ => pattern.shape().same_root(term.shape()),
        }
    }
    agree(pattern, term, 4)
}
