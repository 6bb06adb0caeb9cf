//! The binders in scope during the second phase, and unification variables raised over them.
//!
//! An arrow's range lies under a binder too, but an anonymous one, which nothing can mention.

use crate::lf::unify::Unifier;
use crate::lf::{Head, Name, Shape, Spine, Term};

struct Named {
    name: Name,
    /// The number of binders outside this one.
    level: u32,
    ty: Term,
    /// The type as it is without the anonymous binders.
    raised: Term,
}

#[derive(Default)]
pub struct Context {
    named: Vec<Named>,
    depth: u32,
}

impl Context {
    /// Enters a binder, named or anonymous.
    pub fn enter(&mut self, binder: Option<(&Name, &Term)>) {
        if let Some((name, ty)) = binder {
            let (name, raised) = (name.clone(), self.without_anonymous(ty));
            self.named.push(Named { name, level: self.depth, ty: ty.clone(), raised });
        }
        self.depth += 1;
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
        self.named.pop_if(|named| named.level == self.depth);
    }

    /// The named variable at this position from the outside, and its type.
    pub fn variable(&self, position: usize) -> (Head, Term) {
        let named = &self.named[position];
        let distance = self.depth - named.level;
        (Head::Bound(distance - 1), named.ty.shift(distance))
    }

    /// A name for each binder, outermost first.
    pub fn names(&self) -> Vec<Name> {
        let mut names = vec![Name::from("_"); self.depth as usize];
        self.named.iter().for_each(|named| names[named.level as usize] = named.name.clone());
        names
    }

    /// A canonical term of this type that can become any term over the named binders.
    pub fn hole(&self, unifier: &mut Unifier, ty: &Term) -> Term {
        let raised = self.named.iter().rfold(self.without_anonymous(ty), |body, named| {
            Term::pi(named.name.clone(), named.raised.clone(), body)
        });
        let arguments = self.named.iter().map(|named| {
            Term::eta_expand(Head::Bound(self.depth - 1 - named.level), &[], &named.ty)
        });
        let arguments: Vec<Term> = arguments.collect();
        Term::eta_expand(Head::Meta(unifier.fresh(Some(raised))), &arguments, ty)
    }

    /// A hole for each argument of a function of this type, and the type of the application.
    pub fn holes(&self, unifier: &mut Unifier, ty: &Term) -> (Spine, Term) {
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
