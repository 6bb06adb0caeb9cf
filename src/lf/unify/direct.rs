//! The common case of unification: small terms whose variables take no arguments.
//!
//! It builds no table and copies no term. Whatever is large, higher-order or awaited by a postponed
//! equation goes to [`Unifier::unify`], so both find the same unifiers.

use super::{Change, Mismatch, Unifier};
use crate::lf::{Head, MetaId, Occurs, Shape, Term};

/// How many nodes one call may visit. This bounds its recursion, and its work on shared subterms.
const FUEL: u32 = 96;

/// Why a term was not simply assigned to a variable.
enum Refusal {
    Mismatch(Mismatch),
    Hard,
}

impl Unifier {
    /// Like [`Unifier::unify`], for terms that have no free index and variables that have no type.
    pub fn unify_directly(&mut self, left: &Term, right: &Term) -> Result<(), Mismatch> {
        self.descend(left, right, &mut { FUEL })
    }

    /// The value of a term that is a solved variable with no arguments.
    pub fn follow<'t>(&'t self, mut term: &'t Term) -> &'t Term {
        while let Some((Head::Meta(meta), [])) = term.as_app()
            && let Some(value) = self.value(meta)
        {
            term = value;
        }
        term
    }

    fn descend(&mut self, left: &Term, right: &Term, fuel: &mut u32) -> Result<(), Mismatch> {
        let (left, right) = (self.follow(left), self.follow(right));
        if !left.has(Occurs::META) && !right.has(Occurs::META) {
            return if left == right { Ok(()) } else { Err(Mismatch::Clash) };
        }
        let (left, right) = (left.clone(), right.clone());
        *fuel = fuel.saturating_sub(1);
        let (meta, value) = match (left.as_app(), right.as_app()) {
            _ if *fuel == 0 => return self.unify(&left, &right),
            (Some((Head::Meta(first), [])), Some((Head::Meta(second), []))) => {
                match (self.scope(first), first).cmp(&(self.scope(second), second)) {
                    std::cmp::Ordering::Equal => return Ok(()),
                    std::cmp::Ordering::Less => (second, &left),
                    std::cmp::Ordering::Greater => (first, &right),
                }
            }
            (Some((Head::Meta(meta), [])), _) => (meta, &right),
            (_, Some((Head::Meta(meta), []))) => (meta, &left),
            (Some((Head::Meta(_), _)) | None, _) | (_, Some((Head::Meta(_), _)) | None) => {
                return self.unify(&left, &right);
            }
            (Some((first, these)), Some((second, those))) if first == second => {
                return these.iter().zip(those).try_for_each(|(a, b)| self.descend(a, b, fuel));
            }
            _ => return Err(Mismatch::Clash),
        };
        match self.admit(meta, value, fuel).and_then(|()| self.set(meta, value.clone())) {
            Ok(()) => Ok(()),
            Err(Refusal::Mismatch(mismatch)) => Err(mismatch),
            Err(Refusal::Hard) => self.unify(&left, &right),
        }
    }

    /// Checks that `meta` does not occur in the term and can see all of it. Variables in the term
    /// that see more than `meta` are solved by ones that do not.
    fn admit(&mut self, meta: MetaId, term: &Term, fuel: &mut u32) -> Result<(), Refusal> {
        let scope = self.scope(meta);
        if !term.has(Occurs::META) && (scope == self.parameters || !term.has(Occurs::PARAM)) {
            return Ok(());
        }
        *fuel = fuel.checked_sub(1).ok_or(Refusal::Hard)?;
        match term.shape() {
            Shape::App { head: Head::Meta(other), spine } => {
                self.metas[other.0 as usize].is_mentioned = true;
                match self.value(*other).cloned() {
                    Some(value) if spine.is_empty() => self.admit(meta, &value, fuel),
                    Some(_) => Err(Refusal::Hard),
                    None if *other == meta => Err(Refusal::Mismatch(Mismatch::Occurs)),
                    None if !spine.is_empty() => {
                        let is_plain = spine.iter().all(|it| !it.has(Occurs::META | Occurs::PARAM));
                        let is_visible = is_plain && self.scope(*other) <= scope;
                        if is_visible { Ok(()) } else { Err(Refusal::Hard) }
                    }
                    None if self.scope(*other) <= scope => Ok(()),
                    None => {
                        let narrowed = self.fresh_in(scope, None);
                        self.metas[narrowed.0 as usize].is_mentioned = true;
                        self.set(*other, Term::app(Head::Meta(narrowed), []))
                    }
                }
            }
            Shape::App { head: Head::Param(parameter), .. }
                if (scope..self.parameters).contains(parameter) =>
            {
                Err(Refusal::Mismatch(Mismatch::Scope))
            }
            shape => shape.children().try_for_each(|(child, _)| self.admit(meta, child, fuel)),
        }
    }

    fn set(&mut self, meta: MetaId, value: Term) -> Result<(), Refusal> {
        let entry = &mut self.metas[meta.0 as usize];
        if !entry.waiting.is_empty() {
            return Err(Refusal::Hard);
        }
        entry.value = Some(value);
        self.trail.push(Change::Solved(meta));
        Ok(())
    }
}
