//! The binders in scope during the second phase, and unification variables raised over them.
//!
//! An arrow's range lies under a binder too, but an anonymous one, which nothing can mention.

use super::approximate::Approximations;
use super::subordination::Subordination;
use crate::lf::unify::Unifier;
use crate::lf::{Head, Name, Shape, Signature, Spine, Term};

/// As in Twelf, a hole may mention this many outer binders even if no constant declared so far
/// could hold them. Only deeper nests are pruned by subordination.
const ALWAYS_RAISED: usize = 8;

struct Named {
    name: Name,
    /// The number of binders outside this one.
    level: u32,
    /// The type as it is without the anonymous binders.
    ty: Term,
}

/// What can be applied to arguments.
pub enum Function {
    Head(Head),
    Canonical(Term),
}

impl Function {
    /// The application as a canonical term of type `ty`.
    pub fn apply(self, spine: &[Term], ty: &Term) -> Term {
        match self {
            Function::Head(head) => Term::eta_expand(head, spine, ty),
            Function::Canonical(function) => function.apply(spine),
        }
    }
}

/// A variable of the source text, with the number of binders at which its meaning was given.
struct Variable {
    meaning: Function,
    ty: Term,
    level: u32,
}

pub struct Context<'a> {
    subordination: Subordination<'a>,
    /// One for each named binder, and one for each variable that stands for a term.
    variables: Vec<Variable>,
    named: Vec<Named>,
    depth: u32,
}

impl<'a> Context<'a> {
    /// A context with no binder.
    pub fn new(signature: &'a Signature, types: &'a Approximations) -> Context<'a> {
        let subordination = Subordination::new(signature, types);
        Context { subordination, variables: Vec::new(), named: Vec::new(), depth: 0 }
    }

    /// Enters a binder, named or anonymous.
    pub fn enter(&mut self, binder: Option<(&Name, &Term)>) {
        if let Some((name, ty)) = binder {
            let (name, level) = (name.clone(), self.depth);
            self.named.push(Named { name, level, ty: self.without_anonymous(ty) });
            let meaning = Function::Head(Head::Bound(0));
            self.variables.push(Variable { meaning, ty: ty.clone(), level });
        }
        self.depth += 1;
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
        if self.named.pop_if(|named| named.level == self.depth).is_some() {
            self.variables.pop();
        }
    }

    /// Adds a variable that stands for a term, and no binder.
    pub fn define(&mut self, value: Term, ty: Term) {
        self.variables.push(Variable {
            meaning: Function::Canonical(value),
            ty,
            level: self.depth,
        });
    }

    pub fn undefine(&mut self) {
        self.variables.pop();
    }

    /// The variable at this position from the outside, and its type.
    pub fn variable(&self, position: usize) -> (Function, Term) {
        let Variable { meaning, ty, level } = &self.variables[position];
        let distance = self.depth - level;
        let meaning = match meaning {
            Function::Head(_) => Function::Head(Head::Bound(distance - 1)),
            Function::Canonical(value) => Function::Canonical(value.shift(distance)),
        };
        (meaning, ty.shift(distance))
    }

    /// A name for each binder, outermost first.
    pub fn names(&self) -> Vec<Name> {
        let mut names = vec![Name::from("_"); self.depth as usize];
        self.named.iter().for_each(|named| names[named.level as usize] = named.name.clone());
        names
    }

    /// A canonical term of this type that can become any term over the named binders.
    pub fn hole(&mut self, unifier: &mut Unifier, ty: &Term) -> Term {
        let (kept, raised) = self.raise(&self.without_anonymous(ty));
        let arguments = kept.into_iter().map(|position| {
            let named = &self.named[position];
            Term::eta_expand(Head::Bound(self.depth - 1 - named.level), &[], &named.ty)
        });
        let arguments: Vec<Term> = arguments.collect();
        Term::eta_expand(Head::Meta(unifier.fresh(Some(raised))), &arguments, ty)
    }

    /// The positions of the binders that a hole takes as arguments, and its type as a function.
    fn raise(&mut self, ty: &Term) -> (Vec<usize>, Term) {
        let (mut kept, mut raised) = (Vec::new(), ty.clone());
        for (position, named) in self.named.iter().enumerate().rev() {
            if position < ALWAYS_RAISED
                || self.subordination.may_occur(&named.ty, ty)
                || raised.mentions_bound(0)
            {
                kept.push(position);
                raised = Term::pi(named.name.clone(), named.ty.clone(), raised);
            } else {
                // The binder is not used, so any term will do for it.
                raised = raised.instantiate(std::slice::from_ref(ty));
            }
        }
        kept.reverse();
        (kept, raised)
    }

    /// A hole for each argument of a function of this type, and the type of the application.
    pub fn holes(&mut self, unifier: &mut Unifier, ty: &Term) -> (Spine, Term) {
        let (mut spine, mut rest) = (Spine::new(), ty);
        while let Shape::Pi { domain, body, .. } = rest.shape() {
            spine.push(self.hole(unifier, &domain.instantiate(&spine)));
            rest = body;
        }
        let result = rest.instantiate(&spine);
        (spine, result)
    }

    fn without_anonymous(&self, term: &Term) -> Term {
        if self.named.len() == self.depth as usize {
            return term.clone();
        }
        term.rebuild(
            |part, inner| part.loose() > inner,
            |head, spine, inner| match head {
                Head::Bound(index) if index >= inner => {
                    let level = self.depth - 1 - (index - inner);
                    let later = self.named.len() - self.named.partition_point(|n| n.level <= level);
                    Term::app(Head::Bound(inner + later as u32), spine)
                }
                head => Term::new(Shape::App { head, spine }),
            },
        )
    }
}
