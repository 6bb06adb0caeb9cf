//! Hereditary substitution and the other traversals of terms.
//!
//! Each takes canonical terms to canonical terms, shares the subterms that it leaves alone without
//! visiting them, and visits a large shared subterm once.
//!
//! A substitution that has grown costly asks whether its [limits](crate::limits) allow more. If not,
//! it puts a constant for each redex that is left, and the scope of the limits drops the result.
//! One that only puts variables for variables is always exact.

use std::cell::Cell;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::term::{Head, Name, Occurs, Shape, Spine, Term, VarId};
use crate::limits::{deeper, is_injecting, must_stop};

/// Variables, in the order in which they were added.
pub type VarSet = indexmap::IndexSet<VarId, FxBuildHasher>;

/// A substitution builds this many nodes between two looks at the limits, which is about a
/// millisecond's work. Most are far smaller, so they never look, and are never cut short.
const NODES_PER_CHECK: usize = 1 << 13;
/// A term of no more nodes is rebuilt without a look at the stack.
const SMALL_TERM: usize = 16;

/// The nodes that one hereditary substitution has built since the limits last allowed more.
#[derive(Default)]
struct Work(Cell<usize>);

impl Work {
    fn add(&self, nodes: usize) {
        self.0.set(self.0.get().saturating_add(nodes));
    }

    /// `function`, moved under `depth` binders and applied to the spine.
    fn reduce(&self, function: &Term, depth: u32, spine: &[Term]) -> Term {
        if spine.is_empty() {
            return function.shift(depth);
        }
        if self.0.get() >= NODES_PER_CHECK || is_injecting() {
            let is_variable = |term: &Term| term.as_head().is_some();
            let renames = is_variable(function) || spine.iter().all(is_variable);
            if !renames && must_stop() {
                let missing = (function.under_lambdas().0 as usize).saturating_sub(spine.len());
                let constant = Term::app(Head::Fresh(0), []);
                return (0..missing).fold(constant, |body, _| Term::lam("x".into(), body));
            } else if !renames {
                self.0.set(0);
            }
        }
        if depth > 0 && function.loose() > 0 {
            self.add(function.size());
        }
        function.shift(depth).apply_counting(spine, self)
    }
}

/// Rebuilds the applications of a term from the leaves up. Both functions get the number of
/// binders passed on the way down.
struct Rebuild<Affected, Root> {
    affected: Affected,
    root: Root,
    /// The kinds of head that `root` puts whole terms for.
    replaced: Option<Occurs>,
    done: FxHashMap<(usize, u32), Term>,
}

impl<Affected, Root> Rebuild<Affected, Root>
where
    Affected: Fn(&Term, u32) -> bool,
    Root: FnMut(Head, Spine, u32) -> Term,
{
    fn visit(&mut self, term: &Term, depth: u32) -> Term {
        if !(self.affected)(term, depth) {
            return term.clone();
        }
        if term.size() <= SMALL_TERM {
            return self.rebuild(term, depth);
        }
        let key = term.is_worth_remembering().then(|| (term.address(), depth));
        if let Some(done) = key.and_then(|key| self.done.get(&key)) {
            return done.clone();
        }
        let result = deeper(|| self.rebuild(term, depth));
        if let Some(key) = key {
            self.done.insert(key, result.clone());
        }
        result
    }

    /// For `[x] F x`, the value of `F` itself, which keeps its own binder names and is not copied.
    fn value_of(&mut self, function: &Term, depth: u32) -> Option<Term> {
        let kinds = self.replaced?;
        let head = function.as_head().filter(|&head| kinds.includes(head))?;
        let value = (self.root)(head, Spine::new(), depth);
        (value.under_lambdas().0 == function.under_lambdas().0).then_some(value)
    }

    fn rebuild(&mut self, term: &Term, depth: u32) -> Term {
        match term.shape() {
            Shape::Pi { name, domain, body } => {
                term.rebound(name.clone(), self.visit(domain, depth), self.visit(body, depth + 1))
            }
            Shape::Lam { name, body } => self
                .value_of(term, depth)
                .unwrap_or_else(|| Term::lam(name.clone(), self.visit(body, depth + 1))),
            Shape::App { head, spine } => {
                let spine = spine.iter().map(|argument| self.visit(argument, depth)).collect();
                (self.root)(*head, spine, depth)
            }
            Shape::Sort(_) | Shape::Literal(_) => term.clone(),
        }
    }
}

impl Term {
    /// The general traversal. `root` rebuilds each application in the subterms that are
    /// `affected`, from its head, its new spine and the number of binders above it.
    pub fn rebuild(
        &self,
        affected: impl Fn(&Term, u32) -> bool,
        root: impl FnMut(Head, Spine, u32) -> Term,
    ) -> Term {
        Rebuild { affected, root, replaced: None, done: FxHashMap::default() }.visit(self, 0)
    }

    /// Moves the term under `by` more binders.
    pub fn shift(&self, by: u32) -> Term {
        if by == 0 || self.loose() == 0 {
            return self.clone();
        }
        self.rebuild(
            |term, depth| term.loose() > depth,
            |head, spine, depth| match head {
                Head::Bound(index) if index >= depth => Term::app(Head::Bound(index + by), spine),
                head => Term::new(Shape::App { head, spine }),
            },
        )
    }

    /// The body of `values.len()` binders, with values put for them, outermost first.
    pub fn instantiate(&self, values: &[Term]) -> Term {
        self.instantiate_counting(values, &Work::default())
    }

    fn instantiate_counting(&self, values: &[Term], work: &Work) -> Term {
        let count = values.len() as u32;
        let root = |head, spine: Spine, depth| {
            work.add(1);
            match head {
                Head::Bound(index) if index >= depth + count => {
                    Term::app(Head::Bound(index - count), spine)
                }
                Head::Bound(index) if index >= depth => {
                    work.reduce(&values[(count - 1 - (index - depth)) as usize], depth, &spine)
                }
                head => Term::new(Shape::App { head, spine }),
            }
        };
        self.rebuild(|term, depth| term.loose() > depth, root)
    }

    /// The normal form of the term applied to arguments. On a type, it instantiates leading `{x}`.
    ///
    /// It ends because the terms are well typed, so callers must not pass terms that are not.
    pub fn apply(&self, arguments: &[Term]) -> Term {
        self.apply_counting(arguments, &Work::default())
    }

    fn apply_counting(&self, arguments: &[Term], work: &Work) -> Term {
        if arguments.is_empty() {
            return self.clone();
        }
        let (mut taken, mut body) = (0, self);
        while taken < arguments.len()
            && let Shape::Lam { body: inner, .. } | Shape::Pi { body: inner, .. } = body.shape()
        {
            (taken, body) = (taken + 1, inner);
        }
        if taken > 0 {
            let (taken, rest) = arguments.split_at(taken);
            return deeper(|| body.instantiate_counting(taken, work).apply_counting(rest, work));
        }
        match self.as_app() {
            Some((head, spine)) => Term::app(head, spine.iter().chain(arguments).cloned()),
            None => self.clone(),
        }
    }

    /// Puts a term for each head of the given kinds for which `value` has one. The values are
    /// not searched in turn.
    pub fn replace(&self, kinds: Occurs, mut value: impl FnMut(Head) -> Option<Term>) -> Term {
        let (affected, work) = (|term: &Term, _| term.has(kinds), Work::default());
        let root = |head, spine: Spine, depth| match kinds.includes(head).then(|| value(head)) {
            Some(Some(value)) => work.reduce(&value, depth, &spine),
            _ => Term::new(Shape::App { head, spine }),
        };
        Rebuild { affected, root, replaced: Some(kinds), done: FxHashMap::default() }.visit(self, 0)
    }

    /// Puts `values[v]` for each variable `v` that has one.
    pub fn substitute(&self, values: &[Option<Term>]) -> Term {
        self.replace(Occurs::VAR, |head| match head {
            Head::Var(variable) => values.get(variable.index())?.clone(),
            _ => None,
        })
    }

    /// Puts `rename(head)` for each head of the given kinds.
    pub fn rename(&self, kinds: Occurs, mut rename: impl FnMut(Head) -> Head) -> Term {
        self.rebuild(
            |term, _| term.has(kinds),
            |head, spine, _| {
                let head = if kinds.includes(head) { rename(head) } else { head };
                Term::new(Shape::App { head, spine })
            },
        )
    }

    /// The term as the body of one new binder for each of `heads`, outermost first. The heads are
    /// variables, unification variables, parameters or fresh names.
    pub fn bind(&self, heads: &[Head]) -> Term {
        let count = heads.len() as u32;
        let kinds = Occurs::VAR | Occurs::META | Occurs::PARAM | Occurs::FRESH;
        let mut table: Option<FxHashMap<Head, usize>> = None;
        let mut position = |head: Head| match heads.len() {
            _ if !kinds.includes(head) => None,
            ..32 => heads.iter().rev().position(|&bound| bound == head),
            count => {
                let all = || heads.iter().copied().zip((0..count).rev()).collect();
                table.get_or_insert_with(all).get(&head).copied()
            }
        };
        self.rebuild(
            |term, depth| term.has(kinds) || term.loose() > depth,
            |head, spine, depth| {
                let head = match (head, position(head)) {
                    (Head::Bound(index), _) if index >= depth => Head::Bound(index + count),
                    (_, Some(position)) => Head::Bound(depth + position as u32),
                    (head, None) => head,
                };
                Term::new(Shape::App { head, spine })
            },
        )
    }

    /// `head spine` as a canonical term of type `ty`. Only the arrows of `ty` are looked at.
    pub fn eta_expand(head: Head, spine: &[Term], ty: &Term) -> Term {
        let mut binders: Vec<(&Name, &Term)> = Vec::new();
        let mut rest = ty;
        while let Shape::Pi { name, domain, body } = rest.shape() {
            binders.push((name, domain));
            rest = body;
        }
        let count = binders.len() as u32;
        let head = if let Head::Bound(index) = head { Head::Bound(index + count) } else { head };
        let added = (0..count).rev().zip(&binders);
        let added = added.map(|(index, (_, domain))| {
            deeper(|| Term::eta_expand(Head::Bound(index), &[], domain))
        });
        let body = Term::app(head, spine.iter().map(|argument| argument.shift(count)).chain(added));
        binders.iter().rev().fold(body, |body, (name, _)| Term::lam((*name).clone(), body))
    }

    /// `h`, if the term is the η-expansion of `h` alone: `[x] [y] h x y`.
    pub fn as_head(&self) -> Option<Head> {
        self.expanded_head(|_| true)
    }

    /// [`Term::as_head`], which gives up before it looks at the arguments of an unwanted head.
    fn expanded_head(&self, is_wanted: impl Fn(Head) -> bool) -> Option<Head> {
        let (count, body) = self.under_lambdas();
        let (head, spine) = match body.as_app()? {
            (Head::Bound(index), spine) => (Head::Bound(index.checked_sub(count)?), spine),
            other => other,
        };
        let mut binders = (0..count).rev().zip(spine);
        let passes_its_binders = || binders.all(|(index, argument)| argument.is_bound(index));
        (spine.len() == count as usize && is_wanted(head)).then(passes_its_binders)?.then_some(head)
    }

    fn is_bound(&self, index: u32) -> bool {
        deeper(|| self.expanded_head(|head| head == Head::Bound(index))).is_some()
    }

    pub fn as_variable(&self) -> Option<VarId> {
        match self.as_head()? {
            Head::Var(variable) => Some(variable),
            _ => None,
        }
    }

    /// Visits subterms from left to right, parents first, with the number of binders above each.
    /// It looks inside those for which `visit` is true.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Term, u32) -> bool) {
        let mut pending: smallvec::SmallVec<[(&Term, u32); 16]> = smallvec::smallvec![(self, 0)];
        let mut seen = FxHashSet::default();
        while let Some((term, depth)) = pending.pop() {
            let is_new = !term.is_worth_remembering() || seen.insert((term.address(), depth));
            if is_new && visit(term, depth) {
                let start = pending.len();
                pending.extend(
                    term.shape().children().map(|(child, binders)| (child, depth + binders)),
                );
                pending[start..].reverse();
            }
        }
    }

    /// Visits the heads of the given kinds, from left to right.
    pub fn for_each_head(&self, kinds: Occurs, mut visit: impl FnMut(Head)) {
        self.walk(|term, _| {
            if let Some((head, _)) = term.as_app().filter(|&(head, _)| kinds.includes(head)) {
                visit(head);
            }
            term.has(kinds)
        });
    }

    /// The variables that occur, in order of first occurrence.
    pub fn variables(&self) -> VarSet {
        let mut found = VarSet::default();
        self.for_each_head(Occurs::VAR, |head| {
            if let Head::Var(variable) = head {
                found.insert(variable);
            }
        });
        found
    }

    /// Whether the free de Bruijn index occurs.
    pub fn mentions_bound(&self, index: u32) -> bool {
        let mut found = false;
        self.walk(|term, depth| {
            found |= term.loose() == index + depth + 1
                || matches!(term.as_app(), Some((Head::Bound(at), _)) if at == index + depth);
            !found && term.loose() > index + depth
        });
        found
    }
}
