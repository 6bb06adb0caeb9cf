//! From big-step rules to machines. Each pass takes a signature to a well-typed signature.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{ConstId, Name, Signature};
use crate::rules::Translation;
use crate::source::Span;

/// `%operationalize judgment ~> eval retn.`
#[derive(Clone, Debug)]
pub struct Request {
    pub judgment: ConstId,
    pub eval: Name,
    pub retn: Name,
    pub span: Option<Span>,
}

/// A judgment of a machine, with the predicates that [`declare`] gave it.
#[derive(Clone, Debug)]
pub struct Entry {
    pub judgment: ConstId,
    pub eval: ConstId,
    pub retn: ConstId,
    pub span: Option<Span>,
}

/// How far the derivation goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Big-step rules, with those that begin alike merged.
    Factored,
    /// Ordered rules that leave a nested rule for each result they await.
    Nested,
    /// Flat ordered rules over frames: a substructural operational semantics.
    #[default]
    Ssos,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub stage: Stage,
    pub environments: bool,
    pub compress: bool,
    pub destinations: bool,
    pub parallel: bool,
    /// Split the machine into a compiler and a virtual machine.
    pub separate: bool,
}

#[derive(Clone)]
pub struct Machine {
    /// An extension of the source signature, in which queries are read and answers printed.
    pub signature: Signature,
    /// Every judgment of the machine, those that joined by mutual recursion too.
    pub entries: Vec<Entry>,
    /// The rewriting rules to run, those written by hand too.
    pub rules: Vec<ConstId>,
    pub frames: Vec<ConstId>,
    /// Groups of source rules that can apply to the same state. Empty if the machine is deterministic.
    pub overlaps: Vec<Vec<ConstId>>,
    /// Set if the rules run on states in another form than the user's.
    pub translation: Option<Arc<dyn Translation>>,
}

/// Declares the predicates of a request, so that later declarations and queries can use them.
/// Predicates that an earlier request declared are shared.
pub fn declare(_signature: &mut Signature, request: &Request) -> Result<Entry, Diagnostic> {
    Err(Diagnostic::new("machines cannot be derived").at(request.span.clone()))
}

/// Derives the machine of the entries. With none, it is the rules that were written by hand.
pub fn machine(
    _signature: &Signature,
    _entries: &[Entry],
    _options: &Options,
) -> Result<Machine, Halt> {
    Err(Diagnostic::new("machines cannot be derived").into())
}
