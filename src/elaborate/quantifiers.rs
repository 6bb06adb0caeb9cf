//! Fixes, once and for all, which binders of a declaration are premises and assumptions.
//!
//! As in Twelf, `{x:A} B` in a declaration is `A -> B` if `x` does not occur in `B` when the
//! declaration is read. In a query it is always a parameter. Later substitution changes neither.

use crate::lf::{Occurs, Shape, Term};
use crate::limits::deeper_or;
use crate::rules::Clause;

/// The closed term, with an arrow for each `{x:A} B` in which `x` does not occur.
pub fn settled(term: &Term) -> Term {
    let mut has_quantifier = false;
    term.walk(|part, _| {
        has_quantifier |= part.is_marked_quantifier();
        !has_quantifier && may_hold_types(part)
    });
    if has_quantifier { settle(term, &mut Vec::new()) } else { term.clone() }
}

/// False for objects and atoms.
fn may_hold_types(term: &Term) -> bool {
    term.has(Occurs::BINDER) && (term.as_app().is_none() || term.as_connective().is_some())
}

/// `is_used` has an entry for each binder above the term, outermost first.
fn settle(term: &Term, is_used: &mut Vec<bool>) -> Term {
    let under = |body: &Term, is_used: &mut Vec<bool>| {
        is_used.push(false);
        (settle(body, is_used), is_used.pop() == Some(true))
    };
    deeper_or(term.clone(), || match term.shape() {
        Shape::Pi { name, domain, body } => {
            let (domain, (body, occurs)) = (settle(domain, is_used), under(body, is_used));
            match occurs {
                true => term.rebound(name.clone(), domain, body),
                false => Term::pi(name.clone(), domain, body),
            }
        }
        Shape::Lam { name, body } => Term::lam(name.clone(), under(body, is_used).0),
        Shape::App { head, spine } if may_hold_types(term) => {
            Term::app(*head, spine.iter().map(|part| settle(part, is_used)))
        }
        _ => {
            Clause::mark_uses(term, is_used);
            term.clone()
        }
    })
}
