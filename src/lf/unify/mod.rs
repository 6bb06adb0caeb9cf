//! Higher-order pattern unification, with pruning, postponed constraints and backtracking.
//!
//! Invariants:
//! - A unification variable is closed: it takes the bound variables that it may use as arguments.
//!   Of the parameters that the unifier made, it may mention those that are older than itself.
//! - The two sides of an equation have the same simple type, so η-long terms need no more types.
//! - Only `Head::Meta` is flexible. Variables, parameters and fresh names behave as constants.
//! - After a failure the unifier holds a part of the work, until it is undone to a [`Mark`].

mod direct;
mod invert;
mod refute;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Connective, Head, MetaId, Occurs, Shape, Sort, Term};
use crate::limits::deeper;
use invert::Obstacle;

/// Why two terms have no unifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// Different constants or variables meet.
    Clash,
    /// A unification variable would have to contain itself.
    Occurs,
    /// A unification variable would have to use a bound variable that is not in its scope.
    Scope,
}

/// An equation outside the pattern fragment, which waits for one of its variables to be solved.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub left: Term,
    pub right: Term,
    /// The label of the call of [`Unifier::unify_labelled`] that it stems from.
    pub label: usize,
}

impl Constraint {
    /// The equation as a goal. Its free indices become lambdas, whose types are not known, so a
    /// sort stands in the place of its type.
    pub fn goal(&self) -> Term {
        let binders = 0..self.left.loose().max(self.right.loose());
        let close =
            |side: &Term| binders.clone().fold(side.clone(), |body, _| Term::lam("x".into(), body));
        let sides = [Term::sort(Sort::Type), close(&self.left), close(&self.right)];
        Term::connective(Connective::Equal, sides)
    }
}

/// A moment to which a unifier can go back.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    metas: usize,
    parameters: u32,
    constraints: usize,
    trail: usize,
}

#[derive(Clone, Debug)]
struct Meta {
    ty: Option<Term>,
    value: Option<Term>,
    /// The value may mention the parameters below this one.
    scope: u32,
    /// It occurs in the value of another, or did before an undo.
    is_mentioned: bool,
    /// Positions of the constraints to try again once this is solved.
    waiting: Vec<usize>,
}

#[derive(Clone, Debug)]
enum Change {
    Solved(MetaId),
    Waited(MetaId),
    Woken(usize, Constraint),
}

#[derive(Clone, Debug, Default)]
pub struct Unifier {
    metas: Vec<Meta>,
    parameters: u32,
    /// `None` for one that was woken.
    constraints: Vec<Option<Constraint>>,
    trail: Vec<Change>,
    awake: Vec<Constraint>,
}

impl Unifier {
    /// A new unification variable; they are numbered from 0. If it has a type, which must have no
    /// free index, so have the variables that pruning puts in its place.
    pub fn fresh(&mut self, ty: Option<Term>) -> MetaId {
        self.fresh_in(self.parameters, ty)
    }

    fn fresh_in(&mut self, scope: u32, ty: Option<Term>) -> MetaId {
        self.metas.push(Meta { ty, value: None, scope, is_mentioned: false, waiting: Vec::new() });
        MetaId(self.metas.len() as u32 - 1)
    }

    /// A new parameter. The variables that exist already can use it only as one of their arguments.
    pub fn parameter(&mut self) -> Head {
        self.parameters += 1;
        Head::Param(self.parameters - 1)
    }

    fn scope(&self, meta: MetaId) -> u32 {
        self.metas[meta.0 as usize].scope
    }

    /// The type that the variable was given, not yet resolved.
    pub fn type_of(&self, meta: MetaId) -> Option<&Term> {
        self.metas[meta.0 as usize].ty.as_ref()
    }

    fn value(&self, meta: MetaId) -> Option<&Term> {
        self.metas[meta.0 as usize].value.as_ref()
    }

    /// The equations that are still postponed. The terms unify for certain only if there are none.
    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().flatten()
    }

    /// The postponed equations that bear on these resolved terms, directly or through one another,
    /// as goals.
    pub fn constraints_on<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<Term> {
        let mut others: Vec<Term> = self.constraints().map(|it| self.resolve(&it.goal())).collect();
        if others.is_empty() {
            return others;
        }
        let (mut unknowns, mut found) = (FxHashSet::default(), Vec::new());
        let mut newest: Vec<Term> = terms.into_iter().cloned().collect();
        while !newest.is_empty() {
            for term in &newest {
                term.for_each_head(Occurs::META, |head| _ = unknowns.insert(head));
            }
            let bears = |equation: &mut Term| {
                let mut bears = false;
                equation.for_each_head(Occurs::META, |head| bears |= unknowns.contains(&head));
                bears
            };
            newest = others.extract_if(.., bears).collect();
            found.extend(newest.iter().cloned());
        }
        found
    }

    pub fn mark(&self) -> Mark {
        let (metas, constraints) = (self.metas.len(), self.constraints.len());
        Mark { metas, parameters: self.parameters, constraints, trail: self.trail.len() }
    }

    /// Forgets the solutions, constraints and variables that came after the mark.
    pub fn undo(&mut self, mark: Mark) {
        for change in self.trail.drain(mark.trail..).rev() {
            match change {
                Change::Solved(meta) => self.metas[meta.0 as usize].value = None,
                Change::Waited(meta) => drop(self.metas[meta.0 as usize].waiting.pop()),
                Change::Woken(position, woken) => self.constraints[position] = Some(woken),
            }
        }
        self.metas.truncate(mark.metas);
        self.parameters = mark.parameters;
        self.constraints.truncate(mark.constraints);
    }

    /// The term with every solved variable replaced by its value.
    pub fn resolve(&self, term: &Term) -> Term {
        self.resolve_with(term, &mut FxHashMap::default())
    }

    fn resolve_with(&self, term: &Term, resolved: &mut FxHashMap<MetaId, Term>) -> Term {
        term.replace(Occurs::META, |head| {
            let Head::Meta(meta) = head else { return None };
            let value = self.value(meta)?;
            if !value.has(Occurs::META) {
                return Some(value.clone());
            }
            if !resolved.contains_key(&meta) {
                let value = deeper(|| self.resolve_with(value, resolved));
                resolved.insert(meta, value);
            }
            resolved.get(&meta).cloned()
        })
    }

    /// The term with no solved variable at its head.
    pub fn expose(&self, term: &Term) -> Term {
        let mut term = term.clone();
        while let Some((Head::Meta(meta), spine)) = term.as_app()
            && let Some(value) = self.value(meta)
        {
            term = value.apply(spine);
        }
        term
    }

    /// Makes two terms equal, but for the equations that it postpones. Free indices are constants
    /// that a variable can use only if they are among its arguments.
    pub fn unify(&mut self, left: &Term, right: &Term) -> Result<(), Mismatch> {
        self.unify_labelled(left, right, 0)
    }

    /// Like [`Unifier::unify`]. What it postpones carries the label.
    pub fn unify_labelled(
        &mut self,
        left: &Term,
        right: &Term,
        label: usize,
    ) -> Result<(), Mismatch> {
        self.awake.clear();
        self.decompose(Constraint { left: left.clone(), right: right.clone(), label })?;
        while let Some(constraint) = self.awake.pop() {
            self.decompose(constraint)?;
        }
        Ok(())
    }

    fn decompose(&mut self, Constraint { left, right, label }: Constraint) -> Result<(), Mismatch> {
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(left, right)];
        // Without this, terms with much sharing would be unified as trees.
        let mut met = FxHashSet::default();
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.expose(&left), self.expose(&right));
            if left == right || left.size() > 64 && !met.insert((left.clone(), right.clone())) {
                continue;
            }
            if !left.has(Occurs::META) && !right.has(Occurs::META) {
                return Err(Mismatch::Clash);
            } else if as_flexible(&left).is_some() || as_flexible(&right).is_some() {
                self.flexible(Constraint { left, right, label })?;
            } else if left.shape().same_root(right.shape()) {
                let start = pending.len();
                let pairs = left.shape().children().zip(right.shape().children());
                pending.extend(pairs.map(|((left, _), (right, _))| (left.clone(), right.clone())));
                pending[start..].reverse();
            } else {
                return Err(Mismatch::Clash);
            }
        }
        Ok(())
    }

    /// An equation with an unsolved variable at the head of a side.
    fn flexible(&mut self, equation: Constraint) -> Result<(), Mismatch> {
        let Constraint { left, right, .. } = &equation;
        let mut sides = [(left, right), (right, left)];
        if let (Some((first, these)), Some((second, those))) =
            (as_flexible(left), as_flexible(right))
        {
            if first == second {
                if self.intersect(first, these, those) {
                    self.awake.push(equation);
                } else {
                    self.postpone(equation);
                }
                return Ok(());
            }
            // Solving the one that sees more needs less pruning. Else the older one stays.
            if (self.scope(first), these.len(), first) < (self.scope(second), those.len(), second) {
                sides.reverse();
            }
        }
        for (side, other) in sides {
            let side = self.expose(side);
            let Some((meta, spine)) = as_flexible(&side) else { continue };
            match self.solve(meta, spine, other) {
                Ok(()) => return Ok(()),
                Err(Obstacle::Mismatch(mismatch)) => return Err(mismatch),
                Err(Obstacle::NoPattern) => self.refute(meta, spine, other).map_or(Ok(()), Err)?,
            }
        }
        self.postpone(equation);
        Ok(())
    }

    fn assign(&mut self, meta: MetaId, value: Term) {
        value.for_each_head(Occurs::META, |head| {
            if let Head::Meta(other) = head {
                self.metas[other.0 as usize].is_mentioned = true;
            }
        });
        let entry = &mut self.metas[meta.0 as usize];
        entry.value = Some(value);
        self.trail.push(Change::Solved(meta));
        for &position in &entry.waiting {
            if let Some(constraint) = self.constraints[position].take() {
                self.trail.push(Change::Woken(position, constraint.clone()));
                self.awake.push(constraint);
            }
        }
    }

    fn postpone(&mut self, Constraint { left, right, label }: Constraint) {
        let (left, right) = (self.resolve(&left), self.resolve(&right));
        if left == right {
            return;
        }
        let position = self.constraints.len();
        for side in [&left, &right] {
            side.for_each_head(Occurs::META, |head| {
                let Head::Meta(meta) = head else { return };
                let waiting = &mut self.metas[meta.0 as usize].waiting;
                if waiting.last() != Some(&position) {
                    waiting.push(position);
                    self.trail.push(Change::Waited(meta));
                }
            });
        }
        self.constraints.push(Some(Constraint { left, right, label }));
    }
}

fn as_flexible(term: &Term) -> Option<(MetaId, &[Term])> {
    match term.shape() {
        Shape::App { head: Head::Meta(meta), spine } => Some((*meta, spine)),
        _ => None,
    }
}
