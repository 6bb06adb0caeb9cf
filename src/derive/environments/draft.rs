//! One rule or clause of the environment machine while it is being written.
//!
//! Invariant: `premises` is well moded from left to right, and each source variable that has been
//! matched so far is `held` by variables of the new rule.

use super::layout::Forms;
use super::pass::Pass;
use super::sorts::Argument;
use super::vocabulary::Word;
use crate::diagnostic::Halt;
use crate::lf::{Connective, ConstId, Declaration, Head, Name, Term, VarId};
use crate::rules::Variables;

pub type Outcome<T> = Result<T, Halt>;

/// How the new rule holds a term of the old one.
#[derive(Clone)]
pub enum Held {
    /// As it is. Where its sort changes, it is a literal or a fresh name that is not yet wrapped.
    Data(Term),
    Value(Term, Forms),
    /// Under the term's own binders come the variables of the environment.
    Code {
        code: Term,
        environment: Term,
    },
}

/// A variable of the source rule.
pub struct Meta {
    pub name: Name,
    pub argument: Argument,
    pub held: Option<Held>,
}

pub struct Draft<'p, 'a> {
    pub pass: &'p mut Pass<'a>,
    /// The source declaration, which errors name.
    origin: ConstId,
    pub metas: Vec<Meta>,
    pub variables: Variables,
    pub premises: Vec<Term>,
    /// Parts of patterns that can only be compared once their variables are known, each with
    /// what stands in its place.
    pub deferred: Vec<(Term, Argument, Held)>,
}

impl<'p, 'a> Draft<'p, 'a> {
    pub fn new(pass: &'p mut Pass<'a>, origin: ConstId, variables: &Variables) -> Draft<'p, 'a> {
        let metas = variables.iter().map(|(_, variable)| Meta {
            name: variable.name.clone(),
            argument: pass.source.sorts.argument(&variable.ty),
            held: None,
        });
        let metas = metas.collect();
        let variables = Variables::default();
        Draft { pass, origin, metas, variables, premises: Vec::new(), deferred: Vec::new() }
    }

    pub fn refusal(&self, reason: &str) -> Halt {
        self.pass.source.refusal(self.origin, reason).into()
    }

    pub fn term(&mut self, word: Word, spine: impl IntoIterator<Item = Term>) -> Term {
        self.pass.vocabulary.term(word, spine)
    }

    /// Adds a side condition.
    pub fn require(&mut self, word: Word, spine: impl IntoIterator<Item = Term>) {
        let goal = self.term(word, spine);
        self.premises.push(goal);
    }

    /// A new variable of the new rule.
    pub fn variable(&mut self, name: &str, ty: Word) -> Term {
        let ty = self.term(ty, []);
        self.typed_variable(name, ty)
    }

    pub fn typed_variable(&mut self, name: &str, ty: Term) -> Term {
        let is_free = |name: &String| self.variables.iter().all(|(_, other)| *other.name != **name);
        let mut names =
            std::iter::successors(Some(name.to_owned()), |name| Some(format!("{name}'")));
        let name = names.find(is_free).unwrap_or_default();
        let variable = self.variables.add(name.into(), ty);
        self.variables.term(variable)
    }

    /// A new source variable for each argument, for rules that hold of any arguments.
    pub fn generic(&mut self, stem: &str, arguments: &[Argument]) -> Vec<Term> {
        let first = self.metas.len();
        self.metas.extend(arguments.iter().zip(1..).map(|(argument, number)| {
            let name =
                if arguments.len() == 1 { stem.to_owned() } else { format!("{stem}{number}") };
            Meta { name: name.into(), argument: argument.clone(), held: None }
        }));
        generic(first, arguments)
    }

    pub fn held(&self, variable: VarId) -> Outcome<Held> {
        let Meta { name, held, .. } = &self.metas[variable.index()];
        held.clone().ok_or_else(|| self.refusal(&format!("it uses `{name}` before that is known")))
    }

    pub fn is_known(&self, term: &Term) -> bool {
        term.variables().iter().all(|variable| self.metas[variable.index()].held.is_some())
    }

    /// `head <- premises`
    pub fn into_clause(self, name: Name, head: Term) -> Declaration {
        self.variables.clause(name, head, &self.premises)
    }

    /// `premises >-> exists fresh. conclusion`
    pub fn into_rule(self, name: Name, fresh: &[VarId], conclusion: Vec<Term>) -> Declaration {
        self.variables.rewriting_rule(name, self.premises, fresh, conclusion)
    }
}

/// Variables for these arguments, numbered from `first`.
pub fn generic(first: usize, arguments: &[Argument]) -> Vec<Term> {
    let variable = |(argument, number): (&Argument, u32)| {
        let bound = (0..argument.binders()).rev().map(|index| Term::app(Head::Bound(index), []));
        let body = Term::app(Head::Var(VarId(number)), bound);
        (0..argument.binders()).fold(body, |body, _| Term::lam("x".into(), body))
    };
    arguments.iter().zip(first as u32..).map(variable).collect()
}

impl Variables {
    /// Declares `body`, with the variables that it needs as implicit arguments.
    fn generalize(&self, name: Name, body: &Term) -> Declaration {
        let used = self.with_dependencies(body.variables());
        Declaration { implicit: used.len(), ..Declaration::new(name, self.quantify(&used, body)) }
    }

    /// Declares `head <- premises`.
    pub(super) fn clause(&self, name: Name, head: Term, premises: &[Term]) -> Declaration {
        self.generalize(
            name,
            &premises.iter().fold(head, |rest, goal| Term::arrow(goal.clone(), &rest)),
        )
    }

    /// Declares `premises >-> exists fresh. conclusion`.
    pub(in crate::derive) fn rewriting_rule(
        &self,
        name: Name,
        premises: Vec<Term>,
        fresh: &[VarId],
        conclusion: Vec<Term>,
    ) -> Declaration {
        let conclusion = fresh.iter().rev().fold(Term::fuse(conclusion), |body, &variable| {
            let binder = Term::lam(self[variable].name.clone(), body.bind(&[Head::Var(variable)]));
            Term::connective(Connective::Exists, [self[variable].ty.clone(), binder])
        });
        self.generalize(
            name,
            &Term::connective(Connective::Left, [Term::fuse(premises), conclusion]),
        )
    }
}
