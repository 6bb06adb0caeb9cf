//! Queries as text, which is read once the signature that it speaks of is known.

use crate::derive::Entry;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Signature, VarId};
use crate::limits::Budget;
use crate::rules::{Query, Question, Variables};
use crate::source::{Source, Span};
use crate::syntax::Dialect;

/// A query that is not yet elaborated: it may mention frames, which only a machine declares.
#[derive(Clone, Debug)]
pub struct QueryText {
    pub span: Span,
    pub dialect: Dialect,
    /// Set this under `-j`: a query that could be a judgment is then the start of a trace.
    pub prefers_trace: bool,
}

impl QueryText {
    /// A query from the command line, in the dialect of [`super::Loaded::dialect`].
    pub fn new(text: &str, dialect: Dialect) -> QueryText {
        let span = Span::new(&Source::new("query", text), 0..text.len());
        QueryText { span, dialect, prefers_trace: false }
    }

    /// Whether it asks for a trace, and not for proof search. `signature` is the loaded one.
    pub fn needs_machine(&self, _signature: &Signature) -> Result<bool, Diagnostic> {
        Err(Diagnostic::new("queries cannot be read"))
    }

    /// Reads the query. For a trace, pass the signature and the entries of the machine; a goal
    /// that was left off is filled in from them.
    pub fn elaborate(
        &self,
        _signature: &Signature,
        _entries: &[Entry],
        _budget: &Budget,
    ) -> Result<Query, Halt> {
        Err(Diagnostic::new("queries cannot be read").into())
    }
}

/// Reads queries that share their unknowns, and gives those, the named ones, and the questions.
pub fn elaborate_together(
    _queries: &[QueryText],
    _signature: &Signature,
    _entries: &[Entry],
    _budget: &Budget,
) -> Result<(Variables, Vec<VarId>, Vec<Question>), Halt> {
    Err(Diagnostic::new("queries cannot be read").into())
}
