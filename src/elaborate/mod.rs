//! From surface trees to canonical terms.

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Declaration, Mode, Name, Signature, Term, VarId};
use crate::limits::Budget;
use crate::rules::{Query, Question, Variables};
use crate::syntax::{self, Binder, Declared, Expr};

/// Questions that share their unknowns.
#[derive(Clone, Debug)]
pub struct Questions {
    pub variables: Variables,
    /// The unknowns that the user named.
    pub named: Vec<VarId>,
    pub questions: Vec<Question>,
}

fn unavailable<T>() -> Result<T, Halt> {
    Err(Diagnostic::new("elaboration is not available").into())
}

/// A declaration or definition, with its implicit arguments abstracted.
pub fn declaration(_: &Signature, _: &Declared, _: &Budget) -> Result<Declaration, Halt> {
    unavailable()
}

/// One query. The start of a trace must be closed.
pub fn query(_: &Signature, _: &syntax::Question, _: &Budget) -> Result<Query, Halt> {
    unavailable()
}

/// Several questions, where a start may use the unknowns of earlier ones.
pub fn questions(_: &Signature, _: &[syntax::Question], _: &Budget) -> Result<Questions, Halt> {
    unavailable()
}

/// `name : ty = value`, with the unification variables that proof search left as implicit arguments.
pub fn close(_: &Signature, _name: Name, _value: &Term, _ty: &Term) -> Result<Declaration, Halt> {
    unavailable()
}

/// The judgment of `%mode +{x:A} -{y:B} judgment …`, and the mode written for each argument.
pub fn full_mode(
    _: &Signature,
    _binders: &[(Mode, Binder)],
    _atom: &Expr,
    _: &Budget,
) -> Result<(ConstId, Vec<Option<Mode>>), Halt> {
    unavailable()
}
