//! Errors, warnings and limits that were met, kept as data until a report draws them.

use crate::source::Span;

/// A fault in the user's files, query or flags, worded for their author.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// The next step to take.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), span: None, help: None }
    }

    pub fn at(self, span: impl Into<Option<Span>>) -> Diagnostic {
        Diagnostic { span: span.into(), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }
}

/// The limit that cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::max_steps`](crate::Limits::max_steps)
    Steps,
    /// [`Limits::max_states`](crate::Limits::max_states)
    States,
    /// [`Limits::max_memory_mib`](crate::Limits::max_memory_mib)
    Memory,
    /// [`Limits::timeout`](crate::Limits::timeout)
    Time,
    /// [`Limits::interrupt`](crate::Limits::interrupt)
    Interrupt,
}

/// Why a computation ended without its result: the verdicts `unknown` and `error`.
#[derive(Clone, Debug)]
pub enum Halt {
    Limit(Limit),
    Error(Diagnostic),
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Halt {
        Halt::Limit(limit)
    }
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Halt {
        Halt::Error(error)
    }
}
