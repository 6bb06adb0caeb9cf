//! The directives that loading keeps for `test` to run.

use super::QueryText;
use crate::derive::Entry;
use crate::lf::{Moment, Name};
use crate::source::Span;

/// A `%query`, `%expect` or `%property`, with what was declared at its place.
#[derive(Clone, Debug)]
pub struct Directive {
    pub kind: DirectiveKind,
    pub span: Span,
    pub moment: Moment,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
pub enum DirectiveKind {
    /// `%query SOLUTIONS TRIES QUERY.`, where `*` is `None`: any number, and no bound.
    Query { solutions: Option<u64>, tries: Option<u64>, query: QueryText },
    /// `%expect VERDICT QUERY.`
    Expect { verdict: Expected, query: QueryText },
    /// `%property NAME (GENERATOR) (CLAIM) ….` The first goal is the generator, and there is at
    /// least one claim. [`super::elaborate_together`] reads them.
    Property { name: Name, goals: Vec<QueryText> },
}

/// The verdict that a `%expect` states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Yes,
    No,
    Stuck,
    Diverges,
    Unknown,
}
