//! Solving `X x1 … xn = M`, where the `xi` are distinct bound variables: `X := [x1] … [xn] M`.
//!
//! Other variables in `M` are pruned of the arguments that `X` cannot see. A variable is pruned
//! only if every unifier ignores that argument, so solutions stay most general.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::refute::has_rigid_head;
use super::{Mismatch, Unifier};
use crate::lf::{Head, MetaId, Name, Occurs, Shape, Spine, Term};
use crate::limits::deeper;

/// Why an equation was not solved.
pub(super) enum Obstacle {
    Mismatch(Mismatch),
    /// It may have solutions, but no most general one is known yet.
    NoPattern,
}

/// A partial renaming of free indices and local parameters.
struct Renaming<'a> {
    /// The variable that is being solved, which must not occur.
    solving: Option<MetaId>,
    /// Its arguments.
    spine: &'a [Term],
    /// The parameters that are in scope only if they have an image.
    local: Range<u32>,
    images: FxHashMap<Head, u32>,
    /// The indices below this are their own images.
    unmoved: u32,
    /// Holds each key's term, so that its address is not used again.
    done: FxHashMap<(usize, u32), (Term, Term)>,
}

impl Renaming<'_> {
    /// Takes the heads to the binders of a function of them, outermost first.
    fn onto(sources: &[Head]) -> Self {
        let pairs = sources.iter().rev().copied().zip(0..);
        let unmoved = pairs.clone().take_while(|&(from, to)| from == Head::Bound(to)).count();
        Renaming {
            solving: None,
            spine: &[],
            local: 0..0,
            images: pairs.collect(),
            unmoved: unmoved as u32,
            done: FxHashMap::default(),
        }
    }

    fn head(&self, head: Head, depth: u32) -> Option<Head> {
        let source = match head {
            Head::Bound(index) if index >= depth => Head::Bound(index - depth),
            Head::Param(parameter) if self.local.contains(&parameter) => head,
            head => return Some(head),
        };
        self.images.get(&source).map(|image| Head::Bound(image + depth))
    }

    fn leaves_alone(&self, term: &Term, depth: u32) -> bool {
        !term.has(Occurs::META)
            && (self.local.is_empty() || !term.has(Occurs::PARAM))
            && term.loose() <= depth + self.unmoved
    }
}

/// Whether a subterm survives every instantiation, or stands among a variable's arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Rigid,
    Flexible,
}

impl Position {
    fn obstacle(self, mismatch: Mismatch) -> Obstacle {
        match self {
            Position::Rigid => Obstacle::Mismatch(mismatch),
            Position::Flexible => Obstacle::NoPattern,
        }
    }
}

impl Unifier {
    /// The heads of a spine of distinct bound variables and parameters that `meta` cannot see.
    pub fn pattern(&self, meta: MetaId, spine: &[Term]) -> Option<Vec<Head>> {
        let mut seen = FxHashSet::default();
        let local = self.scope(meta)..self.parameters;
        let is_local = |head: &Head| match head {
            Head::Param(parameter) => local.contains(parameter),
            head => matches!(head, Head::Bound(_)),
        };
        let heads = spine.iter().map(|argument| self.resolve(argument).as_head().filter(is_local));
        heads.map(|head| head.filter(|&head| seen.insert(head))).collect()
    }

    pub(super) fn solve(
        &mut self,
        meta: MetaId,
        spine: &[Term],
        other: &Term,
    ) -> Result<(), Obstacle> {
        let heads = self.pattern(meta, spine).ok_or(Obstacle::NoPattern)?;
        let local = self.scope(meta)..self.parameters;
        let mut renaming = Renaming { solving: Some(meta), spine, local, ..Renaming::onto(&heads) };
        let body = self.invert(other, &mut renaming, 0, Position::Rigid)?;
        let value = self.function(meta, spine.len(), body);
        self.assign(meta, value);
        Ok(())
    }

    /// Simplifies `X Ms = X Ns` by pruning `X`, and tells whether it did. Of two patterns, `X` can
    /// use only the places that agree. Of one, it can use only the variables that the other has.
    pub(super) fn intersect(&mut self, meta: MetaId, these: &[Term], those: &[Term]) -> bool {
        let (spine, kept): (_, Vec<bool>) =
            match (self.pattern(meta, these), self.pattern(meta, those)) {
                (Some(left), Some(right)) => {
                    (these, left.iter().zip(&right).map(|(left, right)| left == right).collect())
                }
                (Some(heads), None) => (these, self.may_occur(&heads, those)),
                (None, Some(heads)) => (those, self.may_occur(&heads, these)),
                (None, None) => return false,
            };
        kept.contains(&false) && self.prune(meta, spine, &kept).is_ok()
    }

    fn may_occur(&self, heads: &[Head], spine: &[Term]) -> Vec<bool> {
        let spine: Vec<Term> = spine.iter().map(|argument| self.resolve(argument)).collect();
        let may_hold = |argument: &Term, head: Head| match head {
            Head::Bound(index) => argument.mentions_bound(index),
            _ => argument.has(Occurs::PARAM | Occurs::META),
        };
        heads.iter().map(|&head| spine.iter().any(|argument| may_hold(argument, head))).collect()
    }

    /// `[x1] … [xn] body`, with the names that the variable's type gives its arguments.
    fn function(&self, meta: MetaId, arity: usize, body: Term) -> Term {
        let mut names: Vec<Name> = Vec::with_capacity(arity);
        let mut rest = self.type_of(meta);
        while let Some(Shape::Pi { name, body, .. }) = rest.map(Term::shape) {
            names.push(name.clone());
            rest = Some(body);
        }
        names.resize_with(arity, || "x".into());
        names.into_iter().rev().fold(body, |body, name| Term::lam(name, body))
    }

    fn invert(
        &mut self,
        term: &Term,
        renaming: &mut Renaming,
        depth: u32,
        position: Position,
    ) -> Result<Term, Obstacle> {
        if renaming.leaves_alone(term, depth) {
            return Ok(term.clone());
        }
        if self.may_stay_folded(term, renaming, depth) {
            return Ok(term.clone());
        }
        let key = term.is_worth_remembering().then(|| (term.address(), depth));
        if let Some((_, done)) = key.and_then(|key| renaming.done.get(&key)) {
            return Ok(done.clone());
        }
        let result = deeper(|| self.invert_root(&self.expose(term), renaming, depth, position))?;
        if let Some(key) = key {
            renaming.done.insert(key, (term.clone(), result.clone()));
        }
        Ok(result)
    }

    /// Whether the term is a solved variable whose value need not be looked at: it is in scope, and
    /// no value holds the one being solved. This keeps a long chain of equations linear.
    fn may_stay_folded(&self, term: &Term, renaming: &Renaming, depth: u32) -> bool {
        let (Some((Head::Meta(meta), spine)), Some(solving)) = (term.as_app(), renaming.solving)
        else {
            return false;
        };
        !self.metas[solving.0 as usize].is_mentioned
            && self.value(meta).is_some_and(|value| value.has(Occurs::META))
            && self.scope(meta) <= renaming.local.start
            && spine.iter().all(|argument| renaming.leaves_alone(argument, depth))
    }

    fn invert_root(
        &mut self,
        term: &Term,
        renaming: &mut Renaming,
        depth: u32,
        position: Position,
    ) -> Result<Term, Obstacle> {
        let (head, spine, position) = match term.shape() {
            Shape::Pi { name, domain, body } => {
                let domain = self.invert(domain, renaming, depth, position)?;
                let body = self.invert(body, renaming, depth + 1, position)?;
                return Ok(Term::pi(name.clone(), domain, body));
            }
            Shape::Lam { name, body } => {
                let body = self.invert(body, renaming, depth + 1, position)?;
                return Ok(Term::lam(name.clone(), body));
            }
            Shape::App { head: Head::Meta(meta), spine } => {
                if renaming.solving == Some(*meta) {
                    return Err(match self.pattern(*meta, spine) {
                        Some(_) => position.obstacle(Mismatch::Occurs),
                        None => Obstacle::NoPattern,
                    });
                }
                if position == Position::Rigid
                    && let Some(kept) = self.arguments_to_keep(spine, renaming, depth)
                {
                    self.prune(*meta, spine, &kept)?;
                    return self.invert(term, renaming, depth, position);
                }
                if renaming.solving.is_some() && self.scope(*meta) > renaming.local.start {
                    if position == Position::Flexible {
                        return Err(Obstacle::NoPattern);
                    }
                    self.narrow(*meta, renaming);
                    return self.invert(term, renaming, depth, position);
                }
                (Head::Meta(*meta), spine, Position::Flexible)
            }
            Shape::App { head, spine } => {
                let head = renaming.head(*head, depth);
                (head.ok_or(position.obstacle(Mismatch::Scope))?, spine, position)
            }
            Shape::Sort(_) | Shape::Literal(_) => return Ok(term.clone()),
        };
        let spine = spine.iter().map(|argument| self.invert(argument, renaming, depth, position));
        Ok(Term::new(Shape::App { head, spine: spine.collect::<Result<Spine, _>>()? }))
    }

    /// Which arguments of a variable are in scope, if the others can be pruned. They cannot if
    /// some argument is a function that might discard them.
    fn arguments_to_keep(
        &self,
        spine: &[Term],
        renaming: &Renaming,
        depth: u32,
    ) -> Option<Vec<bool>> {
        let mut kept = Vec::with_capacity(spine.len());
        for argument in spine {
            let argument = self.resolve(argument);
            let head = match argument.shape() {
                Shape::Lam { .. } => Some(argument.as_head()?),
                _ => argument.as_app().map(|(head, _)| head),
            };
            if matches!((head, argument.shape()), (Some(Head::Meta(_)), Shape::Lam { .. })) {
                return None;
            }
            // A function could use nothing of such an argument without using all of it.
            let is_hidden = |head, inner| renaming.head(head, depth + inner).is_none();
            kept.push(!has_rigid_head(&argument, is_hidden));
        }
        kept.contains(&false).then_some(kept)
    }

    /// Solves a variable by a new one with the scope of the one being solved. The parameters that
    /// both can use become its first arguments.
    fn narrow(&mut self, meta: MetaId, renaming: &Renaming) {
        let scope = self.scope(meta);
        let arguments = renaming.spine.iter().map(|argument| self.resolve(argument));
        let shared: Vec<Term> = arguments
            .filter(|argument| matches!(argument.as_head(), Some(Head::Param(p)) if p < scope))
            .collect();
        let narrowed = self.fresh_in(renaming.local.start, None);
        // With no type the value cannot be expanded. It is only ever applied to a full spine.
        self.assign(meta, Term::app(Head::Meta(narrowed), shared));
    }

    /// Makes an unsolved variable ignore all but the `kept` arguments, if its type allows.
    pub fn try_to_prune(&mut self, meta: MetaId, spine: &[Term], kept: &[bool]) {
        let mark = self.mark();
        let is_free = self.value(meta).is_none() && self.constraints().next().is_none();
        if is_free && self.prune(meta, spine, kept).is_err() {
            self.undo(mark);
        }
    }

    /// Solves a variable by a new one that takes only the `kept` arguments of the spine.
    fn prune(&mut self, meta: MetaId, spine: &[Term], kept: &[bool]) -> Result<(), Obstacle> {
        // The type of a kept argument may depend on a dropped one, unless they are all variables.
        let is_pattern = spine.iter().all(|argument| self.resolve(argument).as_head().is_some());
        let domains = if is_pattern { Position::Rigid } else { Position::Flexible };
        let ty = self.type_of(meta).cloned();
        let ty = ty.map(|ty| self.prune_type(&ty, kept, domains)).transpose()?;
        if self.value(meta).is_some() {
            // Its type mentions itself, which no solution can mend.
            return Err(Obstacle::Mismatch(Mismatch::Occurs));
        }
        let pruned = self.fresh_in(self.scope(meta), ty);
        let places = (0..spine.len() as u32).rev().zip(spine).zip(kept);
        let arguments = places.filter(|(_, kept)| **kept).map(|((index, argument), _)| {
            self.bound_like(index, argument, self.parameter_type(meta, spine.len(), index))
        });
        let body = Term::app(Head::Meta(pruned), arguments);
        let value = self.function(meta, spine.len(), body);
        self.assign(meta, value);
        Ok(())
    }

    /// The type of the parameter that has this index under all the variable's binders.
    fn parameter_type(&self, meta: MetaId, arity: usize, index: u32) -> Option<&Term> {
        let parts = std::iter::successors(self.type_of(meta), |ty| match ty.shape() {
            Shape::Pi { body, .. } => Some(body),
            _ => None,
        });
        match parts.into_iter().nth(arity - 1 - index as usize)?.shape() {
            Shape::Pi { domain, .. } => Some(domain),
            _ => None,
        }
    }

    /// The index as a canonical term that can stand where `argument` does. With no type at hand,
    /// the argument shows the shape, since it is no function or else an expanded variable.
    fn bound_like(&self, index: u32, argument: &Term, ty: Option<&Term>) -> Term {
        if let Some(ty) = ty {
            return Term::eta_expand(Head::Bound(index), &[], ty);
        }
        let argument = self.resolve(argument);
        let (count, body) = argument.under_lambdas();
        let passed = body.as_app().filter(|_| count > 0).map_or(&[][..], |(_, spine)| spine);
        let body = Term::app(Head::Bound(index + count), passed.iter().cloned());
        (0..count).fold(body, |body, _| Term::lam("x".into(), body))
    }

    /// `{x1:A1} … {xn:An} B` with only the `kept` binders.
    fn prune_type(
        &mut self,
        ty: &Term,
        kept: &[bool],
        domains: Position,
    ) -> Result<Term, Obstacle> {
        let (mut binders, mut levels, mut rest) = (Vec::new(), Vec::new(), ty);
        let mut strengthen = |part: &Term, levels: &[u32], level: u32, position| {
            if part.loose() == 0 {
                return Ok(part.clone());
            }
            let heads: Vec<Head> =
                levels.iter().map(|kept| Head::Bound(level - 1 - kept)).collect();
            self.invert(part, &mut Renaming::onto(&heads), 0, position)
        };
        for (level, &is_kept) in (0..).zip(kept) {
            let Shape::Pi { name, domain, body } = rest.shape() else { break };
            if is_kept {
                binders.push((name.clone(), strengthen(domain, &levels, level, domains)?));
                levels.push(level);
            }
            rest = body;
        }
        let target = strengthen(rest, &levels, kept.len() as u32, Position::Rigid)?;
        Ok(binders.into_iter().rfold(target, |body, (name, domain)| Term::pi(name, domain, body)))
    }
}
