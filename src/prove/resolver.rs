//! The steps of backward search: building a goal, entering a binder, and matching a clause's head.
//!
//! Which step to take is the caller's choice. Proof search takes them in Twelf's order, and the
//! generator of test cases by size or at random.
//!
//! Invariants:
//! - A goal that was built has no free index and no variable, only unification variables.
//! - A ground argument is shared with the clauses that receive it, and never visited.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Prover;
use super::procedure::{Compiled, Key, Keys, Pattern, Procedure};
use crate::lf::unify::{Mark, Unifier};
use crate::lf::{ConstId, Head, MetaId, Occurs, Term, VarId};
use crate::limits::deeper;

/// Where the values of the variables of one use of a clause begin.
#[derive(Clone, Copy, Default)]
pub struct Frame(u32);

/// The hypotheses in scope: one more than the position of the newest. The default has none.
#[derive(Clone, Copy, Default)]
pub struct Scope(u32);

struct Hypothesis {
    ty: Term,
    family: Option<ConstId>,
    compiled: Arc<Compiled>,
    older: Scope,
    /// Whether a unification variable occurs in this one or an older one.
    is_open: bool,
}

/// A clause to try.
#[derive(Clone)]
pub enum Candidate<'a> {
    Declared(&'a Compiled),
    Assumed(Arc<Compiled>),
}

impl Deref for Candidate<'_> {
    type Target = Compiled;

    fn deref(&self) -> &Compiled {
        match self {
            Candidate::Declared(compiled) => compiled,
            Candidate::Assumed(compiled) => compiled,
        }
    }
}

/// The clauses not yet tried on a goal: hypotheses from the newest, then declarations in order.
#[derive(Clone)]
pub struct Candidates<'a> {
    family: ConstId,
    keys: Keys,
    hypotheses: Scope,
    procedure: &'a Procedure,
    positions: &'a [u32],
}

impl Candidates<'_> {
    /// Whether the clause takes apart an argument that the goal gives.
    pub fn direct(&self, clause: &Compiled) -> bool {
        clause.shares_a_root(&self.keys)
    }
}

/// A moment to which a resolver can go back.
#[derive(Clone, Copy)]
pub struct ResolverMark {
    unifier: Mark,
    slots: u32,
    hypotheses: u32,
}

pub struct Resolver<'a> {
    pub prover: &'a Prover,
    pub unifier: Unifier,
    /// The frames, end to end. A slot is empty only while its clause's head is being matched.
    slots: Vec<Option<Term>>,
    hypotheses: Vec<Hypothesis>,
    /// The first unification variables as terms. Backtracking makes the same ones again and again.
    unknowns: Vec<Term>,
}

/// The most entries of [`Resolver::unknowns`].
const UNKNOWNS_KEPT: usize = 1024;
/// Templates up to this size are built by plain recursion.
const SMALL: usize = 64;

/// The higher-order parts of a head, each with the term that it has to match.
type Deferred<'p> = SmallVec<[(&'p Term, Term); 2]>;

impl<'a> Resolver<'a> {
    pub fn new(prover: &'a Prover) -> Resolver<'a> {
        let (slots, hypotheses, unknowns) = Default::default();
        Resolver { prover, unifier: Unifier::default(), slots, hypotheses, unknowns }
    }

    pub fn mark(&self) -> ResolverMark {
        let (slots, hypotheses) = (self.slots.len() as u32, self.hypotheses.len() as u32);
        ResolverMark { unifier: self.unifier.mark(), slots, hypotheses }
    }

    pub fn undo(&mut self, mark: ResolverMark) {
        self.unifier.undo(mark.unifier);
        self.slots.truncate(mark.slots as usize);
        self.hypotheses.truncate(mark.hypotheses as usize);
    }

    /// How many variables the clauses used since the mark have.
    pub(super) fn growth(&self, mark: ResolverMark) -> usize {
        self.slots.len() - mark.slots as usize
    }

    /// A new unification variable. It is not η-expanded, so it can be applied to any spine.
    pub fn unknown(&mut self) -> Term {
        let meta = self.unifier.fresh(None);
        let term = |number| Term::app(Head::Meta(MetaId(number)), []);
        if meta.0 as usize >= UNKNOWNS_KEPT {
            return term(meta.0);
        }
        self.unknowns.extend((self.unknowns.len() as u32..=meta.0).map(term));
        self.unknowns[meta.0 as usize].clone()
    }

    pub fn unify(&mut self, left: &Term, right: &Term) -> bool {
        self.unifier.unify_directly(left, right).is_ok()
    }

    /// A frame of `count` variables. Those with no known value get new unification variables.
    pub fn frame(&mut self, count: usize, known: &[Option<Term>]) -> Frame {
        let frame = Frame(self.slots.len() as u32);
        self.slots.extend(known.iter().take(count).cloned());
        self.slots.resize(frame.0 as usize + count, None);
        self.complete(frame);
        frame
    }

    fn complete(&mut self, newest: Frame) {
        for position in newest.0 as usize..self.slots.len() {
            if self.slots[position].is_none() {
                self.slots[position] = Some(self.unknown());
            }
        }
    }

    fn slot(&mut self, frame: Frame, variable: VarId) -> &mut Option<Term> {
        &mut self.slots[frame.0 as usize + variable.index()]
    }

    /// A part of a clause, with the values that a frame gives its variables.
    pub fn build(&mut self, template: &Term, frame: Frame) -> Term {
        self.build_with(template, frame, false)
    }

    /// Like [`Resolver::build`]. A variable that an earlier premise solved is resolved here, once,
    /// so that the clauses that receive it see at a glance that it is ground.
    pub(super) fn build_premise(&mut self, template: &Term, frame: Frame) -> Term {
        self.build_with(template, frame, true)
    }

    fn build_with(&mut self, template: &Term, frame: Frame, resolves: bool) -> Term {
        match template.as_app() {
            _ if !template.has(Occurs::VAR) => template.clone(),
            Some((Head::Var(variable), [])) => self.read(variable, frame, resolves),
            Some((head @ Head::Const(_), spine)) if template.size() < SMALL => {
                Term::app(head, spine.iter().map(|part| self.build_with(part, frame, resolves)))
            }
            _ => template.replace(Occurs::VAR, |head| match head {
                Head::Var(variable) => Some(self.read(variable, frame, resolves)),
                _ => None,
            }),
        }
    }

    fn read(&mut self, variable: VarId, frame: Frame, resolves: bool) -> Term {
        let Some(stored) = &self.slots[frame.0 as usize + variable.index()] else {
            let unknown = self.unknown();
            return self.slot(frame, variable).insert(unknown).clone();
        };
        let value = self.unifier.follow(stored);
        let was_solved = value.address() != stored.address();
        if resolves && was_solved { self.unifier.resolve(value) } else { value.clone() }
    }

    /// Like [`Resolver::build`], with every solved unification variable replaced.
    pub fn value(&mut self, template: &Term, frame: Frame) -> Term {
        let built = self.build(template, frame);
        self.unifier.resolve(&built)
    }

    /// Whether no equation is postponed.
    pub fn is_settled(&self) -> bool {
        self.unifier.constraints().next().is_none()
    }

    /// The scope with one more hypothesis, which `name` proves.
    pub fn assume(&mut self, name: Head, ty: &Term, older: Scope) -> Scope {
        let compiled = Arc::new(Compiled::new(name, ty));
        let family = compiled.clause.head.as_constant().map(|(family, _)| family);
        let is_open = ty.has(Occurs::META) || self.is_open(older);
        self.hypotheses.push(Hypothesis { ty: ty.clone(), family, compiled, older, is_open });
        Scope(self.hypotheses.len() as u32)
    }

    /// Enters the binder of a goal, and gives the new parameter, goal and scope. The parameter is a
    /// hypothesis unless the binder [is a quantifier](Term::is_quantifier).
    pub fn enter(&mut self, goal: &Term, domain: &Term, scope: Scope) -> (Head, Term, Scope) {
        let parameter = self.unifier.parameter();
        let inner = goal.apply(&[Term::eta_expand(parameter, &[], domain)]);
        let scope =
            if goal.is_quantifier() { scope } else { self.assume(parameter, domain, scope) };
        (parameter, inner, scope)
    }

    fn newest(&self, scope: Scope) -> Option<&Hypothesis> {
        Some(&self.hypotheses[scope.0.checked_sub(1)? as usize])
    }

    /// Whether using a hypothesis could solve a unification variable that the goal does not show.
    pub(super) fn is_open(&self, scope: Scope) -> bool {
        self.newest(scope).is_some_and(|hypothesis| hypothesis.is_open)
    }

    /// The hypotheses in scope with their types, newest first.
    pub fn assumptions(&self, scope: Scope) -> impl Iterator<Item = (Head, &Term)> {
        std::iter::successors(self.newest(scope), |hypothesis| self.newest(hypothesis.older))
            .map(|hypothesis| (hypothesis.compiled.name, &hypothesis.ty))
    }

    /// The term with no solved unification variable at its head.
    fn exposed<'t>(&'t self, term: &'t Term) -> Cow<'t, Term> {
        let term = self.unifier.follow(term);
        match term.as_app() {
            Some((Head::Meta(_), [_, ..])) => Cow::Owned(self.unifier.expose(term)),
            _ => Cow::Borrowed(term),
        }
    }

    pub fn candidates(&self, family: ConstId, arguments: &[Term], scope: Scope) -> Candidates<'a> {
        let procedure: &'a Procedure = self.prover.procedure(family);
        let keys: Keys =
            arguments.iter().map(|argument| Key::of(&self.exposed(argument))).collect();
        let positions = procedure.shortlist(&keys);
        Candidates { family, keys, hypotheses: scope, procedure, positions }
    }

    /// Takes the next clause whose head may match.
    pub fn next_candidate(&self, left: &mut Candidates<'a>) -> Option<Candidate<'a>> {
        while let Some(hypothesis) = self.newest(left.hypotheses) {
            left.hypotheses = hypothesis.older;
            if hypothesis.family == Some(left.family) && hypothesis.compiled.may_match(&left.keys) {
                return Some(Candidate::Assumed(hypothesis.compiled.clone()));
            }
        }
        while let Some(&position) = left.positions.split_off_first() {
            let signature = self.prover.signature();
            if let Some(clause) = left.procedure.candidate(signature, position as usize, &left.keys)
            {
                return Some(Candidate::Declared(clause));
            }
        }
        None
    }

    /// Unifies a clause's head with the arguments of a goal, and gives the frame of its variables.
    /// After a failure the resolver must be undone.
    pub fn match_head(&mut self, compiled: &Compiled, arguments: &[Term]) -> Option<Frame> {
        let frame = Frame(self.slots.len() as u32);
        self.slots.resize(self.slots.len() + compiled.clause.variables.len(), None);
        let mut deferred = Deferred::new();
        let matches = self.match_all(&compiled.patterns, arguments, frame, &mut deferred)
            && deferred.iter().all(|(template, term)| self.build_and_unify(template, frame, term));
        matches.then(|| {
            self.complete(frame);
            frame
        })
    }

    fn build_and_unify(&mut self, template: &Term, frame: Frame, term: &Term) -> bool {
        let built = self.build(template, frame);
        self.unify(&built, term)
    }

    fn match_all<'p>(
        &mut self,
        patterns: &'p [Pattern],
        terms: &[Term],
        frame: Frame,
        deferred: &mut Deferred<'p>,
    ) -> bool {
        let mut pairs = patterns.iter().zip(terms);
        pairs.all(|(pattern, term)| self.match_one(pattern, term, frame, deferred))
    }

    fn match_one<'p>(
        &mut self,
        pattern: &'p Pattern,
        term: &Term,
        frame: Frame,
        deferred: &mut Deferred<'p>,
    ) -> bool {
        match pattern {
            Pattern::Variable(variable, template) => match self.slot(frame, *variable) {
                empty @ None => *empty = Some(term.clone()),
                Some(_) => return self.build_and_unify(template, frame, term),
            },
            Pattern::Fixed(fixed) => return self.unify(fixed, term),
            Pattern::HigherOrder(template) => deferred.push((template, term.clone())),
            Pattern::Rigid(head, patterns, template) => {
                let is_flexible = matches!(term.as_app(), Some((Head::Meta(_), _)));
                let exposed = is_flexible.then(|| self.exposed(term).into_owned());
                let term = exposed.as_ref().unwrap_or(term);
                return match term.as_app() {
                    Some((Head::Meta(_), _)) => self.build_and_unify(template, frame, term),
                    Some((other, _)) if other != *head => false,
                    Some((_, terms)) if template.size() < SMALL => {
                        self.match_all(patterns, terms, frame, deferred)
                    }
                    Some((_, terms)) => deeper(|| self.match_all(patterns, terms, frame, deferred)),
                    None => false,
                };
            }
        }
        true
    }
}
