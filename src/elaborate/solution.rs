//! Makes a definition of what proof search found. The search leaves its open variables untyped,
//! so each gets its type from a place where it stands as a pattern.

use rustc_hash::FxHashMap;

use super::generalize::Telescope;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Declaration, Head, Name, Occurs, Shape, Signature, Term};
use crate::limits::deeper_or;

/// `name : ty = value`, with the unification variables that proof search left as implicit arguments.
pub fn close(
    signature: &Signature,
    name: Name,
    value: &Term,
    ty: &Term,
) -> Result<Declaration, Halt> {
    let mut typing = Typing { signature, types: FxHashMap::default(), parameters: Vec::new() };
    typing.visit(ty, None);
    typing.visit(value, Some(ty));
    let mut telescope = Telescope::default();
    let type_of = |head| typing.types.get(&head).cloned();
    if [ty, value].into_iter().any(|term| telescope.collect(term, &type_of).is_err()) {
        let message =
            format!("the solution for `{name}` leaves a part open whose type is ambiguous");
        return Err(Diagnostic::new(message).help("give the goal more of its arguments").into());
    }
    Ok(telescope.declaration(signature, name, ty, Some(value)))
}

struct Typing<'a> {
    signature: &'a Signature,
    types: FxHashMap<Head, Term>,
    /// The name and type of each `Head::Param`.
    parameters: Vec<(Name, Term)>,
}

impl Typing<'_> {
    /// Visits an object of the given type, or with none a type.
    fn visit(&mut self, term: &Term, ty: Option<&Term>) {
        if !term.has(Occurs::META) {
            return;
        }
        deeper_or((), || match (term.shape(), ty.map(Term::shape)) {
            (Shape::Pi { name, domain, .. }, _) => {
                self.visit(domain, None);
                let parameter = [self.parameter(name, domain)];
                self.visit(&term.apply(&parameter), None);
            }
            (Shape::Lam { name, .. }, Some(Shape::Pi { domain, body, .. })) => {
                let parameter = [self.parameter(name, domain)];
                self.visit(&term.apply(&parameter), Some(&body.instantiate(&parameter)));
            }
            (Shape::App { head, spine }, _) => self.application(*head, spine, ty),
            _ => {}
        });
    }

    fn parameter(&mut self, name: &Name, ty: &Term) -> Term {
        self.parameters.push((name.clone(), ty.clone()));
        Term::eta_expand(Head::Param(self.parameters.len() as u32 - 1), &[], ty)
    }

    fn application(&mut self, head: Head, spine: &[Term], ty: Option<&Term>) {
        let head_type = match head {
            Head::Const(id) => Some(self.signature[id].classifier.clone()),
            Head::Param(index) => self.parameters.get(index as usize).map(|(_, ty)| ty.clone()),
            _ => self.types.get(&head).cloned(),
        };
        let Some(head_type) = head_type else {
            let raised = ty.and_then(|ty| self.raise(spine, ty));
            return self.types.extend(raised.map(|raised| (head, raised)));
        };
        let mut rest = &head_type;
        for (position, argument) in spine.iter().enumerate() {
            let Shape::Pi { domain, body, .. } = rest.shape() else { return };
            self.visit(argument, Some(&domain.instantiate(&spine[..position])));
            rest = body;
        }
    }

    /// The type of a function that yields `ty` for these arguments, if they are parameters.
    fn raise(&self, spine: &[Term], ty: &Term) -> Option<Term> {
        let raised = spine.iter().try_rfold(ty.clone(), |body, argument| {
            let Head::Param(index) = argument.as_head()? else { return None };
            let (name, domain) = self.parameters.get(index as usize)?.clone();
            Some(Term::pi(name, domain, body.bind(&[Head::Param(index)])))
        });
        raised.filter(|raised| !raised.has(Occurs::PARAM))
    }
}
